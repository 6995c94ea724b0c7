"""Runs in a Dask worker: hands tasks to child processes, and reports how one died."""

import contextlib
import mmap
import os
import pickle
import selectors
import signal
import socket
import subprocess
import sys
import tempfile
import threading
from collections import defaultdict
from collections.abc import Callable
from importlib.metadata import distributions

from ruinlab_core.calling.threads import THREAD_VARIABLES
from ruinlab_core.machine import cpu_level

from ..model.tasks import Death, Status
from .beacon import BEACON_BYTES, COMPILING, SEGMENT, STEP, WARM_UPS, open_beacon
from .channel import receive, send

Reply = tuple[str, memoryview] | str
"""The CPU level with the pickled answer, or a complaint that stops the run."""

_POLL_SECONDS = 0.05
_SERVE = """
import sys
parent, channel, beacon, *sys.path = sys.argv[1:]
from ruinlab_scheduler.worker.process import end_with, keep_freed_memory
end_with(int(parent))
keep_freed_memory()
from ruinlab_scheduler.worker.child import serve
serve(int(channel), int(beacon))
"""


class Child:
    def __init__(self) -> None:
        self.used = False
        self._channel, theirs = socket.socketpair()
        with theirs, tempfile.TemporaryFile() as shared:
            shared.truncate(BEACON_BYTES)
            self._beacon = open_beacon(mmap.mmap(shared.fileno(), BEACON_BYTES))
            descriptors = [theirs.fileno(), shared.fileno()]
            self._process = subprocess.Popen(
                [sys.executable, "-c", _SERVE, *map(str, [os.getpid(), *descriptors, *sys.path])],
                stdin=subprocess.DEVNULL,
                stdout=2,  # what an estimator prints must not mix with results
                pass_fds=descriptors,
                env=os.environ | dict.fromkeys(THREAD_VARIABLES, "1"),
                start_new_session=True,  # Ctrl-C is for the driver to handle
            )

    @property
    def alive(self) -> bool:
        return self._process.poll() is None

    def ask(
        self, request: bytes, timeout: float | None, abandoned: Callable[[], bool]
    ) -> bytearray | Death:
        self.used = True
        self._beacon[SEGMENT] = -1
        with contextlib.suppress(OSError):
            send(self._channel, request)
        if not self._waited(timeout, abandoned):
            self.kill()
            return self._death(Status.TIMED_OUT, f"Timed out after {timeout:g} s")
        if self.alive and (answer := receive(self._channel)):
            return answer
        with contextlib.suppress(subprocess.TimeoutExpired):
            self._process.wait(timeout=1)
        code = self.kill()
        cause = signal.strsignal(-code) if code < 0 else f"the process exited with status {code}"
        return self._death(Status.CRASHED, f"Crashed: {cause}")

    def kill(self) -> int:
        """Ends the process, with any that it started, and returns its exit status."""
        if self._process.returncode is None:
            with contextlib.suppress(OSError):
                os.killpg(self._process.pid, signal.SIGKILL)
        return self._process.wait()

    def __del__(self) -> None:
        self._channel.close()

    def _waited(self, timeout: float | None, abandoned: Callable[[], bool]) -> bool:
        """Waits for an answer or an exit. It counts polls, so time spent suspended is left out."""
        doing, polls = None, 0
        with selectors.DefaultSelector() as selector:
            selector.register(self._channel, selectors.EVENT_READ)
            while not selector.select(_POLL_SECONDS) and self.alive:
                now = self._beacon[SEGMENT], self._beacon[STEP], self._beacon[WARM_UPS]
                calling = now[0] >= 0 and not self._beacon[COMPILING]
                doing, polls = now, polls + 1 if calling and now == doing else 0
                if timeout is not None and polls * _POLL_SECONDS >= timeout:
                    return False
                if abandoned():
                    self.kill()
                    self._beacon[SEGMENT] = -1  # no call is to blame
        return True

    def _death(self, status: Status, reason: str) -> Death:
        if self._beacon[SEGMENT] < 0:
            reason += f" on {socket.gethostname()}, outside any call; the worker's log may say why."
        position, drawn = divmod(self._beacon[STEP], 2)
        sent = -self._process.returncode in (signal.SIGKILL, signal.SIGTERM, signal.SIGHUP)
        return Death(status, reason, self._beacon[SEGMENT], position, not drawn, sent)


_guard = threading.Lock()
_idle: defaultdict[str, list[Child]] = defaultdict(list)
_busy: defaultdict[str, set[Child]] = defaultdict(set)
_dismissed: set[str] = set()


def relay(
    run: str, request: bytes, timeout: float | None, fresh: bool, expected: dict[str, str]
) -> Reply:
    """Has a child of this run do a task."""
    if run not in _busy and (found := _other_versions(expected)):
        return f"the worker on {socket.gethostname()} has {found}. Install the same versions."
    if (child := _take_child(run, fresh)) is None:
        return "the run has ended."
    answer = child.ask(request, timeout, _watch_for_cancellation())
    with _guard:
        if run not in _dismissed:
            _busy[run].discard(child)
            _idle[run].append(child)
    # Dask copies bytes on their way to the driver, but not a view.
    return cpu_level(), memoryview(pickle.dumps(answer) if isinstance(answer, Death) else answer)


def start_early(run: str, count: int) -> None:
    """Starts children in this process, so that they load while the cluster starts."""
    with _guard:
        _idle[run] += [Child() for _ in range(count)]


def dismiss(run: str) -> None:
    """Ends the run's children, and refuses those of its tasks that are still queued."""
    with _guard:
        _dismissed.add(run)
        children = [*_idle.pop(run, ()), *_busy.pop(run, ())]
    for child in children:
        child.kill()


def _other_versions(expected: dict[str, str]) -> str:
    """Looked up anew for each run, since a worker may outlive an upgrade."""
    found = {name: next((d.version for d in distributions(name=name)), "none") for name in expected}
    return "; ".join(
        f"{name} {found[name]}, not {wanted}"
        for name, wanted in expected.items()
        if found[name] != wanted
    )


def _watch_for_cancellation() -> Callable[[], bool]:
    """Dask cancels the tasks of a driver that was killed, but cannot stop one that has begun."""
    from distributed import get_worker

    worker = get_worker()
    task = worker.state.tasks[worker.get_current_task()]
    return lambda: task.state == "cancelled"


def _take_child(run: str, fresh: bool) -> Child | None:
    with _guard:
        if run in _dismissed:
            return None
        for children in _idle.values():
            children[:] = [child for child in children if child.alive]
        child = _idle[run].pop(0) if _idle[run] else Child()
        if fresh and child.used:
            child.kill()
            child = Child()
        _busy[run].add(child)
        return child
