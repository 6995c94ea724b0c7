"""A script that starts a child, and ends every process below it when it or the worker ends.

A child that crashes, or whose worker is killed, cannot clean up after itself. Windows needs no
keeper, since a job object does the same. Usage: keeper.py PARENT DESCRIPTORS COMMAND...
"""

import contextlib
import ctypes
import os
import signal
import sys

_PR_SET_CHILD_SUBREAPER = 36
_WATCH_SECONDS = 0.25


def keep(parent: int, descriptors: list[int], command: list[str]) -> None:
    """Runs the command until it ends, SIGTERM comes or the parent goes. Prints its exit code."""
    adopts = _adopt_orphans()
    signal.signal(signal.SIGCHLD, signal.SIG_DFL)
    # What an estimator prints goes to standard error, so that it does not mix with results.
    child = os.posix_spawn(
        command[0], command, os.environ, file_actions=[(os.POSIX_SPAWN_DUP2, 2, 1)]
    )
    for descriptor in descriptors:
        os.close(descriptor)

    def on_signal(number: int, _: object) -> None:
        if number == signal.SIGTERM or os.getppid() != parent:
            signal.setitimer(signal.ITIMER_REAL, 0)
            if not adopts:  # they can be found only while the child lives
                _kill_descendants()
            with contextlib.suppress(OSError):
                os.kill(child, signal.SIGKILL)

    for number in (signal.SIGTERM, signal.SIGALRM):
        signal.signal(number, on_signal)
    signal.setitimer(signal.ITIMER_REAL, _WATCH_SECONDS, _WATCH_SECONDS)
    while (ended := os.wait())[0] != child:
        pass
    signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGTERM, signal.SIGALRM])
    with contextlib.suppress(OSError):
        os.write(1, b"\n%d" % os.waitstatus_to_exitcode(ended[1]))
    with contextlib.suppress(ChildProcessError):  # raised once no process is left below this one
        while os.waitpid(-1, os.WNOHANG)[0] or _kill_descendants():
            pass
    os.killpg(0, signal.SIGKILL)


def _adopt_orphans() -> bool:
    """Becomes the parent of every orphan below this process, which only Linux can arrange."""
    prctl = getattr(ctypes.CDLL(None), "prctl", None) if sys.platform == "linux" else None
    return prctl is not None and prctl(_PR_SET_CHILD_SUBREAPER, 1, 0, 0, 0) == 0


def _kill_descendants() -> bool:
    """Says whether any could be sent the signal."""
    import psutil

    sent = False
    for process in psutil.Process().children(recursive=True):
        with contextlib.suppress(psutil.Error):
            process.kill()
            sent = True
    return sent


if __name__ == "__main__":
    keep(int(sys.argv[1]), [int(each) for each in sys.argv[2].split(",")], sys.argv[3:])
