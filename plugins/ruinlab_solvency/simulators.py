"""Dated claims with hidden regimes, a trend, a season, batches and a policy limit."""

import math
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Annotated

import numpy as np
from annotated_types import Ge, Le
from numpy.random import Generator
from numpy.typing import NDArray

from ruinlab_core import (
    Floats,
    InputError,
    Law,
    NonNegativeFloat,
    PositiveFloat,
    PositiveInt,
    revision,
)

from . import direct
from .inversion import Cells, Ruin
from .record import YEAR
from .terms import Terms

EXPONENTIAL = Law("expon")
CLAIMS_AT_ONCE = 10**6
FEWEST_RUINS = 10


@revision(1)
@dataclass(frozen=True)
class Claims:
    """The columns `time` (whole days) and `claims` over a record of `years`.

    In state i, events come at `intensity[i]` a year, times exp(`trend`·(t − `years`/2) +
    `season`·cos 2π(t − `peak`)) at t years. The states follow a stationary Markov chain, whose
    `generator` has the rates a year of switching. An event brings a geometric number of claims
    with mean `batch`. Amounts follow `claim_law`, cut at `limit`.

    True values for a horizon come from `paths` simulated horizons that follow the record.
    """

    years: PositiveFloat = 10.0
    intensity: tuple[PositiveFloat, ...] = (100.0,)
    generator: tuple[tuple[float, ...], ...] = ((0.0,),)
    trend: Annotated[float, Ge(-1), Le(1)] = 0.0
    season: NonNegativeFloat = 0.0
    peak: Annotated[float, Ge(0), Le(1)] = 0.15
    batch: Annotated[float, Ge(1), Le(1000)] = 1.0
    claim_law: Law = EXPONENTIAL
    limit: PositiveFloat | None = None
    paths: PositiveInt = 100_000

    def __post_init__(self) -> None:
        states = len(self.intensity)
        if not states or [len(row) for row in self.generator] != [states] * states:
            raise InputError(
                f"generator must have a row and a column for each of the {states} values of "
                "intensity, such as [[-1, 1], [3, -3]] for two."
            )
        rates = np.array(self.generator)
        switches = rates - np.diag(np.diag(rates))
        if (switches < 0).any() or not np.allclose(rates.sum(axis=1), 0):
            raise InputError("generator must have rates of 0 or more, in rows that add up to 0.")
        if not np.linalg.matrix_power(np.eye(states) + (switches > 0), states).all():
            raise InputError("generator must let every state lead to every other.")
        if self.claim_law.support()[0] < 0 or not self.claim_law.sf(0) > 0:
            raise InputError("claim_law must be a law of positive amounts, such as {law: expon}.")

    def draw(self, rng: Generator) -> dict[str, Floats]:
        times, _ = self._arrivals(rng, 1, 0.0, self.years)
        claims = np.minimum(self.claim_law.sample(rng, len(times)), self._cap(None))
        return {"time": np.floor(times * YEAR), "claims": claims}

    def true_states(self) -> float:
        return len(self.intensity)

    def true_rate(self) -> float:
        return self._mean_rate * math.exp(self.trend * self.years / 2) * float(np.i0(self.season))

    def true_trend(self) -> float:
        return self.trend

    def true_season(self) -> float:
        return self.season

    def true_busy_ratio(self) -> float | None:
        return max(self.intensity) / min(self.intensity) if len(self.intensity) <= 2 else None

    def true_quiet_years(self) -> float | None:
        return self._spell_years(int(np.argmin(self.intensity)))

    def true_busy_years(self) -> float | None:
        return self._spell_years(int(np.argmax(self.intensity)))

    def true_tail_index(self) -> float | None:
        """Only for the laws whose excesses are exactly generalised Pareto."""
        name, parameters = self.claim_law.name, self.claim_law.parameters
        if name in ("lomax", "pareto"):
            return 1 / float(parameters["c" if name == "lomax" else "b"])
        return {"expon": 0.0, "genpareto": parameters.get("c")}.get(name)

    def true_expected_claims(self, horizon: float, retention: float | None = None) -> float:
        return self._expected_count(horizon) * self._mean_claim(self._cap(retention))

    def true_capital(
        self,
        horizon: float | None,
        ruin_probability: float,
        loading: float | None,
        premium: float | None,
        retention: float | None = None,
        reinsurer_loading: float | None = None,
    ) -> float | None:
        terms = Terms(horizon, ruin_probability, loading, premium, retention, reinsurer_loading)
        if horizon is None:
            ruin = self._endless_ruin(terms)
            return ruin.capital(ruin_probability, 0) if ruin else None
        return self._exceeded(_outcomes(self, terms)[0], ruin_probability)

    def true_ruin(
        self,
        grid: Floats,
        horizon: float | None,
        ruin_probability: float,
        loading: float | None,
        premium: float | None,
        retention: float | None = None,
        reinsurer_loading: float | None = None,
    ) -> Floats | None:
        terms = Terms(horizon, ruin_probability, loading, premium, retention, reinsurer_loading)
        if horizon is None:
            ruin = self._endless_ruin(terms)
            return np.concatenate([ruin(each) for each in grid]) if ruin else None
        ruins = (_outcomes(self, terms)[0][:, None] > grid).sum(axis=0)
        return np.where(ruins >= FEWEST_RUINS, ruins / self.paths, np.nan)

    def true_value_at_risk(
        self, horizon: float, ruin_probability: float, retention: float | None = None
    ) -> float | None:
        terms = Terms(horizon, ruin_probability, 0.0, None, retention)
        return self._exceeded(_outcomes(self, terms)[1], ruin_probability)

    def true_tail_value_at_risk(
        self, horizon: float, ruin_probability: float, retention: float | None = None
    ) -> float | None:
        """The part of a single claim above the value at risk is replaced by its expected value."""
        value = self.true_value_at_risk(horizon, ruin_probability, retention)
        if value is None:
            return None
        _, totals, largest = _outcomes(self, Terms(horizon, ruin_probability, 0.0, None, retention))
        excess = np.maximum(totals - np.maximum(largest - value, 0) - value, 0).mean()
        cap = self._cap(retention)
        beyond = max(self._mean_claim(cap) - self._mean_claim(min(cap, value)), 0)
        return value + float(excess + self._expected_count(horizon) * beyond) / ruin_probability

    @cached_property
    def _stationary(self) -> Floats:
        shares: Floats = np.linalg.solve(
            np.array(self.generator).T + 1, np.ones(len(self.intensity))
        )
        return shares

    @property
    def _mean_rate(self) -> float:
        return self.batch * float(self._stationary @ self.intensity)

    def _spell_years(self, state: int) -> float | None:
        return -1 / self.generator[state][state] if len(self.intensity) == 2 else None

    def _cap(self, retention: float | None) -> float:
        return min(self.limit or math.inf, retention or math.inf)

    def _mean_claim(self, cap: float) -> float:
        return float(Cells.of_law(self.claim_law, cap).means[0])

    def _expected_count(self, horizon: float) -> float:
        times = self.years + horizon * (np.arange(10_000) + 0.5) / 10_000
        logs = self.trend * (times - self.years / 2)
        logs += self.season * np.cos(2 * np.pi * (times - self.peak))
        return self._mean_rate * horizon * float(np.exp(logs).mean())

    def _exceeded(self, values: Floats, chance: float) -> float | None:
        if chance * self.paths < FEWEST_RUINS:
            return None
        return float(np.quantile(values, 1 - chance, method="inverted_cdf"))

    def _endless_ruin(self, terms: Terms) -> Ruin | None:
        if len(self.intensity) > 1 or self.trend or self.season or self.batch > 1:
            return None
        cells, rates = Cells.of_law(self.claim_law, self._cap(None)), np.array([self._mean_rate])
        income = terms.income(1, rates * cells.means, rates * cells.means)
        return Ruin(cells, rates, income, for_ever=True, smallest=terms.ruin_probability)

    def _arrivals(
        self, rng: Generator, paths: int, start: float, end: float
    ) -> tuple[Floats, NDArray[np.int64]]:
        """The times of the claims of several paths, joined, and each path's count."""
        states = rng.choice(len(self.intensity), paths, p=self._stationary)
        intensity, generator = np.array(self.intensity, float), np.array(self.generator, float)
        shape = float(self.trend), self.years / 2, float(self.season), float(self.peak)
        times, counts = direct.event_times(
            rng, states, intensity, generator, shape, float(start), float(end)
        )
        if self.batch == 1:
            return times, counts
        sizes = rng.geometric(1 / self.batch, len(times))
        ends = np.append(0, np.cumsum(sizes))[np.cumsum(counts)]
        return np.repeat(times, sizes), np.diff(ends, prepend=0)


@lru_cache(maxsize=4)
def _outcomes(model: Claims, terms: Terms) -> Floats:
    """The largest loss, the total and the largest claim of each horizon, from a fixed stream."""
    horizon, cap = terms.horizon, model._cap(terms.retention)
    assert horizon is not None
    gross, retained = (
        model.true_expected_claims(horizon, each) for each in (None, terms.retention)
    )
    income = float(terms.income(horizon, np.array(gross), np.array(retained)))
    rng, parts = np.random.default_rng(0), []
    at_once = math.ceil(CLAIMS_AT_ONCE / model._expected_count(horizon))
    for done in range(0, model.paths, at_once):
        paths = min(at_once, model.paths - done)
        times, counts = model._arrivals(rng, paths, model.years, model.years + horizon)
        claims = np.minimum(model.claim_law.sample(rng, len(times)), cap)
        parts.append(direct.outcomes(times - model.years, claims, counts, float(horizon), income))
    results = np.concatenate(parts, axis=1)
    if not math.isfinite(income):
        results[0] = np.inf
    return results
