"""An entry's results at some items of neighbouring scenarios, a run of replications at a time.

Arrays run along (replication, item, own dimensions), with NaN where a call did not succeed.
"""

import math
from collections.abc import Callable, Iterator, Mapping

import numpy as np
from numpy.typing import NDArray

from ruinlab_core import Floats

from ..model.names import drawn_name
from ..model.nans import is_absent
from ..model.tasks import Status
from ..store.arrays import EntryArrays
from ..store.cells import as_slice
from .items import Flags, Items

Scores = Mapping[str, Callable[["Block"], Floats]]
"""Outputs that are not stored, but computed from those that are."""


def chunk_of(arrays: EntryArrays, name: str | None = None) -> tuple[int, int]:
    """How many scenarios and replications of an array are stored together.

    Without a stored array's name, it is those of the entry's smallest chunks.
    """
    stored = arrays.results.values
    chunks = [stored[name].chunks] if name in stored else [each.chunks for each in stored.values()]
    return min(each[0] for each in chunks), min(each[1] for each in chunks)


class Block:
    def __init__(self, arrays: EntryArrays, items: Items, stride: int, scores: Scores) -> None:
        self.arrays, self.items, self._stride, self._scores = arrays, items, stride, scores
        self._band = slice(int(items.rows.min()), int(items.rows.max()) + 1)
        width = math.prod(arrays.record.swept_shape)
        self._places = as_slice((items.rows - self._band.start) * width + items.cells)
        self._truths: dict[str, Floats] = {}
        self._values: dict[str, Floats] = {}
        self.replications = slice(0)
        self.status: NDArray[np.int8] = np.zeros((0, len(items)), np.int8)
        self.done: Flags = self.status > 0

    def runs(self) -> Iterator[slice]:
        """Turns to each run of replications."""
        most = int(self.items.counts.max())
        for first in range(0, most, self._stride):
            self._move_to(part := slice(first, min(first + self._stride, most)))
            yield part

    def values(self, name: str) -> Floats:
        """A stored output, or a score of the summary."""
        if name not in self._values:
            if name in self.arrays.results.values:
                stored = self.arrays.results.read(name, self._band, self.replications)
                values = self._picked(stored, self.arrays.record.layout.shape(name))
            else:
                values = self._scores[name](self)
            if not self.done.all():
                values = values.copy()
                values[~self.done] = np.nan
            self._values[name] = values
        return self._values[name]

    def truth(self, name: str) -> Floats:
        """The scenario's true value, else the replication's. The first axis may have length 1."""
        record = self.arrays.record
        if drawn_name(name) not in record.layout.outputs:
            return self.scenario_truth(name)
        drawn = self.values(drawn_name(name))
        if name not in record.truths.outputs:
            return drawn
        return np.where(np.isnan(fixed := self.scenario_truth(name)), drawn, fixed)

    def scenario_truth(self, name: str) -> Floats:
        """Along (1, item, own dimensions); NaN where there is none."""
        if name not in self._truths:
            cells, record = self.arrays.truths, self.arrays.record
            assert cells is not None
            height, rows = self._band.stop - self._band.start, self.items.rows - self._band.start
            chosen = rows, self.items.cells if record.truths_are_swept else 0
            stamps = cells.marks(self._band).reshape(height, -1)[chosen]
            stored = cells.read(f"true_{name}", self._band)
            truth = stored.reshape(height, -1, *record.truths.shape(name))[chosen]
            truth[stamps == 0] = np.nan
            self._truths[name] = truth[None]
        return self._truths[name]

    def ever(self, holds: Callable[[], Flags]) -> Flags:
        """Along (item, own dimensions): whether this holds in a done replication, or none is done.

        It reads only until the answer is yes everywhere, which is usually one run.
        """
        found, any_done = np.zeros((), bool), np.zeros((), bool)
        for _ in self.runs():
            flags = holds()
            done = self.done.reshape(self.done.shape + (1,) * (flags.ndim - 2))
            found, any_done = found | (flags & done).any(axis=0), any_done | done.any(axis=0)
            if found.all():
                break
        return np.asarray(found | ~any_done)

    def present(self, name: str) -> Flags:
        """Along (item, own dimensions): the elements of an output that an item has."""
        return self.ever(lambda: ~is_absent(self.values(name)))

    def _move_to(self, replications: slice) -> None:
        if replications == self.replications:
            return
        self.replications, self._values = replications, {}
        status = self._picked(self.arrays.results.marks(self._band, replications), ())
        if replications.stop > self.items.counts.min():
            numbers = np.arange(replications.start, replications.stop)[:, None]
            status = np.where(numbers < self.items.counts, status, 0)
        self.status, self.done = status, status == Status.DONE.value

    def _picked(self, stored: np.ndarray, own: tuple[int, ...]) -> np.ndarray:
        return stored.swapaxes(0, 1).reshape(stored.shape[1], -1, *own)[:, self._places]
