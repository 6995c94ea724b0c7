"""The capital for a horizon or for ever, tests of a claims file, and its arrivals."""

import math
import warnings
from typing import Annotated

import numpy as np
from annotated_types import Ge, Gt, Le, Lt
from numpy.random import Generator

from ruinlab_core import (
    Auto,
    Floats,
    InputError,
    NonNegativeFloat,
    PositiveFloat,
    Probability,
    finite_grid,
    revision,
)

from . import diagnostics
from .amounts import ClaimLaws, checked_claims, policy_limit
from .horizon import Outlook, Simulation
from .inversion import Cells, Ruin
from .limits import (
    CAUTIOUS,
    DRAWS,
    Estimate,
    automatic_grid,
    central,
    length,
    rank_of_limits,
    ranked,
)
from .outputs import Arrivals, Capital, Checks, SteadyCapital
from .record import Record
from .regimes import RegimeFit
from .terms import Terms
from .third_state import warn_of_third_state, with_enough_states

Loading = Annotated[float, Gt(-1), Lt(math.inf)]


@revision(1)
def capital(
    time: Floats,
    claims: Floats,
    rng: Generator,
    *,
    loading: Loading | None = None,
    premium: PositiveFloat | None = None,
    horizon: Annotated[float, Gt(0), Le(50)] = 1.0,
    ruin_probability: Annotated[float, Ge(0.001), Le(0.5)] = 0.01,
    retention: PositiveFloat | None = None,
    reinsurer_loading: Loading | None = None,
    limit: PositiveFloat | Auto | None = "auto",
    resolution: NonNegativeFloat = 0.0,
    grid: Floats | Auto = "auto",
    level: Probability | None = 0.95,
) -> Capital:
    """The capital that is lost within `horizon` years of the last claim with `ruin_probability`.

    `time` is in days, rounded to `resolution` days. Give either `premium` (a year) or `loading`,
    its margin over the expected claims. A reinsurer pays each claim's part above `retention`, for
    its expected value plus `reinsurer_loading`. `limit` is the most that a policy pays for one
    claim; `auto` finds it from ties at the largest amount.

    `ruin` is the chance of ruin from each capital of `grid`. `expected_claims`, `value_at_risk` and
    `tail_value_at_risk` describe the horizon's total of retained claims. `rate` is the claims a
    year at the end of the record, `trend` its log growth a year, and `tail_index` the generalised
    Pareto shape of the largest claims. `level` is that of the limits.

    Assumes that the file holds every claim of its period, each on one row, at its final amount and
    today's prices; that amounts are independent of each other and of the dates; that the trend and
    season continue; that busy spells come as in the record, whether or not one is under way, and
    none busier than it clearly shows; and an even premium, with no interest or expenses. With
    `loading` the premium follows the true expected claims, so give `premium` if it is fixed.
    """
    terms = Terms(horizon, ruin_probability, loading, premium, retention, reinsurer_loading)
    rank = rank_of_limits(level, CAUTIOUS)
    capitals = None if isinstance(grid, str) else finite_grid(grid, ge=0)
    record = Record.of(time, resolution)
    claims = checked_claims(claims, len(record.days))
    limit = policy_limit(claims, limit)

    laws = ClaimLaws.drawn(rng, claims, limit, DRAWS)
    regimes = with_enough_states(RegimeFit.of(record)).sample(rng)
    outlook = Outlook.of(rng, regimes.thinned(DRAWS), laws, terms)
    simulation = Simulation(outlook, ruin_probability, rank)
    needed = simulation.capital()
    expected = ranked(outlook.claim_counts * outlook.means, rank)
    value_at_risk, tail_value_at_risk = simulation.values_at_risk()
    if capitals is None:
        capitals = automatic_grid(needed.value, claims)

    diagnostics.warn_of(diagnostics.of_amounts(record, claims))
    diagnostics.warn_of_batches(record)
    diagnostics.warn_of_late_reports(record)
    _warn_if_unbounded(needed, "the tail may be so heavy that a claim has no finite mean")
    terms.warn_if_doubtful(claims.sum() / record.years)
    if record.years < max(horizon, 2.5):
        warnings.warn(
            f"A record of {record.years:.1f} years says little of the trend and the busy spells "
            "within this horizon, so the limits may be too narrow."
        )
    return Capital(
        *needed,
        *expected,
        *value_at_risk,
        *tail_value_at_risk,
        *central(regimes.rate, level, CAUTIOUS),
        *central(regimes.trend, level, CAUTIOUS),
        *ranked(laws.tail_indices, rank),
        *simulation.ruin(capitals),
        capitals,
        limit,
    )


