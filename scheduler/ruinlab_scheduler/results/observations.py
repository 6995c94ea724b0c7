"""What each replication contributes to the measures of one output."""

from functools import cached_property

import numpy as np

from ruinlab_core import Floats
from ruinlab_core.measures import WALD_Z, Measure

from ..model.names import drawn_name
from .blocks import Block
from .items import Flags
from .outputs import PARTS, Output


class Observations:
    """An output in a block. Arrays run along (replication, item, own dimensions)."""

    def __init__(self, output: Output, block: Block) -> None:
        self._output, self.block = output, block
        self._is_drawn = drawn_name(output.name) in output.arrays.record.layout.outputs
        dims = list(output.sizes)
        self._axis = 2 + dims.index(output.over) if output.over in dims else None
        self._derived: dict[str, Floats] = {}
        self._derived_at = slice(0)

    def defined(self, measure: Measure) -> Flags:
        """For each column, whether the item has that element, and the true value that is needed.

        This may read replications, so call it before going through them.
        """
        if "mean_covered" in measure.quantities:
            _ = self._mean_deviation
        points = self._points(measure)
        return (points.any(self._axis - 1) if self._axis and measure.averaged else points).ravel()

    def pair_with(self, other: "Observations") -> None:
        """Leaves both with the elements that both have, so that they average over the same."""
        self._present = other._present = self._present & other._present

    def quantities(self, measure: Measure) -> list[Floats]:
        """What a measure takes from each replication, along (replication, column)."""
        arrays = [self._reduced(name, measure) for name in measure.quantities]
        return [array.reshape(len(array), -1) for array in arrays]

    def get(self, name: str) -> Floats:
        """A part of the output, or a quantity that follows from the parts."""
        if name in PARTS:
            return self._output.arranged(self.block.values(self._output.parts[name]), np.nan)
        if self._derived_at != self.block.replications:
            self._derived, self._derived_at = {}, self.block.replications
        if name not in self._derived:
            self._derived[name] = self._derive(name)
        return self._derived[name]

    def limits(self) -> tuple[Floats, Floats]:
        """The output's own limits, or else those of the 95% Wald interval."""
        return (self.get("lower"), self.get("upper")) if self._output.has_limits else self._wald()

    def _wald(self) -> tuple[Floats, Floats]:
        reach = WALD_Z * self.get("se")
        return self.get("value") - reach, self.get("value") + reach

    def _truth(self) -> Floats:
        return self._output.arranged(self.block.truth(self._output.name), np.nan)

    def _points(self, measure: Measure) -> Flags:
        """Along (item, own dimensions): where a measure has meaning."""
        if "relative_error" in measure.quantities:
            return self._present & self._known & self._nonzero
        return self._present & self._known if "truth" in measure.needs else self._present

    @cached_property
    def _present(self) -> Flags:
        name = next(iter(self._output.parts.values()))
        if self._output.sizes or name in self._output.scores:
            return self._output.arranged(self.block.present(name), False)
        return np.ones(len(self.block.items), bool)

    @cached_property
    def _known(self) -> Flags:
        if self._is_drawn:
            return self.block.ever(lambda: ~np.isnan(self._truth()))
        return np.asarray(~np.isnan(self._truth()[0]))

    @cached_property
    def _nonzero(self) -> Flags:
        if self._is_drawn:
            return self.block.ever(lambda: np.abs(self._truth()) > 0)
        return np.asarray(self._truth()[0] != 0)

    def _moving_truth(self) -> Floats | float:
        """The true values where they are drawn anew in each replication, and otherwise 0."""
        return np.where(self._known, self._truth(), 0) if self._is_drawn else 0.0

    @cached_property
    def _mean_deviation(self) -> Floats:
        total, count = np.zeros(()), np.zeros(())
        if self._is_drawn:
            _ = self._known  # now, since finding it goes through the runs too
        for _ in self.block.runs():
            deviations = self.get("value") - self._moving_truth()
            usable = ~np.logical_or.reduce(np.isnan([deviations, *self.limits()]))
            total, count = total + deviations.sum(0, where=usable), count + usable.sum(axis=0)
        return total / count

    def _reduced(self, name: str, measure: Measure) -> Floats:
        if name == "rejected":
            return _unless_missing(self.get("pvalue") <= measure.level, self.get("pvalue"))
        if not measure.averaged or self._axis is None:
            return self.get(name)
        values, points = self.get(name.removeprefix("integrated_")), self._points(measure)
        if not points.all():
            # Such a point is left out, rather than failing every replication.
            values = np.where(points, values, 0)
        if name.startswith("integrated_"):
            assert self._output.weights is not None
            return np.moveaxis(values, self._axis, -1) @ self._output.weights
        return np.asarray(values.sum(axis=self._axis) / points.sum(axis=self._axis - 1))

    def _derive(self, name: str) -> Floats:
        get = self.get
        match name:
            case "truth":
                shape = self.block.done.shape + tuple(self._output.sizes.values())
                return np.broadcast_to(self._truth(), shape)
            case "error":
                error = get("value") - (truth := self._truth())
                if np.isinf(truth).any():
                    error[get("value") == truth] = 0
                return error
            case "relative_error":
                return get("error") / np.where(self._truth() == 0, np.nan, self._truth())
            case "absolute_error":
                return np.abs(get("error"))
            case "width":
                return np.where(get("upper") == get("lower"), 0, get("upper") - get("lower"))
            case "covered":
                return _holding(get("lower"), get("upper"), self._truth())
            case "wald_covered":
                return _holding(*self._wald(), self._truth())
            case "mean_covered":
                return _holding(*self.limits(), self._mean_deviation + self._moving_truth())
            case "wald_rejected":
                value, se = get("value"), get("se")
                return _unless_missing((np.abs(value) >= WALD_Z * se) & (value != 0), value, se)
        return np.square(get(name.removeprefix("squared_")))


def _holding(lower: Floats, upper: Floats, target: Floats) -> Floats:
    return _unless_missing((lower <= target) & (target <= upper), lower, upper, target)


def _unless_missing(events: Flags, *sources: Floats) -> Floats:
    result = events.astype(np.float64)
    for source in sources:
        result = np.where(np.isnan(source), np.nan, result)
    return result
