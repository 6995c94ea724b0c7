"""Hands a run's tasks to child processes, and keeps those within the worker's memory limit."""

import math
import pickle
import socket
import threading
from collections import defaultdict
from importlib.metadata import distributions

import psutil

from ruinlab_core.machine import cpu_level

from ..model.tasks import Death, Status
from .dask_worker import Surroundings, surroundings
from .parent import Child, memory_of

Reply = tuple[str, str, str, memoryview] | str
"""The worker's address, name and CPU level, and the pickled answer; or why the run must stop."""


class _CancelledError(Exception):
    """Nobody waits for the task any longer."""


class _CrowdedError(Exception):
    """The children together pass the memory limit, and this one is the largest."""


class _TooLargeError(Exception):
    """The child passes the memory limit by itself."""


class _Children:
    """The children of one run in this process."""

    def __init__(self) -> None:
        self.vetted = False
        self._changed = threading.Condition()
        self._idle: list[Child] = []
        self._busy: set[Child] = set()
        self._most_busy = math.inf
        self._dismissed = False

    def ask(
        self, request: bytes, timeout: float | None, fresh: bool, worker: Surroundings
    ) -> bytes | bytearray | Death:
        while child := self._take(fresh):
            was_new = not child.used
            try:
                return child.ask(request, timeout, lambda: self._watch(child, worker))
            except _CancelledError:
                self._kill_idle()  # the driver may be gone, and then nothing else would
                child.kill()
                break
            except _CrowdedError:
                child.kill()
                if was_new:  # an older child may only have leaked
                    self._most_busy = max(len(self._busy) - 1, 1)
            except _TooLargeError as error:
                return child.stop(Status.CRASHED, str(error))
            finally:
                self._give_back(child)
        return Death(Status.CRASHED, "The task was cancelled.", -1, 0, False)

    def start(self, count: int) -> None:
        with self._changed:
            self._idle += [Child() for _ in range(count - len(self._idle) - len(self._busy))]

    def dismiss(self) -> None:
        with self._changed:
            self._dismissed = True
            busy = list(self._busy)
            self._changed.notify_all()
        self._kill_idle()
        for child in busy:
            child.kill()

    def forget_ended(self) -> None:
        """Children that a killed driver could not dismiss end by themselves."""
        with self._changed:
            for child in [child for child in self._idle if not child.alive]:
                child.kill()
                self._idle.remove(child)

    def _take(self, fresh: bool) -> Child | None:
        with self._changed:
            self._changed.wait_for(lambda: self._dismissed or len(self._busy) < self._most_busy)
            if self._dismissed:
                return None
            child = self._idle.pop(0) if self._idle else Child()
            if not child.alive or (fresh and child.used):
                child.kill()
                child = Child()
            self._busy.add(child)
            return child

    def _give_back(self, child: Child) -> None:
        with self._changed:
            self._busy.discard(child)
            if child.alive and not self._dismissed:
                self._idle.append(child)
            self._changed.notify()

    def _kill_idle(self) -> bool:
        with self._changed:
            idle, self._idle = self._idle, []
        for child in idle:
            child.kill()
        return bool(idle)

    def _watch(self, child: Child, worker: Surroundings) -> None:
        if worker.is_cancelled():
            raise _CancelledError
        if not (limit := worker.memory_limit):
            return
        if child.measure_memory() > limit:
            raise _TooLargeError(
                f"Out of memory: more than the worker's `memory_limit` of {limit / 1e6:.0f} MB"
            )
        with self._changed:
            idle, busy = ([each.memory for each in group] for group in (self._idle, self._busy))
        crowded = sum(idle) + sum(busy) + memory_of(psutil.Process()) > limit
        if crowded and not self._kill_idle() and len(busy) > 1 and child.memory == max(busy):
            raise _CrowdedError


_guard = threading.Lock()
_runs: defaultdict[str, _Children] = defaultdict(_Children)


def relay(
    run: str,
    request: bytes,
    timeout: float | None,
    fresh: bool,
    versions: dict[str, str],
    worker: Surroundings | None = None,
) -> Reply:
    """Has a child of this run do a task, by default as a task of a Dask worker."""
    children = _children_of(run)
    if not children.vetted and (found := _other_versions(versions)):
        return f"the worker on {socket.gethostname()} has {found}. Install the same versions."
    children.vetted, worker = True, worker or surroundings()
    answer = children.ask(request, timeout, fresh, worker)
    # Dask copies bytes on their way to the driver, but not a view.
    pickled = memoryview(pickle.dumps(answer) if isinstance(answer, Death) else answer)
    return worker.address, str(worker), cpu_level(), pickled


def install(parcel: bytes) -> str | None:
    """Keeps a copy of a study's declared files on this machine, or says why it cannot."""
    folder, contents = pickle.loads(parcel)
    try:
        folder.install(contents)
    except OSError as error:
        return (
            f"the worker on {socket.gethostname()} cannot keep the study's files: {error}. "
            "Set XDG_CACHE_HOME there to a folder with room for them."
        )
    return None


def start_children(run: str, count: int) -> None:
    """Brings the run's children up to so many, which then load while the cluster starts."""
    _children_of(run).start(count)


def dismiss(run: str) -> None:
    """Ends the run's children, and refuses those of its tasks that are still queued."""
    _children_of(run).dismiss()


def _children_of(run: str) -> _Children:
    with _guard:
        for earlier in () if run in _runs else _runs.values():
            earlier.forget_ended()
        return _runs[run]


def _other_versions(expected: dict[str, str]) -> str:
    """Looked up anew for each run, since a worker may outlive an upgrade."""
    found = {name: next((d.version for d in distributions(name=name)), "none") for name in expected}
    return "; ".join(
        f"{name} {found[name]}, not {wanted}"
        for name, wanted in expected.items()
        if found[name] != wanted
    )
