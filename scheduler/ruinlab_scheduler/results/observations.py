"""What each replication contributes to the measures of one output."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from ruinlab_core.calling.calls import base_name
from ruinlab_core.measures import Measure

from ..model.layout import Layout
from ..model.tasks import Status
from ..store.arrays import EntryArrays
from ..store.cells import as_slice

_PARTS = {"value": "", "lower": "_lower", "upper": "_upper", "se": "_se", "pvalue": "_pvalue"}


def main_outputs(layout: Layout) -> list[str]:
    """The outputs to summarise by default: companions count under the name that they extend."""
    return list(dict.fromkeys(map(base_name, layout.outputs)))


def parts_of(layout: Layout, output: str) -> dict[str, str]:
    """The arrays that hold an output's value, limits, standard error and p-value."""
    parts = {part: output + end for part, end in _PARTS.items() if output + end in layout.outputs}
    if output == "pvalue" and parts:
        parts["pvalue"] = output
    dims = [layout.outputs[name] for name in parts.values()]
    return {part: name for part, name in parts.items() if layout.outputs[name] == dims[0]}


@dataclass(frozen=True)
class Output:
    """One output of one entry, with its companions and true values."""

    arrays: EntryArrays
    name: str
    over: str

    @property
    def label(self) -> str:
        return self.arrays.label

    @cached_property
    def parts(self) -> dict[str, str]:
        return parts_of(self.arrays.record.layout, self.name)

    @cached_property
    def sizes(self) -> dict[str, int]:
        layout = self.arrays.record.layout
        return {dim: layout.sizes[dim] for dim in layout.outputs[next(iter(self.parts.values()))]}

    @property
    def chunk(self) -> tuple[int, ...]:
        """How many scenarios and replications are stored together."""
        return self.arrays.results.values[next(iter(self.parts.values()))].chunks[:2]

    @property
    def has_truth(self) -> bool:
        return self.name in self.arrays.record.truths.outputs

    def awaits_truths(self, rows: Any, cells: Any) -> bool:
        """Whether a run has yet to compute the true value of one of these items."""
        if not self.has_truth or self.arrays.truths is None:
            return False
        stamps = self.arrays.truths.marks()
        chosen = rows, cells if self.arrays.record.truths_are_swept else 0
        return not stamps.reshape(len(stamps), -1)[chosen].all()

    def nominal(self, cell: int) -> float:
        """The entry's parameter `level`, which by convention is that of its intervals; else NaN."""
        record = self.arrays.record
        places = np.unravel_index(cell, record.swept_shape) if record.axes else ()
        swept = {axis.name: axis.values[at] for axis, at in zip(record.axes, places, strict=True)}
        level = (record.definition.defaults | swept | record.definition.fixed).get("level")
        return level if isinstance(level, float) and 0 < level < 1 else np.nan

    @property
    def swept(self) -> dict[str, int]:
        """How many values each swept name has in the study."""
        return {axis.name: len(axis.active) for axis in self.arrays.record.axes}

    @property
    def coordinates(self) -> dict[str, list[object]]:
        return self.arrays.record.layout.coordinates

    def allows(self, measure: Measure) -> bool:
        available = {*self.parts, *(["truth"] if self.has_truth else [])}
        return available >= set(measure.needs) and (
            measure.name != "mise" or self.weights is not None
        )

    def sizes_left(self, measure: Measure) -> dict[str, int]:
        """The dimensions along which a measure is given element by element."""
        return {
            d: size for d, size in self.sizes.items() if not (measure.averaged and d == self.over)
        }

    @cached_property
    def weights(self) -> Any:
        """The trapezoid rule along `over`: for numbers, or for points that form a full lattice."""
        points = np.array(self.arrays.record.layout.coordinates.get(self.over, []))
        if self.over not in self.sizes or points.dtype.kind not in "if" or len(points) < 2:
            return None
        weights, lattice = np.ones(len(points)), 1
        for axis in points.reshape(len(points), -1).T:
            if axis.min() == axis.max():
                continue  # a line within a plane is integrated along its length
            levels, places = np.unique(axis, return_inverse=True)
            gaps = np.diff(levels, prepend=levels[0], append=levels[-1])
            weights, lattice = weights * ((gaps[:-1] + gaps[1:]) / 2)[places], lattice * len(levels)
        return weights if lattice == len(points) else None