@revision(1)
def steady_capital(
    claims: Floats,
    time: Floats | None = None,
    *,
    rng: Generator,
    loading: Loading | None = None,
    premium: PositiveFloat | None = None,
    horizon: PositiveFloat | None = None,
    years: PositiveFloat | None = None,
    ruin_probability: Annotated[float, Ge(0.0001), Le(0.5)] = 0.01,
    limit: PositiveFloat | Auto | None = "auto",
    grid: Floats | Auto = "auto",
    level: Probability | None = 0.95,
) -> SteadyCapital:
    """The capital under steady arrivals, for claims without dates or for an unlimited horizon.

    `horizon` is in years, and unlimited if left out. A `horizon` or a `premium` needs the length
    of the record: `years`, or else the column `time` in days, which also lets the assumptions be
    tested. The other parameters and the outputs are those of `solvency.capital`.

    Assumes that claims come singly at one constant rate, with independent amounts of one law at
    today's prices; and an even premium, with no interest or expenses. Busy spells can multiply the
    capital, and cannot be seen without dates: if you have them, use `solvency.capital`.
    """
    terms = Terms(horizon, ruin_probability, loading, premium)
    rank = rank_of_limits(level)
    capitals = None if isinstance(grid, str) else finite_grid(grid, ge=0)
    record = None if time is None else Record.of(time, 0.0)
    claims = checked_claims(claims, None if record is None else len(record.days))
    limit = policy_limit(claims, limit)

    laws = ClaimLaws.drawn(rng, claims, limit, DRAWS)
    cells = Cells.of_draws(laws)
    if horizon is None and premium is None:
        counts = np.ones(DRAWS)
    elif years is not None:
        counts = rng.standard_gamma(len(claims) + 0.5, DRAWS) / years * (horizon or 1)
    elif record is not None:
        # The first and the last claim only mark the ends of the record.
        counts = rng.standard_gamma(len(claims) - 1, DRAWS) / record.years * (horizon or 1)
    else:
        raise InputError("a horizon or a premium needs years, the length of the record. Give it.")
    income = terms.income(horizon or 1, counts * cells.means, counts * cells.means)
    ruin = Ruin(cells, counts, income, for_ever=horizon is None, smallest=ruin_probability)
    places = [DRAWS // 2] if rank is None else [DRAWS // 2, rank - 1, DRAWS - rank]
    needed = Estimate(*(ruin.capital(ruin_probability, place) for place in places))
    if capitals is None:
        capitals = automatic_grid(needed.value, claims)
    curves = np.sort([ruin(each) for each in capitals]).T

    if record is not None:
        diagnostics.warn_of(
            diagnostics.of_arrivals(record) | diagnostics.of_amounts(record, claims)
        )
    _warn_if_unbounded(
        needed, "the tail may be too heavy, or the premium too low, for this horizon"
    )
    span = years or (record.years if record else None)
    terms.warn_if_doubtful(claims.sum() / span if span else None)
    tail_index = ranked(laws.tail_indices, rank)
    return SteadyCapital(*needed, *tail_index, *Estimate(*curves[places]), capitals, limit)


@revision(1)
def checks(time: Floats, claims: Floats, *, resolution: NonNegativeFloat = 0.0) -> Checks:
    """Tests for steady arrivals and independent, light-tailed amounts. Each warns below p = 0.01.

    `time` is in days, rounded to `resolution` days. `clustering` is the variance of the counts
    over their mean, `trend` their log growth a year, and `season` the amplitude of their log.
    `drift` is the rank correlation of amount and date, `spells` an F ratio of the amounts between
    quarters, and `heavy_tail` the likelihood ratio of a Pareto against an exponential tail.

    Assumes that the file holds every claim of its period. No warning is no proof: most files of
    1,000 claims pass with busy spells that double the capital. `solvency.capital` allows for them
    whether or not a test finds them.
    """
    record = Record.of(time, resolution)
    claims = checked_claims(claims, len(record.days))
    findings = diagnostics.of_arrivals(record) | diagnostics.of_amounts(record, claims)
    findings |= diagnostics.of_tail(claims)
    diagnostics.warn_of(findings)
    return Checks(*(float(number) for finding in findings.values() for number in finding))


@revision(1)
def arrivals(
    time: Floats,
    rng: Generator,
    *,
    resolution: NonNegativeFloat = 0.0,
    level: Probability | None = 0.95,
) -> Arrivals:
    """Tells busy spells from a trend and a season, and fits the `intensity` (claims a year).

    `time` is in days, rounded to `resolution` days. `states` is 2 if the record shows busy spells,
    and otherwise 1. `rate` is the claims a year at the end of the record, `trend` its log growth a
    year, and `season` the amplitude of its log. Busy spells multiply it by `busy_ratio`, and last
    `busy_years` on average, with `quiet_years` between them. All limits, at `level`, allow for two
    states: with `states` = 1 they say which spells the record cannot rule out.

    Assumes that the file holds every claim of its period; that claims come singly; a constant
    growth rate; a season of one smooth wave a year; and at most two states, whose spells last a
    month or more on average.
    """
    record = Record.of(time, resolution)
    fit = RegimeFit.of(record)
    regimes, states = fit.sample(rng), fit.states()
    ratio = central(regimes.intensities[:, 1] / regimes.intensities[:, 0], level)
    if states == 1 and level is not None:
        ratio = ratio._replace(lower=1.0)
    diagnostics.warn_of_batches(record)
    diagnostics.warn_of_late_reports(record)
    if states == 2:
        warn_of_third_state(fit)
    return Arrivals(
        float(states),
        *central(regimes.rate, level, CAUTIOUS),
        *central(regimes.trend, level, CAUTIOUS),
        *length(regimes.season, level),
        *ratio,
        *central(1 / regimes.leaving[:, 0], level),
        *central(1 / regimes.leaving[:, 1], level),
        fit.intensity(states),
    )


def _warn_if_unbounded(needed: Estimate[float], reason: str) -> None:
    if math.inf in needed:
        warnings.warn(f"These data cannot bound the capital: {reason}. Set limit if there is one.")
