"""Where tasks run: in this process, or in children of Dask workers."""

import asyncio
import contextlib
import inspect
import pickle
import queue
import time
import uuid
from collections import deque
from collections.abc import Callable
from contextlib import AbstractContextManager, ExitStack
from dataclasses import dataclass
from functools import cache, cached_property, partial
from typing import Any, Protocol

import cloudpickle

from ruinlab_core.calling.threads import single_threaded
from ruinlab_core.machine import cpu_level, versions

from ..model.errors import RunError
from ..model.tasks import Death, Outcome, Task, TruthTask
from ..worker import entrance, supervisor
from ..worker.beacon import BEACON_BYTES, open_beacon
from ..worker.child import perform

_TICK_SECONDS = 0.25


@dataclass(frozen=True)
class Lost:
    """The task's worker or its connection went away, which says nothing about the calls."""

    reason: str


Answer = Outcome | Death | Lost


class Executor(Protocol):
    def slots(self) -> int:
        """How many tasks can run at once."""

    def window(self) -> int:
        """How many tasks to keep in flight."""

    def submit(self, ticket: int, task: Task | TruthTask, fresh: bool) -> None:
        """Starts a task; if `fresh`, in a process that has run nothing else."""

    def collect(self) -> list[tuple[int, Answer]]:
        """The answers that are ready, after waiting briefly for one."""

    def close(self) -> None: ...


def on_one_thread() -> AbstractContextManager[Any]:
    """Gives this process the limits that a worker's child is started with."""
    # SciPy brings a second BLAS, which must be loaded before its threads can be limited.
    import scipy.linalg  # noqa: F401

    return single_threaded()


class InProcess:
    def __init__(self) -> None:
        self._waiting: deque[tuple[int, Task | TruthTask]] = deque()
        self._beacon = open_beacon(bytearray(BEACON_BYTES))

    def slots(self) -> int:
        return 1

    def window(self) -> int:
        return 1

    def submit(self, ticket: int, task: Task | TruthTask, fresh: bool) -> None:
        self._waiting.append((ticket, task))

    def collect(self) -> list[tuple[int, Answer]]:
        ticket, task = self._waiting.popleft()
        with on_one_thread():
            return [(ticket, perform(task, self._beacon))]

    def close(self) -> None:
        self._waiting.clear()


class OnDask:
    """Connects on first use, so that a run with nothing to do starts no cluster."""

    def __init__(
        self,
        connect: Callable[[str], AbstractContextManager[Any]],
        timeout: float | None,
        note: Callable[[str], None],
    ) -> None:
        """`connect` takes the run's name and gives a `Connection`."""
        self._connect, self._timeout, self._note = connect, timeout, note
        self._run = uuid.uuid4().hex
        self._resources = ExitStack()
        self._futures: dict[int, Any] = {}
        self._ready: queue.SimpleQueue[tuple[int, Any]] = queue.SimpleQueue()
        self._cpu_levels = {cpu_level()}
        self._slots, self._counted = 0, 0.0

    @cached_property
    def _connection(self) -> Any:
        self._resources.callback(supervisor.dismiss, self._run)
        connection = self._resources.enter_context(self._connect(self._run))
        self._resources.callback(self._withdraw, connection.client)
        return connection

    def slots(self) -> int:
        if time.monotonic() - self._counted > (1.0 if self._slots else _TICK_SECONDS):
            self._slots, self._counted = self._connection.count_slots(), time.monotonic()
        return max(self._slots, 1)

    def window(self) -> int:
        return 2 * self.slots()

    def submit(self, ticket: int, task: Task | TruthTask, fresh: bool) -> None:
        timeout = self._timeout if isinstance(task, Task) else None
        request = cloudpickle.dumps((task, timeout is not None))
        call = _on_worker("relay", self._run, request, timeout, fresh, versions())
        future = self._connection.submit(call, key=f"ruinlab-{self._run}-{ticket}")
        self._futures[ticket] = future
        loop = self._connection.client.loop.asyncio_loop
        asyncio.run_coroutine_threadsafe(self._fetch(ticket, future), loop)

    def collect(self) -> list[tuple[int, Answer]]:
        try:
            ticket, reply = self._ready.get(timeout=_TICK_SECONDS)
        except queue.Empty:
            return []
        self._futures.pop(ticket).release()  # Dask recomputes what is held when a worker dies
        return [(ticket, self._answer(reply))]

    def close(self) -> None:
        self._resources.close()

    async def _fetch(self, ticket: int, future: Any) -> None:
        try:
            self._ready.put((ticket, await future))
        except (Exception, asyncio.CancelledError) as error:
            self._ready.put((ticket, error))

    def _answer(self, reply: Any) -> Answer:
        if isinstance(reply, BaseException):
            return Lost(f"{type(reply).__name__}: {reply}")
        if isinstance(reply, str):
            raise RunError(reply)
        level, pickled = reply
        if level not in self._cpu_levels:
            self._cpu_levels.add(level)
            self._note(f"A worker's CPU is {level}, not {cpu_level()}: last digits may differ.")
        answer: Answer | Exception = pickle.loads(pickled)
        if isinstance(answer, Exception):
            raise answer
        return answer

    def _withdraw(self, client: Any) -> None:
        """Leaves the cluster as it was found: no task and no child process of this run."""
        futures, self._futures = list(self._futures.values()), {}
        with contextlib.suppress(Exception):  # the scheduler may be what has gone
            if client.status == "running":
                client.cancel(futures)
                client.run(_on_worker("dismiss", self._run), on_error="ignore", callback_timeout=10)


def _on_worker(name: str, *arguments: Any) -> Callable[[], Any]:
    """A call of a supervisor's function, which any Python can unpickle."""
    names = {"source": _entrance_source(), "given": (entrance.python_version(), name, arguments)}
    return partial(eval, "(lambda new: exec(source, new) or new['enter'](*given))({})", names)


@cache
def _entrance_source() -> str:
    return inspect.getsource(entrance)
