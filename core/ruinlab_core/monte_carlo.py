"""Estimates of measures, with their Monte Carlo standard errors.

The error of a smooth measure follows by the delta method from the sample covariance, so it
assumes nothing about the estimator's distribution, and pairs of entries need no formulas of
their own. Arrays run along (replication, column), and NaN marks a replication that is not used.
"""

from collections.abc import Callable, Sequence
from itertools import combinations_with_replacement
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .annotations import Floats
from .measures import Gradient, Measure

Counts = NDArray[np.int64]
RESAMPLES = 200


class Estimate(NamedTuple):
    value: Floats
    mcse: Floats
    used: Counts


def contrast(value: Floats, other: Floats, ratio: bool) -> tuple[Floats, Gradient]:
    """The difference or the ratio of two measures, and its slope in each."""
    if ratio:
        return value / other, [1 / other, -value / other**2]
    return value - other, [1.0, -1.0]


class Moments:
    """Streams the sums behind a smooth measure, or behind its contrast between two entries.

    Sums are taken about a value of the data, or a small spread would be lost to rounding.
    """

    def __init__(self, measure: Measure) -> None:
        self._measure = measure
        self._count: Counts = np.zeros((), np.int64)
        self._centres: Floats = np.zeros(())
        """Along (entry, quantity, column)."""
        self._sums: Floats = np.zeros(())
        self._products: Floats = np.zeros(())

    def add(self, *entries: Sequence[Floats]) -> None:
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

    def estimate(self, ratio: bool = False) -> Estimate:
        measure, count = self._measure, self._count
        means = self._sums / count
        covariance = self._products / count - means[:, None] * means
        entries = zip(np.split(means, len(self._centres)), self._centres, strict=True)
        (value, gradient), *reference = (self._smooth(*entry) for entry in entries)
        for other, slopes in reference:
            value, (mine, theirs) = contrast(value, other, ratio)
            gradient = [*(mine * each for each in gradient), *(theirs * each for each in slopes)]
        weights = np.array([np.broadcast_to(slope, count.shape) for slope in gradient])
        variance = np.maximum(np.einsum("ic,ijc,jc->c", weights, covariance, weights), 0)
        mcse = np.sqrt(variance / (count - measure.ddof))
        if measure.assumes_normal and not reference:
            mcse = value / np.sqrt(2 * (count - 1))
        elif measure.assumes_normal and ratio:
            squared_correlation = covariance[0, 2] ** 2 / (covariance[0, 0] * covariance[2, 2])
            mcse = value * np.sqrt(np.maximum(1 - squared_correlation, 0) / (count - 1))
        return Estimate(value, np.where((count > 1) & np.isfinite(value), mcse, np.nan), count)

    def _terms(self, quantities: Sequence[Floats], centres: Floats) -> list[Floats]:
        terms = [each - centre for each, centre in zip(quantities, centres, strict=True)]
        return [*terms, np.square(terms[0])] if self._measure.of_spread else terms

    def _smooth(self, means: Floats, centres: Floats) -> tuple[Floats, Gradient]:
        assert self._measure.smooth is not None
        restored = slice(1 if self._measure.of_spread else 0, len(centres))
        means = means.copy()
        means[restored] += centres[restored]
        return self._measure.smooth(self._count, *means)


def _column_sums(terms: list[Floats]) -> Floats:
    return np.array([np.einsum("rc->c", term) for term in terms])


def _first_usable(quantities: Floats) -> Floats:
    """For each column, the quantities of the first replication in which all are finite, or 0."""
    first = np.isfinite(quantities).all(axis=(0, 1)).argmax(axis=0)
    found = quantities[:, :, first, np.arange(len(first))]
    return np.where(np.isfinite(found), found, 0.0)


def bootstrap(statistic: Callable[[NDArray[np.intp]], float], count: int) -> tuple[float, float]:
    """A statistic of the replications whose numbers it is given, and its error by resampling."""
    value, rng = statistic(np.arange(count)), np.random.default_rng(0)
    if count < 2 or not np.isfinite(value):
        return value, np.nan
    resampled = [statistic(rng.integers(count, size=count)) for _ in range(RESAMPLES)]
    return value, float(np.std(resampled, ddof=1))


def quantile(level: float, values: Floats) -> Estimate:
    """An exact quantile. To need no more memory, it sorts `values` in place."""
    return _quantile(level, values, span=1)


def paired_quantiles(level: float, values: Floats, reference: Floats, ratio: bool) -> Estimate:
    """The contrast of two quantiles, which are correlated as the events of lying below them are."""
    unusable = np.isnan(values) | np.isnan(reference)
    values, reference = (np.where(unusable, np.nan, each) for each in (values, reference))
    # Noise in the two slopes would pass for variance of the contrast, so they are taken wider.
    mine, theirs = (_quantile(level, each.copy("K"), span=2) for each in (values, reference))
    below = values <= mine.value, reference <= theirs.value
    p, q, both = (each.sum(axis=0) / mine.used for each in (*below, below[0] & below[1]))
    correlation = np.nan_to_num((both - p * q) / np.sqrt(p * (1 - p) * q * (1 - q)))
    value, slopes = contrast(mine.value, theirs.value, ratio)
    a, b = slopes[0] * mine.mcse, slopes[1] * theirs.mcse
    return Estimate(value, np.sqrt(np.maximum(a**2 + b**2 + 2 * correlation * a * b, 0)), mine.used)


def _quantile(level: float, values: Floats, span: int) -> Estimate:
    """The error takes its slope from the order statistics `span` standard errors either side."""
    values.sort(axis=0)
    count = np.full(values.shape[1], len(values))
    for column in np.flatnonzero(np.isnan(values[-1])):
        count[column] = np.searchsorted(values[:, column], np.nan)
    reach = np.sqrt(level * (1 - level) / np.maximum(count, 1))
    low, high = np.maximum(level - span * reach, 0), np.minimum(level + span * reach, 1)
    slope = (_ranked(values, count, high) - _ranked(values, count, low)) / (high - low)
    mcse = np.where(count > 1, slope * reach, np.nan)
    return Estimate(_ranked(values, count, level), mcse, count)


def _ranked(ordered: Floats, count: Counts, level: Floats | float) -> Floats:
    """Linear interpolation between order statistics, which may be infinite."""
    rank = level * np.maximum(count - 1, 0)
    below, above = (
        np.take_along_axis(ordered, place.astype(np.intp)[None], axis=0)[0]
        for place in (np.floor(rank), np.ceil(rank))
    )
    between: Floats = below * (1 - rank % 1) + above * (rank % 1)
    return np.where(below == above, below, between)
