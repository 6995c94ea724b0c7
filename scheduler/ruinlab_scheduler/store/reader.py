"""A store opened for reading. It never repairs, and runs no code from the store."""

import math
from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any, Self

import numpy as np

from ruinlab_core.errors import InputError, advice

from ..model.errors import RunError
from ..model.messages import Message
from ..model.tasks import Status
from .archives import Archive
from .arrays import NOTE, EntryArrays, stored_cells
from .cells import as_slice
from .coordinates import parameter_columns
from .manifest import Manifest, ScenarioRecord, is_store, read_manifest
from .storage import Storage

IMPORTED = "(imported)"
"""Stands for the simulator and the estimators of imported results."""


@dataclass(frozen=True)
class Incident:
    """One kind of error or warning in an entry, with a cell in which it happened."""

    status: Status
    message: Message
    count: int
    scenario: str
    replication: int

    @property
    def verb(self) -> str:
        return "warned" if self.status is Status.DONE else "failed"


@dataclass
class NoValue:
    """How many calls gave NaN for an output, and one that did."""

    count: int
    scenario: str
    replication: int


@dataclass
class Tally:
    statuses: Counter[Status] = field(default_factory=Counter)
    """The number of cells with each status."""
    incidents: list[Incident] = field(default_factory=list)
    """Errors and then warnings, the commonest first."""
    without_value: int = 0
    """The done cells with NaN in some output. Only `full_tally` fills this, and those below."""
    nans: dict[str, NoValue] = field(default_factory=dict)
    partly_defined: list[str] = field(default_factory=list)
    """The arrays with elements that never have a value or a true value, where NaN fails no call."""

    @property
    def done(self) -> int:
        return self.statuses[Status.DONE] - self.without_value

    @property
    def failed(self) -> int:
        errors = sum(count for status, count in self.statuses.items() if status > Status.DONE)
        return errors + self.without_value


