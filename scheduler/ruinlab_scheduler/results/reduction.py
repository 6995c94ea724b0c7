"""Streams an output's chunks through the measures, in memory that replications do not grow."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ruinlab_core import Floats
from ruinlab_core.measures import Measure
from ruinlab_core.monte_carlo import Counts, Estimate, Moments, paired_quantiles, quantile

from .items import Flags, Items, Places
from .observations import Observations
from .outputs import Output
from .own_measures import own_estimate

_HELD_BYTES = 128 * 2**20


class Measured(NamedTuple):
    """Arrays along (item, remaining element)."""

    value: Floats
    mcse: Floats
    used: Counts
    failed: Counts
    defined: Flags


@dataclass(frozen=True)
class Reference:
    """Another output, with its cell for each item that is compared with it."""

    output: Output
    cells: Places
    ratio: bool = False


def measured(
    output: Output, items: Items, measures: list[Measure], reference: Reference | None = None
) -> dict[str, Measured]:
    """The result of each measure, by its name."""
    height, width = output.chunk
    bands = []
    with np.errstate(all="ignore"):
        for part in items.bands(height):
            band = items[part]
            sides = [(output, band)]
            if reference:
                theirs = Items(band.rows, reference.cells[part], band.counts)
                sides.append((reference.output, theirs))
            bands.append(
                _Band(sides, width, bool(reference and reference.ratio)).measured(measures)
            )
    return {
        name: Measured(*map(np.concatenate, zip(*(band[name] for band in bands), strict=True)))
        for name in bands[0]
    }


class _Band:
    def __init__(self, sides: list[tuple[Output, Items]], stride: int, ratio: bool) -> None:
        self._chosen, self._stride, self._ratio = sides, stride, ratio
        self._sides = [Observations(each, each.block(items, stride)) for each, items in sides]
        for reference in self._sides[1:]:
            reference.pair_with(self._sides[0])
        self._replications = int(sides[0][1].counts.max())

    def measured(self, measures: list[Measure]) -> dict[str, Measured]:
        defined = {
            measure: np.logical_and.reduce([side.defined(measure) for side in self._sides])
            for measure in measures
            if not measure.function
        }
        moments = {measure: Moments(measure) for measure in measures if measure.smooth}
        finished = np.zeros(len(self._chosen[0][1]), np.int64)
        for _ in self._runs():
            finished += np.logical_and.reduce([s.block.status != 0 for s in self._sides]).sum(0)
            for measure, sums in moments.items():
                sums.add(*(side.quantities(measure) for side in self._sides))
        results = {}
        for measure in measures:
            if measure.function:
                estimate, defined[measure] = self._own(measure)
            elif measure.smooth:
                estimate = moments[measure].estimate(self._ratio)
            else:
                estimate = self._quantile(measure, len(defined[measure]))
            shape, (value, mcse, used) = (len(finished), -1), estimate
            used = used.reshape(shape)
            failed, known = finished[:, None] - used, defined[measure].reshape(shape)
            results[measure.name] = Measured(
                value.reshape(shape), mcse.reshape(shape), used, failed, known
            )
        return results

    def _runs(self) -> Iterator[slice]:
        return (runs[0] for runs in zip(*(side.block.runs() for side in self._sides), strict=True))

    def _groups(self, columns: int, width: int = 1) -> list[slice]:
        """As many columns at a time as can be held whole, and at least one."""
        step = math.ceil(_HELD_BYTES / (8 * width * self._replications * len(self._sides)))
        return [slice(first, min(first + step, columns)) for first in range(0, columns, step)]

    def _quantile(self, measure: Measure, columns: int) -> Estimate:
        estimates = []
        for group in self._groups(columns):
            shape = len(self._sides), group.stop - group.start, self._replications
            held = np.empty(shape).swapaxes(1, 2)
            for part in self._runs():
                for values, side in zip(held, self._sides, strict=True):
                    values[part] = side.quantities(measure)[0][:, group]
            estimates.append(
                paired_quantiles(measure.level, held[0], held[1], self._ratio)
                if len(held) > 1
                else quantile(measure.level, held[0])
            )
            del held, values
        return Estimate(*map(np.concatenate, zip(*estimates, strict=True)))

    def _own(self, measure: Measure) -> tuple[Estimate, Flags]:
        output, items = self._chosen[0]
        parts = []
        for group in self._groups(len(items), output.arrays.record.layout.cell_bytes // 8):
            blocks = [each.block(chosen[group], self._stride) for each, chosen in self._chosen]
            parts.append(own_estimate(measure, blocks, self._ratio))
        value, mcse, used, defined = map(np.concatenate, zip(*parts, strict=True))
        return Estimate(value, mcse, used), defined
