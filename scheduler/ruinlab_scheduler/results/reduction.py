"""Streams an output's chunks through the measures, in memory that replications do not grow."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from ruinlab_core.measures import Estimate, Measure, Moments, quantile

from ..store.reader import Reader
from .observations import Observations, Output

_QUANTILE_BYTES = 128 * 2**20


@dataclass(frozen=True)
class Items:
    """Pairs of a scenario's row and a cell, ordered by row, with the replications that count."""

    rows: Any
    cells: Any
    counts: Any

    @classmethod
    def of_scenarios(cls, reader: Reader, label: str, rows: Any) -> Self:
        """Each of an entry's cells that is in the study, in each of these rows."""
        cells = reader.cells_of(label)
        counts = np.array([reader.manifest.scenarios[row].replications for row in rows], np.int64)
        width = len(cells)
        return cls(np.repeat(rows, width), np.tile(cells, len(rows)), np.repeat(counts, width))

    def __getitem__(self, chosen: Any) -> "Items":
        return Items(self.rows[chosen], self.cells[chosen], self.counts[chosen])

    def __len__(self) -> int:
        return len(self.rows)

    def middles(self) -> "Items":
        """The middle one of each scenario."""
        _, firsts, lengths = np.unique(self.rows, return_index=True, return_counts=True)
        return self[firsts + (lengths - 1) // 2]


Reference = tuple[Output, Any]
"""Another entry's output, and its cell for each item."""


def measured(
    output: Output, items: Items, measures: list[Measure], reference: Reference | None = None
) -> dict[str, dict[str, Any]]:
    """For each measure: value, mcse, used, failed and defined, along (item, remaining element)."""
    height, width = output.chunk
    starts = np.flatnonzero(np.diff(items.rows // height, prepend=-1)).tolist()
    bands = []
    with np.errstate(all="ignore"):
        for part in map(slice, starts, [*starts[1:], len(items)]):
            band = items[part]
            sides = [Observations(output, band.rows, band.cells, band.counts)]
            if reference:
                sides.append(Observations(reference[0], band.rows, reference[1][part], band.counts))
            bands.append(_Band(sides, int(band.counts.max()), width).measured(measures))
    return {
        name: {key: np.concatenate([band[name][key] for band in bands]) for key in columns}
        for name, columns in bands[0].items()
    }


@dataclass(frozen=True)
class _Band:
    sides: list[Observations]
    replications: int
    stride: int

    def measured(self, measures: list[Measure]) -> dict[str, dict[str, Any]]:
        moments = {measure: Moments(measure) for measure in measures if measure.smooth}
        finished: Any = 0
        for _, ran in self._passing():
            finished = finished + ran.sum(axis=0)
            for measure, sums in moments.items():
                sums.add(*(side.quantities(measure) for side in self.sides))
        results = {}
        for measure in measures:
            defined = np.logical_and.reduce([side.defined(measure) for side in self.sides])
            estimate = (
                moments[measure].estimate()
                if measure.smooth
                else self._quantile(measure, len(defined))
            )
            columns = estimate._asdict() | {"defined": defined}
            columns = {key: array.reshape(len(finished), -1) for key, array in columns.items()}
            results[measure.name] = columns | {"failed": finished[:, None] - columns["used"]}
        return results

    def _passing(self) -> Iterator[tuple[slice, Any]]:
        for first in range(0, self.replications, self.stride):
            part = slice(first, min(first + self.stride, self.replications))
            yield part, np.logical_and.reduce([side.move_to(part) for side in self.sides])

    def _quantile(self, measure: Measure, columns: int) -> Estimate:
        """Exact, so whole columns are held: as many at a time as fit, and at least one."""
        step = math.ceil(_QUANTILE_BYTES / (8 * self.replications * len(self.sides)))
        estimates = []
        for first in range(0, columns, step):
            shape = len(self.sides), min(step, columns - first), self.replications
            held = np.empty(shape).swapaxes(1, 2)
            for part, _ in self._passing():
                for values, side in zip(held, self.sides, strict=True):
                    values[part] = side.quantities(measure)[0][:, first : first + step]
            estimates.append(quantile(measure.level, *held))
        return Estimate(*map(np.concatenate, zip(*estimates, strict=True)))