@dataclass(frozen=True)
class Reader:
    storage: Storage
    manifest: Manifest

    @classmethod
    def open(cls, location: str | Path) -> Self:
        storage = Storage(location)
        if storage.folder and storage.folder.suffix.lower() == ".zip" and storage.folder.is_file():
            storage = Archive(storage.folder)
        if not is_store(storage):
            nearby = (
                [path.name for path in storage.folder.parent.glob("*.zarr")]
                if storage.folder
                else []
            )
            cure = advice(Path(location).name, nearby) if nearby else "`ruinlab run` makes one."
            raise InputError(f"there is no store at {location}. {cure}")
        manifest = read_manifest(storage)
        if manifest is None or manifest.clearing:
            raise RunError(
                f"a run is setting {location} up, or was stopped while it did. "
                "Wait for it, or run the study again."
            )
        return cls(storage, manifest)

    @property
    def labels(self) -> list[str]:
        """The entries that are in the study."""
        return [label for label, record in self.manifest.entries.items() if record.simulators]

    @property
    def scenarios(self) -> list[ScenarioRecord]:
        """Those that are in the study, in its order."""
        active = (each for each in self.manifest.scenarios if each.replications)
        return sorted(active, key=lambda each: each.position)

    @cached_property
    def described(self) -> dict[str, np.ndarray]:
        """The ID, simulator and parameters of each scenario of the study, in the store's order."""
        active = [each for each in self.manifest.scenarios if each.replications]
        return {
            "scenario": np.array([each.id for each in active], object),
            "simulator": np.array([each.label for each in active], object),
            **parameter_columns(active),
        }

    def design(self) -> dict[str, np.ndarray]:
        """The same in the study's order."""
        order = np.argsort([each.position for each in self.manifest.scenarios if each.replications])
        return {name: values[order] for name, values in self.described.items()}

    @property
    def is_imported(self) -> bool:
        """Whether its results came from a table, and not from a study."""
        return all(each.simulator == IMPORTED for each in self.manifest.scenarios)

    def runs(self) -> dict[int, dict[str, Any]]:
        """Each run's record by its number, the latest first."""
        from .lock import run_records  # which loads psutil

        return run_records(self.storage)

    @property
    def scenario_bytes(self) -> int:
        """The size of the largest scenario's results, at most."""
        records = (self.manifest.entries[label] for label in self.labels)
        size = sum(math.prod(record.swept_shape) * record.layout.cell_bytes for record in records)
        return max(size * max(each.replications for each in self.manifest.scenarios), 1)

    def first_scenarios(self, most: int, most_bytes: int) -> list[str]:
        """The IDs of as many of the first scenarios as are quick to read, and at least one."""
        count = max(min(most_bytes // self.scenario_bytes, most), 1)
        return [each.id for each in self.scenarios[:count]]

    def arrays(self, label: str) -> EntryArrays:
        if label not in self.labels:
            raise InputError(f"the study has no estimator {label!r}. {advice(label, self.labels)}")
        return EntryArrays(self.storage, self.manifest, label)

    def cells_of(self, label: str) -> np.ndarray:
        """The store's numbers of an entry's cells that are in the study, in the study's order."""
        record = self.manifest.entries[label]
        active = {axis.name: [axis.values[i] for i in axis.active] for axis in record.axes}
        return stored_cells(record, active)

    def tally(self, label: str) -> Tally:
        arrays, tally = self.arrays(label), Tally()
        messages, cells = arrays.messages, as_slice(self.cells_of(label))
        counts: Counter[tuple[int, int]] = Counter()
        examples: dict[tuple[int, int], tuple[str, int]] = {}
        for rows, replications, counted in self._slabs(label, arrays):
            status = arrays.results.marks(rows, replications).reshape(*counted.shape, -1)
            notes = arrays.results.read(NOTE, rows, replications).reshape(status.shape)
            status, notes = status[:, :, cells], notes[:, :, cells]
            if not counted.all():
                status = np.where(counted[:, :, None], status, np.int8(-1))
            for each in Status:
                tally.statuses[each] += int(np.count_nonzero(status == each.value))
            for kind, count, (row, replication) in _noted(status, notes, messages):
                counts[kind] += count
                scenario = self.manifest.scenarios[rows.start + row].id
                examples.setdefault(kind, (scenario, replications.start + replication))
        for (note, code), count in counts.most_common():
            stored = messages.get(str(note), {"text": "Other messages", "traceback": ""})
            message = Message(stored["text"], stored["traceback"])
            tally.incidents.append(Incident(Status(code), message, count, *examples[note, code]))
        tally.incidents.sort(key=lambda incident: incident.status is Status.DONE)
        return tally

    def _slabs(self, label: str, arrays: EntryArrays) -> Iterator[tuple[slice, slice, np.ndarray]]:
        """Chunk-sized parts, each with a mask of the replications that are in the study."""
        counts = np.zeros(len(self.manifest.scenarios), np.int64)
        for row in self.manifest.rows_of(label):
            counts[row] = self.manifest.scenarios[row].replications
        height, width = arrays.results.values[NOTE].chunks[:2]
        for top in range(0, len(counts), height):
            band = counts[top : top + height]
            for first in range(0, band.max(), width):
                replications = slice(first, min(first + width, int(band.max())))
                counted = np.arange(replications.start, replications.stop) < band[:, None]
                yield slice(top, top + len(band)), replications, counted


def _noted(
    status: np.ndarray, notes: np.ndarray, messages: Iterable[str]
) -> Iterator[tuple[tuple[int, int], int, list[int]]]:
    """Each pair of a note and a status, its count and its first place. Unlisted notes are 0."""
    if not notes.any():
        return
    noted = (notes != 0) & (status > 0)
    listed = np.isin(notes[noted], [int(note) for note in messages])
    kinds = np.where(listed, notes[noted], 0).astype(np.int64) * len(Status) + status[noted]
    places = np.argwhere(noted)
    found = np.unique(kinds, return_index=True, return_counts=True)
    for kind, first, count in zip(*found, strict=True):
        yield divmod(int(kind), len(Status)), int(count), places[first, :2].tolist()
