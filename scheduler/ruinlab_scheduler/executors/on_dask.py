"""Runs tasks in children of Dask workers."""

import asyncio
import contextlib
import inspect
import pickle
import queue
import time
import uuid
from collections.abc import Callable
from contextlib import AbstractContextManager, ExitStack
from functools import cache, cached_property, partial
from typing import TYPE_CHECKING

import cloudpickle

from ruinlab_core.machine import cpu_level, versions

from ..model.errors import RunError
from ..model.tasks import Task, TruthTask
from ..worker import entrance, supervisor
from ..worker.supervisor import Reply
from .connections import Connection
from .interface import Answer, Lost

if TYPE_CHECKING:
    from distributed import Client, Future

_TICK_SECONDS = 0.25


class OnDask:
    """Connects on first use, so that a run with nothing to do starts no cluster."""

    def __init__(
        self,
        connect: Callable[[str], AbstractContextManager[Connection]],
        timeout: float | None,
        note: Callable[[str], None],
    ) -> None:
        """`connect` takes the run's name and gives a `Connection`."""
        self._connect, self._timeout, self._note = connect, timeout, note
        self._run = uuid.uuid4().hex
        self._resources = ExitStack()
        self._futures: dict[int, Future[Reply]] = {}
        self._ready: queue.SimpleQueue[tuple[int, Reply | BaseException]] = queue.SimpleQueue()
        self._cpu_levels = {cpu_level()}
        self._slots, self._counted = 0, 0.0

    @cached_property
    def _connection(self) -> Connection:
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

    async def _fetch(self, ticket: int, future: "Future[Reply]") -> None:
        try:
            self._ready.put((ticket, await future))
        except (Exception, asyncio.CancelledError) as error:
            self._ready.put((ticket, error))

    def _answer(self, reply: Reply | BaseException) -> Answer:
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

    def _withdraw(self, client: "Client") -> None:
        """Leaves the cluster as it was found: no task and no child process of this run."""
        futures, self._futures = list(self._futures.values()), {}
        with contextlib.suppress(Exception):  # the scheduler may be what has gone
            if client.status == "running":
                client.cancel(futures)
                client.run(_on_worker("dismiss", self._run), on_error="ignore", callback_timeout=10)


def _on_worker(name: str, *arguments: object) -> Callable[[], object]:
    """A call of a supervisor's function, which any Python can unpickle."""
    names = {"source": _entrance_source(), "given": (entrance.python_version(), name, arguments)}
    return partial(eval, "(lambda new: exec(source, new) or new['enter'](*given))({})", names)


@cache
def _entrance_source() -> str:
    return inspect.getsource(entrance)
