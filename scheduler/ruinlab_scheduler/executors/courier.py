"""Packs one run's tasks for a supervisor, and unpacks its replies."""

import pickle
import uuid
from dataclasses import dataclass, field

import cloudpickle

from ruinlab_core.machine import cpu_level, versions

from ..model.errors import RunError
from ..model.tasks import Death, Outcome, Purpose, Task
from ..worker.supervisor import Reply
from .interface import Note


@dataclass
class Courier:
    timeout: float | None
    note: Note
    run: str = field(default_factory=lambda: uuid.uuid4().hex)
    _cpu_levels: set[str] = field(default_factory=lambda: {cpu_level()})

    def pack(
        self, task: Task, fresh: bool
    ) -> tuple[str, bytes, float | None, bool, dict[str, str]]:
        """The arguments of `supervisor.relay`."""
        timeout = self.timeout if task.purpose is not Purpose.TRUTHS else None
        return self.run, cloudpickle.dumps((task, timeout is not None)), timeout, fresh, versions()

    def unpack(self, reply: Reply) -> Outcome | Death:
        """Raises the error that the worker or its child answered with, if any."""
        if isinstance(reply, str):
            raise RunError(reply)
        _, worker, level, pickled = reply
        if level not in self._cpu_levels:
            self._cpu_levels.add(level)
            self.note(f"A worker's CPU is {level}, not {cpu_level()}: last digits may differ.")
        answer: Outcome | Death | Exception = pickle.loads(pickled)
        if isinstance(answer, Exception):
            raise answer
        if isinstance(answer, Outcome):
            answer.worker = worker
        return answer
