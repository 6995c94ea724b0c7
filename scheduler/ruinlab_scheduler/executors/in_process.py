"""Runs tasks in the driver's own process."""

from collections import deque

from ruinlab_core.calling.threads import on_one_thread

from ..model.errors import RunError
from ..model.tasks import Task
from ..worker.beacon import open_beacon
from ..worker.performing import perform
from .interface import Answer


class InProcess:
    def __init__(self) -> None:
        self._waiting: deque[tuple[int, Task]] = deque()
        self._beacon = open_beacon()

    def expect(self, seconds: float | None) -> None:
        pass

    def slots(self) -> int:
        return 1

    def window(self, task_seconds: float) -> int:
        return 1

    def submit(self, ticket: int, task: Task, fresh: bool) -> None:
        self._waiting.append((ticket, task))

    def collect(self) -> list[tuple[int, Answer]]:
        ticket, task = self._waiting.popleft()
        with on_one_thread():
            try:
                return [(ticket, perform(task, self._beacon))]
            except MemoryError:
                raise RunError(
                    "a call ran out of memory, perhaps because of earlier ones. Run on workers, "
                    "where it gets a new process."
                ) from None

    def close(self) -> None:
        self._waiting.clear()
