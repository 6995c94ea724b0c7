"""The capital, the chance of ruin and the total claims within a horizon, by simulation.

Every draw of the model runs on a few paths. Those near the median and near the limits then run on
eight times as many.
"""

import math
from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

from ruinlab_core import Floats, InputError, critical_value

from . import kernels
from .amounts import CELL_MASSES, ClaimLaws
from .limits import Estimate, ranked, widened
from .regimes import Regimes
from .terms import Terms

BATCH = 250
RUINS = 10
"""The ruins that a draw's first paths are expected to hold."""
REFINEMENT = 8
STEPS_A_YEAR = 64
MOST_SWITCHES_A_YEAR = 14
MOST_CLAIMS = 1e12
Rows = NDArray[np.intp]


@dataclass(frozen=True)
class Outlook:
    """What each draw of the model says of the horizon."""

    models: kernels.Models
    claim_counts: Floats
    means: Floats
    """Of a retained claim."""
    unpriced: NDArray[np.bool_]
    """Where the premium or the cost of reinsurance rests on an infinite mean."""
    horizon: float
    seed: int

    @classmethod
    def of(cls, rng: Generator, regimes: Regimes, laws: ClaimLaws, terms: Terms) -> Self:
        horizon = terms.horizon
        assert horizon is not None
        times = np.linspace(0, 1, STEPS_A_YEAR * math.ceil(horizon) + 1)
        factors = regimes.factors(horizon * (times[1:] + times[:-1]) / 2)
        exposure = np.cumsum(np.pad(factors, ((0, 0), (1, 0))), axis=1)
        years = horizon * factors.mean(axis=1)
        exposure /= exposure[:, -1:]
        counts = regimes.intensities * years[:, None]
        if not counts.max() < MOST_CLAIMS:
            raise InputError(f"the fitted trend explodes within {horizon:g} years. Lower horizon.")

        table = laws.table(terms.cap)
        means, claim_counts = table @ CELL_MASSES, regimes.mean_intensity * years
        gross = means if terms.retention is None else laws.table() @ CELL_MASSES
        income = terms.income(horizon, claim_counts * gross, claim_counts * means)
        unpriced = ~np.isfinite(income)
        earned = np.array([np.interp(times, shares, times) for shares in exposure])
        earned *= np.where(unpriced, 0, income)[:, None]
        table[:, -1] = np.where(np.isfinite(means), table[:, -1], table[:, -2])
        chain = horizon * regimes.leaving, regimes.shares, regimes.switches
        models = kernels.Models(table, *_moments_below(table), counts, *chain, exposure, earned)
        return cls(models, claim_counts, means, unpriced, horizon, int(rng.integers(2**63)))

    def paths(self, rows: Rows, count: int) -> "Paths":
        """A path's random numbers depend on neither the rows nor the count."""
        models = kernels.Models(*(each[rows] for each in self.models))
        switches = MOST_SWITCHES_A_YEAR * self.horizon
        batches = []
        for batch in range(math.ceil(count / BATCH)):
            rng = np.random.default_rng([self.seed, batch])
            starts = rng.random(BATCH)
            spells = rng.standard_exponential((BATCH, int(switches + 6 * math.sqrt(switches)) + 5))
            spells[:, -1] = np.inf
            choices = np.column_stack([starts, rng.spawn(1)[0].random(spells.shape)])
            blocks = kernels.draw_blocks(rng, BATCH, 1.001 * models.counts.max())
            batches.append(kernels.simulate(models, blocks, choices, spells))
        losses, totals, largest = np.concatenate(batches, axis=2)
        losses[self.unpriced[rows]] = np.inf
        return Paths(self, rows, np.sort(losses), totals, largest)


@dataclass(frozen=True)
class Paths:
    """Simulated horizons: a row for each of the draws in `rows`. The largest losses are sorted."""

    outlook: Outlook
    rows: Rows
    losses: Floats
    totals: Floats
    largest_claims: Floats

    def ruin(self, grid: Floats) -> Floats:
        survivors = np.array([np.searchsorted(row, grid, "right") for row in self.losses])
        chances: Floats = 1 - survivors / self.losses.shape[1]
        return chances

    def values_at_risk(self, chance: float) -> tuple[Floats, Floats]:
        """The total that is exceeded with that chance, and the mean of the totals beyond it.

        The part of a single claim that exceeds the first is too rare to simulate, so it is
        replaced by its expected value.
        """
        value = _exceeded(np.sort(self.totals), chance)[:, None]
        capped = self.totals - np.maximum(self.largest_claims - value, 0)
        table = self.outlook.models.table[self.rows]
        beyond = np.maximum(table - value, 0) @ CELL_MASSES * self.outlook.claim_counts[self.rows]
        tail_value = value[:, 0] + (np.maximum(capped - value, 0).mean(axis=1) + beyond) / chance
        return value[:, 0], np.where(np.isfinite(self.outlook.means[self.rows]), tail_value, np.inf)


