"""What the dispatcher asks of a place where tasks run."""

from dataclasses import dataclass
from typing import Protocol

from ..model.tasks import Death, Outcome, Task, TruthTask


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
