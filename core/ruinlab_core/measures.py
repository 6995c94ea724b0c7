"""Performance measures: what each needs, and how it follows from the replications.

A measure is a quantile of one number per replication, or a smooth function of the means of a
few. `monte_carlo.py` estimates both kinds, with their errors.
"""

import inspect
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from .annotations import Floats
from .errors import InputError, advice

USUAL_LEVEL = 0.95
WALD_Z = 1.959963984540054
"""The normal law's 97.5% point, for intervals and tests that are made from a standard error."""

Gradient = list[Floats | float]


def _mean(count: Floats, mean: Floats) -> tuple[Floats, Gradient]:
    return mean, [1.0]


def _root(count: Floats, mean: Floats) -> tuple[Floats, Gradient]:
    return np.sqrt(mean), [np.where(mean > 0, 0.5 / np.sqrt(mean), 0.0)]


def _sd(count: Floats, deviation: Floats, square: Floats) -> tuple[Floats, Gradient]:
    variance = np.maximum(square - deviation**2, 0)
    sd = np.sqrt(variance * count / (count - 1))
    slope = np.where(variance > 0, sd / (2 * variance), 0.0)
    return sd, [-2 * deviation * slope, slope]


def _se_ratio(
    count: Floats, deviation: Floats, squared_se: Floats, square: Floats
) -> tuple[Floats, Gradient]:
    sd, (by_deviation, by_square) = _sd(count, deviation, square)
    ratio = np.sqrt(squared_se) / sd
    return ratio, [-ratio / sd * by_deviation, ratio / (2 * squared_se), -ratio / sd * by_square]


@dataclass(frozen=True)
class Measure:
    name: str
    needs: tuple[str, ...]
    """Among value, truth, lower, upper, se, pvalue, and interval (both limits, or else se)."""
    quantities: tuple[str, ...]
    """What it takes from each replication."""
    smooth: Callable[..., tuple[Floats, Gradient]] | None = None
    """From the count and the quantities' means to the measure and its gradient."""
    level: float = 0.5
    """The probability of a quantile, or the level of a test."""
    ddof: int = 1
    of_spread: bool = False
    """Whether its first quantity is a deviation from any centre, whose square is added last."""
    assumes_normal: bool = False
    function: Callable[..., object] | None = None
    """A user's own measure, whose arguments are the outputs that `quantities` names."""

    @property
    def kind(self) -> str:
        """Its name without the variant: `coverage` for `coverage:wald`."""
        return "own" if self.function else self.name.partition(":")[0]

    @property
    def averaged(self) -> bool:
        """Whether each replication is first averaged along the dimension `over`."""
        return not {"truth", "lower", "interval"}.isdisjoint(self.needs)

    @property
    def is_error(self) -> bool:
        """Whether it is a size of the error, by which estimates can be ranked."""
        return self.kind in ("rmse", "mse", "mae", "median_ae", "mise")

    @property
    def is_share(self) -> bool:
        return self.kind in ("coverage", "rejection")


_VALUE, _ERROR, _LIMITS, _SE = ("value",), ("value", "truth"), ("lower", "upper"), ("value", "se")
MEASURES = {
    measure.name: measure
    for measure in (
        Measure("mean", _VALUE, ("value",), _mean),
        Measure("sd", _VALUE, _VALUE, _sd, ddof=0, of_spread=True),
        Measure("sd:normal", _VALUE, _VALUE, _sd, ddof=0, of_spread=True, assumes_normal=True),
        Measure("median", _VALUE, ("value",)),
        Measure("bias", _ERROR, ("error",), _mean),
        Measure("relative_bias", _ERROR, ("relative_error",), _mean),
        Measure("rmse", _ERROR, ("squared_error",), _root),
        Measure("mse", _ERROR, ("squared_error",), _mean),
        Measure("mae", _ERROR, ("absolute_error",), _mean),
        Measure("median_ae", _ERROR, ("absolute_error",)),
        Measure("mise", _ERROR, ("integrated_squared_error",), _mean),
        Measure("coverage", (*_LIMITS, "truth"), ("covered",), _mean, ddof=0),
        Measure("coverage:wald", (*_SE, "truth"), ("wald_covered",), _mean, ddof=0),
        Measure("coverage:debiased", ("value", "interval"), ("mean_covered",), _mean, ddof=0),
        Measure("width", _LIMITS, ("width",), _mean),
        Measure("median_width", _LIMITS, ("width",)),
        Measure("model_se", ("se",), ("squared_se",), _root),
        Measure("se_ratio", _SE, ("value", "squared_se"), _se_ratio, ddof=0, of_spread=True),
        Measure("rejection", ("pvalue",), ("rejected",), _mean, level=0.05, ddof=0),
        Measure("rejection:wald", _SE, ("wald_rejected",), _mean, level=0.05, ddof=0),
    )
}
TRUE_VALUE = Measure("true value", ("truth",), ("truth",), _mean)
"""No measure of performance, but a column of the report's tables."""


def own_measure(name: str, function: Callable[..., object]) -> Measure:
    """A function of whole outputs. Its arguments without a default name them."""
    try:
        every = inspect.signature(function).parameters.values()
    except (TypeError, ValueError):
        raise InputError(f"{name} is no measure. Call it from a function of outputs.") from None
    named = (each for each in every if each.kind in (each.POSITIONAL_OR_KEYWORD, each.KEYWORD_ONLY))
    arguments = tuple(each.name for each in named if each.default is each.empty)
    return Measure(name, (), arguments, function=function)


def measure_named(name: str) -> Measure:
    if name in MEASURES:
        return MEASURES[name]
    kind, _, written = name.partition(":")
    if kind not in ("quantile", "rejection"):
        choices = [*MEASURES, "quantile:0.025", "rejection:0.01"]
        raise InputError(f"there is no measure {name!r}. {advice(name, choices)}")
    try:
        level = float(written)
    except ValueError:
        level = np.nan
    if not 0 < level < 1:
        raise InputError(f"the measure {name!r} needs a number between 0 and 1: {kind}:0.025.")
    return replace(MEASURES["median" if kind == "quantile" else kind], name=name, level=level)
