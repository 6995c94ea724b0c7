"""`--workers N`: one child for as long as that is quick enough, and then a local Dask cluster."""

import time
from concurrent.futures import Future, ThreadPoolExecutor, wait
from functools import partial

from ..model.tasks import Task
from ..worker import supervisor
from ..worker.dask_worker import Surroundings
from .connecting import local_cluster
from .courier import Courier
from .interface import TICK_SECONDS, Answer
from .on_dask import OnDask

MOMENT_SECONDS = 1.5
"""Starting Dask and further children takes about this long."""
LONGEST_ALONE_SECONDS = 5.0
"""For work whose length cannot be told. A first call may spend a few seconds on imports."""


class Local:
    def __init__(self, workers: int, courier: Courier) -> None:
        self._workers, self._courier = workers, courier
        self._thread = ThreadPoolExecutor(1)
        self._running: tuple[int, Future[supervisor.Reply]] | None = None
        self._seconds_alone = 0.0
        self._dask: OnDask | None = None

    def expect(self, seconds: float | None) -> None:
        if self._dask or seconds == 0:
            return
        if (seconds or 0) > MOMENT_SECONDS or self._seconds_alone > LONGEST_ALONE_SECONDS:
            supervisor.start_children(self._courier.run, self._workers)
            connect = partial(local_cluster, self._workers, self._courier.note)
            self._dask = OnDask(connect, self._courier)

    def slots(self) -> int:
        return self._dask.slots() if self._dask else 1

    def window(self, task_seconds: float) -> int:
        if self._dask is None:
            return 1
        # The first child's task takes a slot of which Dask knows nothing.
        return self._workers if self._running else self._dask.window(task_seconds)

    def submit(self, ticket: int, task: Task, fresh: bool) -> None:
        if self._dask:
            self._dask.submit(ticket, task, fresh)
        else:
            packed = self._courier.pack(task, fresh)
            self._running = ticket, self._thread.submit(supervisor.relay, *packed, Surroundings())

    def collect(self) -> list[tuple[int, Answer]]:
        if self._running:
            (ticket, future), began = self._running, time.monotonic()
            wait([future], 0 if self._dask else TICK_SECONDS)
            self._seconds_alone += time.monotonic() - began
            if future.done():
                self._running = None
                return [(ticket, self._courier.unpack(future.result()))]
        return self._dask.collect() if self._dask else []

    def close(self) -> None:
        supervisor.dismiss(self._courier.run)
        self._thread.shutdown()
        if self._dask:
            self._dask.close()
