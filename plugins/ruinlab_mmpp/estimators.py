"""Maximum likelihood for a given number of states, and the choice of that number."""

import warnings
from typing import Annotated, Literal, NamedTuple

import numpy as np

from ruinlab_core import (
    Along,
    Auto,
    Floats,
    InputError,
    NonNegativeFloat,
    PositiveFloat,
    PositiveInt,
    Probability,
    finite_column,
    revision,
)

from .climbing import Climber
from .doubts import warn_of_doubts
from .model import Ints
from .observations import Observations, Severity, claims_of, gaps_of
from .outputs import Fit, bic, described

Initial = Literal["free", "stationary"]

_TIES = (
    "column time has so many ties that one state's intensity runs to infinity. Set resolution "
    "to the step to which the times are rounded, such as 1 for dates counted in days."
)


class Selection(NamedTuple):
    states: float
    bic: Annotated[Floats, Along("candidate")]
    candidate: Ints


@revision(2)
def em(
    time: Floats,
    claims: Floats | None = None,
    *,
    states: PositiveInt = 2,
    severity: Severity = "pareto",
    known_location: NonNegativeFloat | Auto = "auto",
    resolution: NonNegativeFloat = 0.0,
    initial: Initial = "free",
    level: Probability | None = 0.95,
    tolerance: PositiveFloat = 1e-8,
    max_iterations: PositiveInt = 2000,
) -> Fit:
    """Fits hidden regimes to the times of events and, if given, their claims (n, or n × line).

    States are numbered by increasing `intensity`. A `pattern` is the set of lines that an event
    hits, coded as the sum of 2^(line − 1); a claim of 0 is no claim.

    `severity` is the law of the amounts: `pareto`, that law mixed with a light body
    (`gamma_pareto`, `weibull_pareto`), or `none` to use only which lines are hit.
    `known_location` is where the Pareto law starts; `auto` is just below the smallest claim.
    `resolution` is the step to which times are rounded: 1 for dates counted in days.
    `initial` is the law of the first state: estimated (`free`) or `stationary`.
    `level` is that of the intervals. Each start of EM stops when the log-likelihood moves by
    less than `tolerance`, or after `max_iterations`.

    Assumes that only the hidden state changes the rate and the amounts: no trend, no season, no
    inflation and no batches of events. The intervals need many switches, and take the number of
    states as known.
    """
    time = finite_column(time, "time")
    data = _observed(time, claims, states, severity, known_location, resolution)
    summit = Climber(data, initial == "stationary", tolerance, max_iterations).best(states)
    if summit is None:
        raise InputError(_TIES)
    if not summit.converged:
        warnings.warn("The fit has not converged. Raise max_iterations, or fit a simpler model.")
    warn_of_doubts(summit.point, data, time, resolution)
    return described(summit, data, severity, level)


@revision(2)
def select(
    time: Floats,
    claims: Floats | None = None,
    *,
    max_states: PositiveInt = 4,
    severity: Severity = "pareto",
    known_location: NonNegativeFloat | Auto = "auto",
    resolution: NonNegativeFloat = 0.0,
    initial: Initial = "free",
    level: Probability | None = 0.95,
    tolerance: PositiveFloat = 1e-8,
    max_iterations: PositiveInt = 2000,
) -> Selection:
    """The number of states, from 1 to `max_states`, whose fit has the smallest `bic`.

    The other parameters are those of `mmpp.em`, so that one setting serves both; `level` has
    no effect here.

    Assumes no trend, season, inflation or batches of events, any of which can pass for further
    states. A choice of one state does not show that there are no regimes.
    """
    time = finite_column(time, "time")
    data = _observed(time, claims, max_states, severity, known_location, resolution)
    climber = Climber(data, initial == "stationary", tolerance, max_iterations)
    criteria, points = np.full(max_states, np.nan), {}
    for states in range(1, max_states + 1):
        summit = climber.best(states)
        if summit is None:
            warnings.warn(f"The fit with {states} states is skipped: {_TIES}")
            continue
        criteria[states - 1], points[states] = bic(summit.point, data), summit.point
        if not summit.converged:
            warnings.warn(
                f"The fit with {states} states has not converged, so its bic may be too high."
            )
    chosen = int(np.nanargmin(criteria)) + 1
    warn_of_doubts(points[chosen], data, time, resolution)
    return Selection(float(chosen), criteria, np.arange(1, max_states + 1))


def _observed(
    time: Floats,
    claims: Floats | None,
    states: int,
    severity: Severity,
    known_location: float | Auto,
    resolution: float,
) -> Observations:
    gaps, unit = gaps_of(time, states, resolution)
    arranged = None if claims is None else claims_of(claims, len(gaps), severity, known_location)
    return Observations(gaps, unit, arranged)
