"""Arrivals with hidden states, a trend and a season: the posterior and the choice of states."""

import math
import warnings
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from numpy.random import Generator

from ruinlab_core import Floats

from . import likelihoods
from . import regime_kernels as kernels
from .likelihoods import (
    COSINE,
    LEAVE_BUSY,
    LEAVE_QUIET,
    LEAVE_TOP,
    QUIET,
    RATIO,
    SINE,
    TOP_RATIO,
    TREND,
    UPWARD,
)
from .record import Counts, Record, terms_at
from .regression import most_waves, poisson_regression

STAGES = (500, 1000, 1500, 8000)
"""Steps of the random walk. Each stage tunes the next one's jumps, and only the last is kept."""
FIRST_STEPS = (0.1, 0.1, 0.5, 0.5, 0.01, 0.05, 0.05)
"""Of the search for the mode."""


@dataclass(frozen=True)
class Regimes:
    """Draws from the posterior, a point in each row. The horizon begins at the time `end`."""

    points: Floats
    end: float

    def thinned(self, count: int) -> "Regimes":
        rows = np.linspace(0, len(self.points) - 1, count).astype(int)
        return Regimes(self.points[rows], self.end)

    @property
    def states(self) -> int:
        return 2 if self.points.shape[1] == TOP_RATIO else 3

    @property
    def intensities(self) -> Floats:
        """Claims a year in each state, from the quiet one up, before trend and season."""
        return np.exp(np.cumsum(self.points[:, [QUIET, RATIO, TOP_RATIO][: self.states]], axis=1))

    @property
    def leaving(self) -> Floats:
        """The rates a year of leaving each state."""
        axes = [LEAVE_QUIET, LEAVE_BUSY, LEAVE_TOP][: self.states]
        return np.exp(np.ascontiguousarray(self.points[:, axes]))

    @property
    def switches(self) -> Floats:
        """The chance that a switch from one state (the row) leads to another (the column)."""
        if self.states == 2:
            return np.tile(1 - np.eye(2), (len(self.points), 1, 1))
        upward, switches = self.points[:, UPWARD:], np.zeros((len(self.points), 3, 3))
        switches[:, [0, 1, 2], [2, 2, 1]] = upward
        switches[:, [0, 1, 2], [1, 0, 0]] = 1 - upward
        return switches

    @property
    def shares(self) -> Floats:
        """Of the time that is spent in each state."""
        generators = self.leaving[:, :, None] * (self.switches - np.eye(self.states))
        return np.asarray(np.linalg.solve(generators.mT + 1, np.ones(self.states)), np.float64)

    @property
    def mean_intensity(self) -> Floats:
        mean: Floats = (self.shares * self.intensities).sum(axis=1)
        return mean

    @property
    def trend(self) -> Floats:
        return self.points[:, TREND]

    @property
    def season(self) -> Floats:
        return self.points[:, [COSINE, SINE]]

    @property
    def rate(self) -> Floats:
        """Claims a year at the end of the record, averaged over the states and the seasons."""
        over_seasons = np.i0(np.hypot(*self.season.T))
        rate: Floats = self.mean_intensity * np.exp(self.trend * self.end) * over_seasons
        return rate

    def factors(self, years_ahead: Floats) -> Floats:
        """What trend and season multiply the intensity by: a row for each draw."""
        return np.exp(self.points[:, TREND:TOP_RATIO] @ terms_at(self.end + years_ahead).T)


