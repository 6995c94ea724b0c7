"""What a report draws besides measures: single replications, and a measure along a sweep."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ruinlab_core import Floats
from ruinlab_core.measures import Measure

from .items import Items
from .methods import is_tuning
from .observations import Observations
from .outputs import Output
from .reduction import measured
from .subjects import Subject

_MOST_NUMBERS = 2**22


class Draws(NamedTuple):
    """Arrays along (replication, own dimensions), with NaN for what an output lacks."""

    value: Floats
    truth: Floats
    lower: Floats
    """The output's own limits, or else those of the 95% Wald interval."""
    upper: Floats


class Profile(NamedTuple):
    """A measure at each number that one name is swept over, in rising order."""

    x: Floats
    value: Floats
    """Along (x, element), as is `mcse`."""
    mcse: Floats
    chosen: int
    """The place of the number at which the method is shown."""


class Details:
    """One method of a subject in one scenario, at the tuning at which it is shown."""

    MOST_DRAWS = 2000

    def __init__(self, subject: Subject, scenario: str, method: str) -> None:
        self._output = subject.outputs[subject.methods[method]]
        self._row, self._cell = subject.places[scenario, method]
        self._level = subject.nominal
        self._count = subject.reader.manifest.scenarios[self._row].replications

    def draws(self) -> Draws:
        """The first replications."""
        output, shape = self._output, tuple(self._output.sizes.values())
        count = min(self._count, self.MOST_DRAWS, max(_MOST_NUMBERS // math.prod(shape), 1))
        seen = Observations(output, output.block(self._items([self._cell], count)))
        draws = np.full((4, count, 1, *shape), np.nan)
        for part in seen.block.runs():
            if "value" in output.parts:
                draws[0, part] = seen.get("value")
            if output.has_truth:
                draws[1, part] = seen.get("truth")
            if output.has_limits or {"value", "se"} <= set(output.parts):
                draws[2:, part] = seen.limits()
        return Draws(*draws[:, :, 0])

    def pointwise(self, measure: Measure) -> tuple[Floats, Floats, float]:
        """A measure and its error at every element, and its nominal value."""
        value, mcse = self._measured(replace(self._output, over="none"), [self._cell], measure)
        return value, mcse, self._output.nominal(measure, np.array([self._cell]), self._level)[0]

    def tuned_names(self) -> list[str]:
        """The names that this method sweeps over several numbers."""
        return [name for name, positions in self._tunings().items() if len(positions) > 1]

    def profile(self, name: str, measure: Measure) -> Profile:
        """With any other swept names held at the values that are shown."""
        record, positions = self._output.arrays.record, self._tunings()[name]
        place = [axis.name for axis in record.axes].index(name)
        held = [int(at) for at in np.unravel_index(self._cell, record.swept_shape)]
        cells = [
            int(np.ravel_multi_index((*held[:place], at, *held[place + 1 :]), record.swept_shape))
            for at in positions
        ]
        x = np.array([float(record.axes[place].values[at]) for at in positions])
        return Profile(x, *self._measured(self._output, cells, measure), cells.index(self._cell))

    def _tunings(self) -> dict[str, list[int]]:
        record, tunings = self._output.arrays.record, {}
        held = np.unravel_index(self._cell, record.swept_shape) if record.axes else ()
        for axis, shown in zip(record.axes, held, strict=True):
            numbers = {
                at: float(v) for at in axis.active if is_tuning(axis.name, v := axis.values[at])
            }
            if shown in numbers:
                tunings[axis.name] = sorted(numbers, key=numbers.__getitem__)
        return tunings

    def _items(self, cells: list[int], count: int) -> Items:
        return Items(np.full(len(cells), self._row), np.array(cells), np.full(len(cells), count))

    def _measured(
        self, output: Output, cells: list[int], measure: Measure
    ) -> tuple[Floats, Floats]:
        results = measured(output, self._items(cells, self._count), [measure])[measure.name]
        return results.value, results.mcse
