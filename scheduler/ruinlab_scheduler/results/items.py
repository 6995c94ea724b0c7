"""An item is one scenario with one cell of an entry: what a measure is taken over."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import NDArray

from ..store.reader import Reader

Places = NDArray[np.intp]
Flags = NDArray[np.bool_]


@dataclass(frozen=True)
class Items:
    """Pairs of a scenario's row and a cell, ordered by row, with the replications that count."""

    rows: Places
    cells: Places
    counts: Places

    @classmethod
    def of_scenarios(cls, reader: Reader, label: str, rows: Sequence[int] | Places) -> Self:
        """Each of an entry's cells that is in the study, in each of these rows."""
        cells, places = reader.cells_of(label), np.array(rows, np.intp)
        counts = np.array([reader.manifest.scenarios[row].replications for row in rows], np.intp)
        width = len(cells)
        return cls(np.repeat(places, width), np.tile(cells, len(rows)), np.repeat(counts, width))

    def __getitem__(self, chosen: slice | Places | Flags) -> "Items":
        return Items(self.rows[chosen], self.cells[chosen], self.counts[chosen])

    def __len__(self) -> int:
        return len(self.rows)

    def bands(self, height: int) -> Iterator[slice]:
        """The runs of items whose scenarios are stored together, in chunks of so many rows."""
        starts = np.flatnonzero(np.diff(self.rows // height, prepend=-1)).tolist()
        return map(slice, starts, [*starts[1:], len(self)])
