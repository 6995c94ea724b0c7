"""What the driver and the workers send each other."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from enum import IntEnum
from typing import Any

import numpy as np

from ruinlab_core.calling.calls import Call, base_name
from ruinlab_core.calling.scenarios import Scenario
from ruinlab_core.calling.scores import Score
from ruinlab_core.loading.components import Component
from ruinlab_core.loading.signatures import Signature

from .layout import Layout
from .messages import Message


class Status(IntEnum):
    NOT_RUN = 0
    DONE = 1
    RAISED = 2
    CRASHED = 3
    TIMED_OUT = 4


@dataclass(frozen=True)
class Routine:
    """How an entry's estimator is called, and what is kept of its answer."""

    label: str
    estimator: Component
    signature: Signature
    swept: tuple[str, ...]
    columns: Mapping[str, str]
    scores: tuple[Score, ...]
    outputs: frozenset[str] | None
    timed: bool

    @property
    def added_outputs(self) -> list[str]:
        return [score.name for score in self.scores] + (["seconds"] if self.timed else [])

    def call(self, parameters: Mapping[str, Any]) -> Call:
        return Call(self.estimator, self.signature, parameters, self.columns)

    def keeps(self, output: str) -> bool:
        return self.outputs is None or not self.outputs.isdisjoint({output, base_name(output)})


@dataclass(frozen=True)
class PlannedCall:
    label: str
    cells: list[int]
    parameters: Mapping[str, Any]


@dataclass(frozen=True)
class Segment:
    """Some calls on each of a run of replications. Calls are counted replication by replication."""

    scenario: Scenario
    replications: range
    calls: list[PlannedCall]


@dataclass(frozen=True)
class Task:
    seed: int
    routines: Mapping[str, Routine]
    segments: list[Segment]
    time_budget: float
    """After this many seconds the task returns what it has."""


@dataclass(frozen=True)
class TruthTask:
    routines: Mapping[str, Routine]
    layouts: Mapping[str, Layout]
    """For each entry, the outputs that need a true value."""
    segments: list[Segment]
    time_budget: float


@dataclass(frozen=True)
class Piece:
    """Results of one entry and scenario, along (replication, cell, an output's own dimensions)."""

    label: str
    scenario: str
    replications: range
    cells: list[int]
    status: np.ndarray
    values: dict[str, np.ndarray]
    layout: Layout
    message_ids: np.ndarray

    @property
    def nbytes(self) -> int:
        # The constant stands for the Python objects, which outweigh a very small piece.
        return 2000 + int(self.status.nbytes + sum(each.nbytes for each in self.values.values()))


@dataclass
class Outcome:
    progress: list[tuple[int, float]] = field(default_factory=list)
    """For each segment that was begun, the calls made and the seconds that they took."""
    pieces: list[Piece] = field(default_factory=list)
    truths: list[Piece] = field(default_factory=list)
    messages: dict[int, Message] = field(default_factory=dict)
    """The errors and warnings that the pieces refer to, by their IDs."""
    worker: str = ""
    """The worker's name and host, which the executor fills in; empty in this process."""


@dataclass(frozen=True)
class Death:
    """The process making a task's calls ended or was stopped, and the task's results are lost."""

    status: Status
    reason: str
    segment: int
    """The segment that it was in, or -1 if it was in none."""
    position: int
    drawing: bool
    from_outside: bool = False
    """Whether the signal is one that people and batch systems send."""