@dataclass(frozen=True)
class RegimeFit:
    """The posterior's mode, from counts by fortnight back from the last claim."""

    record: Record
    periods: Counts
    mode: Floats

    @classmethod
    def of(cls, record: Record) -> Self:
        periods = record.counted(14, backwards=True)
        level, *others = poisson_regression(periods, waves=1).coefficients
        slowest, fastest = (
            -math.log(len(periods.counts) * periods.width),
            -math.log(2 * periods.width),
        )
        rates = slowest + np.array([0.02, 0.35, 0.7]) * (fastest - slowest)
        starts = [np.array([level - 0.3, 0.6, rate, rate, *others]) for rate in rates]
        steps = np.array(FIRST_STEPS)
        heights = [kernels.climb(start, steps, *_as_arguments(periods)) for start in starts]
        return cls(record, periods, starts[int(np.argmax(heights))])

    @property
    def height(self) -> float:
        """The log posterior at the mode."""
        return kernels.log_posterior(self.mode, *_as_arguments(self.periods))

    def with_third_state(self) -> Self:
        """From the better of two starts, which split the quiet and the busy state."""
        level, ratio, leave_quiet, leave_busy, *others = self.mode
        leaving = (leave_quiet + leave_busy) / 2
        starts = [
            np.array([quiet, busy, leave_quiet, leaving, *others, top, leave_busy, 0.5, 0.5, 0.5])
            for quiet, busy, top in [
                (level - 0.3, 0.55, max(ratio - 0.25, 0.2)),
                (level, max(ratio - 0.3, 0.2), 0.6),
            ]
        ]
        steps = np.array([*FIRST_STEPS, 0.1, 0.5, 0.2, 0.2, 0.2])
        heights = [kernels.climb(start, steps, *_as_arguments(self.periods)) for start in starts]
        return replace(self, mode=starts[int(np.argmax(heights))])

    def sample(self, rng: Generator) -> Regimes:
        error = 1 / math.sqrt(self.periods.counts.sum() + 1)
        spread = [2 * error, 3 * error, 0.5, 0.5, 3 * error / self.record.years, error, error]
        spread += [3 * error, 0.5, 0.15, 0.15, 0.15]
        covariance, chain = np.diag(np.square(spread[: len(self.mode)])), self.mode[None]
        for steps in STAGES:
            factor = np.linalg.cholesky(covariance * 2.38**2 / len(self.mode))
            jumps = rng.standard_normal((steps, len(self.mode))) @ factor.T
            chain = kernels.metropolis(rng, chain[-1], jumps, *_as_arguments(self.periods))
            # The old share keeps the matrix positive, and shortens the jumps if none was accepted.
            covariance = np.cov(chain.T) + 0.02 * covariance
        return Regimes(chain, self.record.years / 2)

    def states(self) -> int:
        """1 or 2, by BIC. One state may have a sharper season, lest that pass for regimes."""
        penalty = math.log(len(self.record.days))
        waves = range(1, min(most_waves(self.periods), 6, len(self.periods.counts) // 4) + 1)
        one_state = [
            poisson_regression(self.periods, count).log_likelihood - (count - 1) * penalty
            for count in waves
        ]
        two_states = likelihoods.log_likelihood_of_two(self.mode, *_as_arguments(self.periods))
        if two_states - 1.5 * penalty > max(one_state):
            return 2
        if max(one_state) > one_state[0] + penalty:
            warnings.warn(
                "The season is not one smooth wave a year. Its other peaks are missing from "
                "season and intensity, and inflate busy_ratio."
            )
        return 1

    def intensity(self, states: int) -> Floats:
        """The fitted claims a year at the time of each claim."""
        moments = self.record.moments
        if states == 1:
            level, *others = poisson_regression(self.periods, waves=1).coefficients
            smooth: Floats = np.exp(level + terms_at(moments) @ others)
            return smooth
        counts, terms, width = _as_arguments(self.periods)
        level, extra = self.mode[QUIET], math.expm1(self.mode[RATIO])
        means = width * np.exp(level + terms @ self.mode[TREND:])
        evidence = counts * self.mode[RATIO] - means * extra
        busy = kernels.busy_chances(evidence, *likelihoods.switching_chances(self.mode, width))
        quiet: Floats = np.exp(level + terms_at(moments) @ self.mode[TREND:])
        chances: Floats = np.interp(moments, self.periods.middles, busy)
        return quiet * (1 + extra * chances)


def _as_arguments(periods: Counts) -> tuple[Floats, Floats, float]:
    return periods.counts, periods.terms(), periods.width