class Observations:
    """An output at some cells of neighbouring scenarios, read a run of replications at a time.

    An item is one scenario with one cell. Arrays run along (replication, item, own dimensions).
    """

    def __init__(self, output: Output, rows: Any, cells: Any, counts: Any) -> None:
        self._output, self._counts = output, counts
        self._band = slice(int(rows.min()), int(rows.max()) + 1)
        self._rows, self._cells = rows - self._band.start, cells
        width = math.prod(output.arrays.record.swept_shape)
        self._items = as_slice(self._rows * width + cells)
        self._replications = slice(0)
        self._known: dict[str, Any] = {}
        self._unusable: Any = None

    def move_to(self, replications: slice) -> Any:
        """Turns to these replications, and returns which of them were run."""
        self._replications, self._known = replications, {}
        status = self._picked(self._output.arrays.results.marks(self._band, replications), ())
        if replications.stop > self._counts.min():
            numbers = np.arange(replications.start, replications.stop)[:, None]
            status = np.where(numbers < self._counts, status, 0)
        unusable = status != Status.DONE.value
        self._unusable = unusable if unusable.any() else None
        return status != 0

    def quantities(self, measure: Measure) -> list[Any]:
        """What a measure takes from each replication, along (replication, column)."""
        arrays = [self._reduced(name, measure) for name in measure.quantities]
        return [array.reshape(len(array), -1) for array in arrays]

    def values(self) -> Any:
        """The output itself, along (replication, item, own dimensions)."""
        return self._get("value")

    def defined(self, measure: Measure) -> Any:
        """For each column, whether the measure has the true value that it needs."""
        if "truth" not in measure.needs:
            elements = math.prod(self._output.sizes_left(measure).values())
            return np.ones(len(self._rows) * elements, bool)
        known = ~np.isnan(self.truth)
        return (known if self._axis is None else known.any(axis=self._axis - 1)).ravel()

    @cached_property
    def truth(self) -> Any:
        """Along (item, own dimensions); NaN where there is none."""
        cells, own = self._output.arrays.truths, tuple(self._output.sizes.values())
        assert cells is not None
        height = self._band.stop - self._band.start
        chosen = self._rows, self._cells if self._output.arrays.record.truths_are_swept else 0
        stamps = cells.marks(self._band).reshape(height, -1)[chosen]
        stored = cells.read(f"true_{self._output.name}", self._band)
        truth = stored.reshape(height, -1, *own)[chosen]
        truth[stamps == 0] = np.nan
        return truth

    @cached_property
    def _axis(self) -> int | None:
        dims = list(self._output.sizes)
        return 2 + dims.index(self._output.over) if self._output.over in dims else None

    def _reduced(self, name: str, measure: Measure) -> Any:
        if name == "rejected":
            return _unless_missing(self._get("pvalue") <= measure.level, self._get("pvalue"))
        if not measure.averaged or self._axis is None:
            return self._get(name)
        values, points = (
            self._get(name.removeprefix("integrated_")),
            self._output.sizes[self._output.over],
        )
        if "truth" in measure.needs and (unknown := np.isnan(self.truth)).any():
            # A point without a true value is left out, rather than failing every replication.
            values, points = np.where(unknown, 0, values), (~unknown).sum(axis=self._axis - 1)
        if name.startswith("integrated_"):
            return np.moveaxis(values, self._axis, -1) @ self._output.weights
        return values.sum(axis=self._axis) / points

    def _get(self, name: str) -> Any:
        if name not in self._known:
            self._known[name] = self._stored(name) if name in _PARTS else self._derived(name)
        return self._known[name]

    def _derived(self, name: str) -> Any:
        get = self._get
        match name:
            case "error":
                error = get("value") - self.truth
                if np.isinf(self.truth).any():
                    error[get("value") == self.truth] = 0
                return error
            case "absolute_error":
                return np.abs(get("error"))
            case "width":
                return np.where(get("upper") == get("lower"), 0, get("upper") - get("lower"))
            case "covered":
                inside = (get("lower") <= self.truth) & (self.truth <= get("upper"))
                return _unless_missing(inside, get("lower"), get("upper"), self.truth)
        return np.square(get(name.removeprefix("squared_")))

    def _stored(self, part: str) -> Any:
        output = self._output
        stored = output.arrays.results.read(output.parts[part], self._band, self._replications)
        values = self._picked(stored, tuple(output.sizes.values()))
        if self._unusable is not None:
            values = values.copy()
            values[self._unusable] = np.nan
        return values

    def _picked(self, stored: Any, own: tuple[int, ...]) -> Any:
        return stored.swapaxes(0, 1).reshape(stored.shape[1], -1, *own)[:, self._items]


def _unless_missing(events: Any, *sources: Any) -> Any:
    result = events.astype(np.float64)
    for source in sources:
        result = np.where(np.isnan(source), np.nan, result)
    return result
