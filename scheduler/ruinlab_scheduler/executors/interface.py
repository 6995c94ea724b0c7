"""What the dispatcher asks of a place where tasks run."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Protocol

from ..model.tasks import Death, Outcome, Task

TICK_SECONDS = 0.25
"""How long `collect` waits."""


@dataclass(frozen=True)
class Lost:
    """The task's worker or its connection went away, which says nothing about the calls."""

    reason: str


Answer = Outcome | Death | Lost
Note = Callable[[str], None]


class Executor(Protocol):
    def expect(self, seconds: float | None) -> None:
        """Hears how much work is not yet submitted, on one slot; None while that is unknown."""

    def slots(self) -> int:
        """How many tasks can run at once."""

    def window(self, task_seconds: float) -> int:
        """How many tasks of this length to keep in flight."""

    def submit(self, ticket: int, task: Task, fresh: bool) -> None:
        """Starts a task; if `fresh`, in a process that has run nothing else."""

    def collect(self) -> list[tuple[int, Answer]]:
        """The answers that are ready, after waiting briefly for one."""

    def close(self) -> None: ...
