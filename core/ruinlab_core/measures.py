"""Performance measures and their Monte Carlo standard errors.

A measure is a quantile of one number per replication, or a smooth function of the means of a
few. The error of the latter follows by the delta method from their sample covariance, so it
assumes nothing about the estimator's distribution, and pairs of entries need no formulas of
their own. Arrays run along (replication, column), and NaN marks a replication that is not used.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from itertools import combinations_with_replacement
from typing import Any, NamedTuple

import numpy as np

from .errors import InputError, advice

_Smooth = Callable[..., tuple[Any, list[Any]]]


def _mean(count: Any, mean: Any) -> tuple[Any, list[Any]]:
    return mean, [1.0]


def _root(count: Any, mean: Any) -> tuple[Any, list[Any]]:
    return np.sqrt(mean), [np.where(mean > 0, 0.5 / np.sqrt(mean), 0.0)]


def _sd(count: Any, deviation: Any, square: Any) -> tuple[Any, list[Any]]:
    variance = np.maximum(square - deviation**2, 0)
    sd = np.sqrt(variance * count / (count - 1))
    slope = np.where(variance > 0, sd / (2 * variance), 0.0)
    return sd, [-2 * deviation * slope, slope]


def _se_ratio(count: Any, deviation: Any, squared_se: Any, square: Any) -> tuple[Any, list[Any]]:
    sd, (by_deviation, by_square) = _sd(count, deviation, square)
    ratio = np.sqrt(squared_se) / sd
    return ratio, [-ratio / sd * by_deviation, ratio / (2 * squared_se), -ratio / sd * by_square]


@dataclass(frozen=True)
class Measure:
    name: str
    needs: tuple[str, ...]
    """Among value, truth, lower, upper, se and pvalue."""
    quantities: tuple[str, ...]
    """What it takes from each replication."""
    smooth: _Smooth | None = None
    """From the count and the quantities' means to the measure and its gradient."""
    level: float = 0.5
    """The probability of a quantile, or the level of a test."""
    ddof: int = 1
    of_spread: bool = False
    """Whether its first quantity is a deviation from any centre, whose square is added last."""
    assumes_normal: bool = False

    @property
    def averaged(self) -> bool:
        """Whether each replication is first averaged along the dimension `over`."""
        return "truth" in self.needs or "lower" in self.needs


_VALUE, _ERROR, _INTERVAL = ("value",), ("value", "truth"), ("lower", "upper")
MEASURES = {
    measure.name: measure
    for measure in (
        Measure("mean", _VALUE, ("value",), _mean),
        Measure("sd", _VALUE, _VALUE, _sd, ddof=0, of_spread=True),
        Measure("sd:normal", _VALUE, _VALUE, _sd, ddof=0, of_spread=True, assumes_normal=True),
        Measure("median", _VALUE, ("value",)),
        Measure("bias", _ERROR, ("error",), _mean),
        Measure("rmse", _ERROR, ("squared_error",), _root),
        Measure("mae", _ERROR, ("absolute_error",), _mean),
        Measure("median_ae", _ERROR, ("absolute_error",)),
        Measure("mise", _ERROR, ("integrated_squared_error",), _mean),
        Measure("coverage", (*_INTERVAL, "truth"), ("covered",), _mean, ddof=0),
        Measure("width", _INTERVAL, ("width",), _mean),
        Measure("median_width", _INTERVAL, ("width",)),
        Measure(
            "se_ratio", ("value", "se"), ("value", "squared_se"), _se_ratio, ddof=0, of_spread=True
        ),
        Measure("rejection", ("pvalue",), ("rejected",), _mean, level=0.05, ddof=0),
    )
}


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


class Estimate(NamedTuple):
    value: Any
    mcse: Any
    used: Any


