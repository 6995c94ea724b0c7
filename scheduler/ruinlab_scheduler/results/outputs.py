"""One output of one entry: its companions, its dimensions, and the measures that it allows."""

from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from ruinlab_core import Floats
from ruinlab_core.calling.calls import base_name
from ruinlab_core.errors import InputError, advice
from ruinlab_core.measures import USUAL_LEVEL, Measure

from ..model.layout import Layout
from ..model.names import drawn_name
from ..store.arrays import EntryArrays
from ..store.manifest import EntryRecord
from .blocks import Block, Scores, chunk_of
from .items import Items, Places

PARTS = {"value": "", "lower": "_lower", "upper": "_upper", "se": "_se", "pvalue": "_pvalue"}


def listed_outputs(layout: Layout) -> list[str]:
    """The stored outputs, without the true values that are stored among them."""
    return [name for name in layout.outputs if not name.startswith("true_")]


def main_outputs(layout: Layout) -> list[str]:
    """The outputs to summarise by default: companions count under the name that they extend."""
    return list(dict.fromkeys(map(base_name, listed_outputs(layout))))


def true_outputs(record: EntryRecord) -> dict[str, list[str]]:
    """The dimensions of each output that has true values, by scenario or by replication."""
    stored = record.layout.outputs
    names = [name for name in main_outputs(record.layout) if drawn_name(name) in stored]
    return record.truths.outputs | {name: stored[drawn_name(name)] for name in names}


def require_outputs(names: Iterable[str], layouts: Iterable[Layout]) -> None:
    known = {name: None for each in layouts for name in main_outputs(each) + listed_outputs(each)}
    for name in names:
        if name not in known:
            raise InputError(f"there is no output {name!r}. {advice(name, known)}")


def parts_of(layout: Layout, output: str) -> dict[str, str]:
    """The arrays that hold an output's value, limits, standard error and p-value."""
    listed = listed_outputs(layout)
    parts = {part: output + end for part, end in PARTS.items() if output + end in listed}
    if output == "pvalue" and parts:
        parts["pvalue"] = output
    dims = [layout.outputs[name] for name in parts.values()]
    return {part: name for part, name in parts.items() if layout.outputs[name] == dims[0]}


def swept_values(record: EntryRecord, cell: int) -> dict[str, object]:
    places = np.unravel_index(cell, record.swept_shape) if record.axes else ()
    return {axis.name: axis.values[at] for axis, at in zip(record.axes, places, strict=True)}


@dataclass(frozen=True)
class Output:
    arrays: EntryArrays
    name: str
    over: str
    scores: Scores = field(default_factory=dict)
    like: "Output | None" = None
    """Another entry's output, whose named elements this one is arranged to match."""

    @property
    def label(self) -> str:
        return self.arrays.label

    @cached_property
    def parts(self) -> dict[str, str]:
        return parts_of(self.arrays.record.layout, self.name)

    @cached_property
    def sizes(self) -> dict[str, int]:
        if self.like:
            return self.like.sizes
        layout = self.arrays.record.layout
        return {dim: layout.sizes[dim] for dim in layout.outputs[next(iter(self.parts.values()))]}

    @property
    def coordinates(self) -> dict[str, list[object]]:
        return self.arrays.record.layout.coordinates

    @cached_property
    def has_truth(self) -> bool:
        return self.name in true_outputs(self.arrays.record)

    @property
    def has_limits(self) -> bool:
        return "lower" in self.parts and "upper" in self.parts

    @property
    def chunk(self) -> tuple[int, int]:
        return chunk_of(self.arrays, next(iter(self.parts.values())))

    def block(self, items: Items, stride: int | None = None) -> Block:
        return Block(self.arrays, items, stride or self.chunk[1], self.scores)

    def matched_to(self, other: "Output") -> "Output | None":
        """This output with the other's elements: on the same grid, or where they go by name."""
        if not self.parts or list(self.sizes) != list(other.sizes):
            return None
        differing = [dim for dim in self.sizes if self._points(dim) != other._points(dim)]
        points = (
            point for each in (self, other) for dim in differing for point in each._points(dim)
        )
        if not all(isinstance(point, str) for point in points):
            return None
        return replace(self, like=other) if differing else self

    def arranged(self, values: np.ndarray, fill: float) -> np.ndarray:
        """An array that ends in this output's dimensions, with the elements of `like`."""
        for axis, dim in enumerate(self.sizes, -len(self.sizes)) if self.like else ():
            assert self.like is not None
            places = {str(point): at for at, point in enumerate(self._points(dim))}
            found = np.array([places.get(str(point), -1) for point in self.like._points(dim)])
            lacking = (found < 0).reshape(-1, *[1] * (-axis - 1))
            values = np.where(lacking, fill, values.take(found, axis))
        return values

    def _points(self, dim: str) -> list[object]:
        return self.coordinates.get(dim) or list(range(self.arrays.record.layout.sizes[dim]))

    def awaits_truths(self, items: Items) -> bool:
        """Whether a run has yet to compute the true value of one of these items."""
        if self.name not in self.arrays.record.truths.outputs or self.arrays.truths is None:
            return False
        stamps = self.arrays.truths.marks()
        chosen = items.rows, items.cells if self.arrays.record.truths_are_swept else 0
        return not stamps.reshape(len(stamps), -1)[chosen].all()

    def allows(self, measure: Measure) -> bool:
        if measure.function:
            record = self.arrays.record
            given = {*listed_outputs(record.layout), *(f"true_{n}" for n in true_outputs(record))}
            first = next(iter(measure.quantities), "").removeprefix("true_")
            return given >= set(measure.quantities) and self.name in (first, base_name(first))
        available = {*self.parts, *(["truth"] if self.has_truth else [])}
        available |= {"interval"} if self.has_limits or "se" in self.parts else set()
        return available >= set(measure.needs) and (
            measure.name != "mise" or self.weights is not None
        )

    def nominal(self, measure: Measure, cells: Places, level: float | None) -> Floats:
        """At each cell, the value that a valid method gives the measure; NaN if there is none.

        `level` overrides the entry's, for intervals of its own.
        """
        if measure.kind != "coverage":
            fixed = {"bias": 0, "relative_bias": 0, "se_ratio": 1, "rejection": measure.level}
            return np.full(len(cells), fixed.get(measure.kind, np.nan), np.float64)
        if measure.name == "coverage:wald" or not self.has_limits:
            return np.full(len(cells), USUAL_LEVEL)
        levels = {cell: level or self.level(cell) or USUAL_LEVEL for cell in set(cells.tolist())}
        return np.array([levels[cell] for cell in cells.tolist()])

    def level(self, cell: int) -> float | None:
        """The entry's parameter `level`, which by convention is that of its intervals."""
        record = self.arrays.record
        given = record.definition.defaults | swept_values(record, cell) | record.definition.fixed
        level = given.get("level")
        return level if isinstance(level, float) and 0 < level < 1 else None

    def sizes_left(self, measure: Measure) -> dict[str, int]:
        """The dimensions along which a measure is given element by element."""
        if measure.function:
            return {}
        return {
            d: size for d, size in self.sizes.items() if not (measure.averaged and d == self.over)
        }

    @cached_property
    def weights(self) -> Floats | None:
        """The trapezoid rule along `over`: for numbers, or for points that form a full lattice."""
        points = np.array(self.coordinates.get(self.over, []))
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