class Simulation:
    """Estimates, with limits from the draws that are `rank` places from either end."""

    def __init__(self, outlook: Outlook, chance: float, rank: int | None) -> None:
        self.chance, self.rank = chance, rank
        draws, count = len(outlook.means), math.ceil(RUINS / min(chance, 0.01))
        self.rough = outlook.paths(np.arange(draws), count)
        ruins = chance * self.rough.losses.shape[1]
        around_quantile = self.rough.losses[:, -round(1.6 * ruins) : -round(0.5 * ruins)]
        order = np.argsort(around_quantile.mean(axis=1), kind="stable")
        places = [np.arange(-2, 3) + draws // 2]
        if rank is not None:
            near_limit = np.arange(max(rank - 6, 0), rank + 5)
            places += [near_limit, draws - 1 - near_limit]
        self.fine = outlook.paths(order[np.concatenate(places)], REFINEMENT * count)

    def capital(self) -> Estimate[float]:
        capitals = _exceeded(self.fine.losses, self.chance)
        value = float(np.median(capitals[:5]))
        if self.rank is None:
            return Estimate(value)
        low, high = np.split(capitals[5:], 2)
        place = min(self.rank, 6)
        limits = float(np.sort(low)[place - 1]), float(np.sort(high)[-place])
        return widened(Estimate(value, *limits), self._error(self.fine.losses[:5]))

    def ruin(self, grid: Floats) -> Estimate[Floats]:
        """Its limits are widened to those of a binomial share, so that none is 0 by chance."""
        from scipy.special import betaincinv

        fine = self.fine.ruin(grid)
        value: Floats = np.median(fine[:5], axis=0)
        if self.rank is None:
            return Estimate(value)
        chances = self.rough.ruin(grid)
        chances[self.fine.rows] = fine
        chances.sort(axis=0)
        paths = self.fine.losses.shape[1]
        low = paths * np.minimum(chances[self.rank - 1], value)
        high = paths * np.maximum(chances[-self.rank], value)
        lower = np.where(low > 0, betaincinv(low, paths - low + 1, 0.16), 0.0)
        upper = np.where(high < paths, betaincinv(high + 1, paths - high, 0.84), 1.0)
        return Estimate(value, lower, upper)

    def values_at_risk(self) -> list[Estimate[float]]:
        """From all draws' first paths, less the error that the middle five show those to share."""
        rough, fine = (each.values_at_risk(self.chance) for each in (self.rough, self.fine))
        error = self._error(np.sort(self.fine.totals[:5]))
        estimates = []
        for first, second in zip(rough, fine, strict=True):
            before, after = first[self.fine.rows[:5]], second[:5]
            usable = np.isfinite(before) & (before > 0)
            correction = np.median(after[usable] / before[usable]) if usable.any() else 1.0
            estimates.append(widened(ranked(first * correction, self.rank), error))
        return estimates

    def _error(self, ordered: Floats) -> float:
        """Half the log ratio of the order statistics that bound the simulated quantile."""
        margin = critical_value(0.95) * math.sqrt(self.chance / ordered.shape[1])
        high, low = (np.median(_exceeded(ordered, self.chance + x)) for x in (-margin, margin))
        return math.log(high / low) / 2 if 0 < low <= high < math.inf else 0.0


def _exceeded(ordered: Floats, chance: float) -> Floats:
    """In each sorted row, the smallest value that no more than this share exceeds."""
    return ordered[:, -1 - math.floor(chance * ordered.shape[1] + 1e-9)]


def _moments_below(table: Floats) -> tuple[Floats, Floats]:
    """A claim in a cell is above half of that cell's mass."""

    def below(values: Floats) -> Floats:
        sums: Floats = np.cumsum(values * CELL_MASSES, axis=-1) - values * CELL_MASSES / 2
        return sums

    mass = below(np.ones(len(CELL_MASSES)))
    mean = below(table) / mass
    return mean, np.sqrt(np.maximum(below(table**2) / mass - mean**2, 0))