class Moments:
    """Streams the sums behind a smooth measure, or behind its difference between two entries.

    Sums are taken about a value of the data, or a small spread would be lost to rounding.
    """

    def __init__(self, measure: Measure) -> None:
        self._measure = measure
        self._count: Any = 0
        self._centres: Any = 0.0
        """Along (entry, quantity, column)."""
        self._sums: Any = 0.0
        self._products: Any = 0.0

    def add(self, *entries: Sequence[Any]) -> None:
        """Takes the measure's quantities from one entry, or from each of the two."""
        if np.any(unset := self._count == 0):
            self._centres = np.where(unset, _first_usable(np.array(entries)), self._centres)
        terms = [
            term for pair in zip(entries, self._centres, strict=True) for term in self._terms(*pair)
        ]
        sums, count = _column_sums(terms), len(terms[0])
        if np.isnan(sums).any():
            unusable = np.logical_or.reduce([np.isnan(term) for term in terms])
            for term in terms:
                term[unusable] = 0
            sums, count = _column_sums(terms), count - unusable.sum(axis=0)
        products = np.empty((len(terms), *sums.shape))
        for i, j in combinations_with_replacement(range(len(terms)), 2):
            products[i, j] = products[j, i] = np.einsum("rc,rc->c", terms[i], terms[j])
        self._count = self._count + np.broadcast_to(count, sums.shape[1:])
        self._sums, self._products = self._sums + sums, self._products + products

    def estimate(self) -> Estimate:
        measure, count = self._measure, self._count
        means = self._sums / count
        covariance = self._products / count - means[:, None] * means
        entries = zip(np.split(means, len(self._centres)), self._centres, strict=True)
        (value, gradient), *reference = (self._smooth(*entry) for entry in entries)
        for other, slopes in reference:
            value, gradient = value - other, [*gradient, *(-slope for slope in slopes)]
        weights = np.array([np.broadcast_to(slope, count.shape) for slope in gradient])
        variance = np.maximum(np.einsum("ic,ijc,jc->c", weights, covariance, weights), 0)
        mcse = np.sqrt(variance / (count - measure.ddof))
        if measure.assumes_normal and not reference:
            mcse = value / np.sqrt(2 * (count - 1))
        return Estimate(value, np.where((count > 1) & np.isfinite(value), mcse, np.nan), count)

    def _terms(self, quantities: Sequence[Any], centres: Any) -> list[Any]:
        terms = [each - centre for each, centre in zip(quantities, centres, strict=True)]
        return [*terms, np.square(terms[0])] if self._measure.of_spread else terms

    def _smooth(self, means: Any, centres: Any) -> tuple[Any, list[Any]]:
        assert self._measure.smooth is not None
        restored = slice(1 if self._measure.of_spread else 0, len(centres))
        means = means.copy()
        means[restored] += centres[restored]
        return self._measure.smooth(self._count, *means)


def _column_sums(terms: list[Any]) -> Any:
    return np.array([np.einsum("rc->c", term) for term in terms])


def _first_usable(quantities: Any) -> Any:
    """For each column, the quantities of the first replication in which all are finite, or 0."""
    first = np.isfinite(quantities).all(axis=(0, 1)).argmax(axis=0)
    found = quantities[:, :, first, np.arange(len(first))]
    return np.where(np.isfinite(found), found, 0.0)


def quantile(level: float, values: Any, reference: Any = None) -> Estimate:
    """An exact quantile, or its difference from the reference's on the same replications."""
    if reference is not None:
        unusable = np.isnan(values) | np.isnan(reference)
        return _difference(level, *(np.where(unusable, np.nan, v) for v in (values, reference)))
    return _quantile(level, values, span=1)


def _quantile(level: float, values: Any, span: int) -> Estimate:
    """The error takes its slope from the order statistics `span` standard errors either side."""
    ordered, count = np.sort(values, axis=0), np.count_nonzero(~np.isnan(values), axis=0)
    reach = np.sqrt(level * (1 - level) / np.maximum(count, 1))
    low, high = np.maximum(level - span * reach, 0), np.minimum(level + span * reach, 1)
    slope = (_ranked(ordered, count, high) - _ranked(ordered, count, low)) / (high - low)
    mcse = np.where(count > 1, slope * reach, np.nan)
    return Estimate(_ranked(ordered, count, level), mcse, count)


def _difference(level: float, values: Any, reference: Any) -> Estimate:
    """Two sample quantiles are correlated as the events of lying below them are."""
    # Noise in the two slopes would pass for variance of the difference, so they are taken wider.
    mine, theirs = _quantile(level, values, span=2), _quantile(level, reference, span=2)
    below = values <= mine.value, reference <= theirs.value
    p, q, both = (each.sum(axis=0) / mine.used for each in (*below, below[0] & below[1]))
    correlation = np.nan_to_num((both - p * q) / np.sqrt(p * (1 - p) * q * (1 - q)))
    variance = mine.mcse**2 + theirs.mcse**2 - 2 * correlation * mine.mcse * theirs.mcse
    return Estimate(mine.value - theirs.value, np.sqrt(np.maximum(variance, 0)), mine.used)


def _ranked(ordered: Any, count: Any, level: Any) -> Any:
    """Linear interpolation between order statistics, which may be infinite."""
    rank = level * np.maximum(count - 1, 0)
    below, above = (
        np.take_along_axis(ordered, place.astype(np.intp)[None], axis=0)[0]
        for place in (np.floor(rank), np.ceil(rank))
    )
    return np.where(below == above, below, below * (1 - rank % 1) + above * (rank % 1))
