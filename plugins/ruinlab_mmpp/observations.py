"""A sample, checked and arranged for the fit."""

from typing import Literal, NamedTuple

import numpy as np

from ruinlab_core import Auto, Floats, InputError, finite_column

from .model import MOST_LINES, Ints

Severity = Literal["pareto", "none", "gamma_pareto", "weibull_pareto"]

# What the kernels are told in place of a severity's name. The mixtures come after PARETO.
NONE, PARETO, GAMMA_PARETO, WEIBULL_PARETO = range(4)
_FAMILIES = {
    "none": NONE,
    "pareto": PARETO,
    "gamma_pareto": GAMMA_PARETO,
    "weibull_pareto": WEIBULL_PARETO,
}
_EVENTS_PER_STATE = 5


class Groups(NamedTuple):
    """The events sorted by pattern. The p-th pattern seen has rows bounds[p] to bounds[p + 1]."""

    events: Ints
    bounds: Ints
    sizes: Ints
    """How many amounts each pattern has to fit."""
    families: Ints
    excess: Floats
    """Row × line hit: the amounts over their location."""
    body: Floats
    """What a mixture's body is the law of: the amount (gamma) or the excess (Weibull)."""


class Claims(NamedTuple):
    patterns: Ints
    """The codes of the patterns seen."""
    location: Floats
    """Pattern × line, for all patterns."""
    totals: Floats
    groups: Groups


class Observations(NamedTuple):
    gaps: Floats
    """The time before each event, 0 for the first, in units of the mean gap."""
    unit: float
    claims: Claims | None


def gaps_of(time: Floats, states: int, resolution: float) -> tuple[Floats, float]:
    """The gaps in units of their mean, and that mean."""
    if len(time) < _EVENTS_PER_STATE * states:
        raise InputError(
            f"column time has {len(time)} values, but needs {_EVENTS_PER_STATE} for each state: "
            f"{_EVENTS_PER_STATE * states} for {states}."
        )
    gaps = np.diff(time, prepend=time[0])
    if gaps.min() < 0:
        raise InputError(
            f"column time decreases in row {np.argmax(gaps < 0) + 1}. Sort the events by time."
        )
    if gaps.max() == 0:
        raise InputError("column time holds one value only. Give the time of each event.")
    if resolution:
        gaps = _spread(time, gaps, resolution)
    unit = float(gaps.sum()) / (len(gaps) - 1)
    return gaps / unit, unit


def _spread(time: Floats, gaps: Floats, resolution: float) -> Floats:
    """The gaps once the events of each recorded time lie evenly over the period that it starts."""
    first, beyond = np.searchsorted(time, time), np.searchsorted(time, time, side="right")
    delays = resolution * (np.arange(len(time)) - first + 0.5) / (beyond - first)
    spread = gaps + np.diff(delays, prepend=delays[0])
    if spread[1:].min() <= 0:
        raise InputError(
            f"resolution is {resolution:g}, but column time has values only "
            f"{gaps[gaps > 0].min():g} apart. Give the step to which the times are rounded."
        )
    return spread


def claims_of(column: Floats, n: int, severity: Severity, known_location: float | Auto) -> Claims:
    amounts = _amounts(column, n)
    lines = amounts.shape[1]
    codes = (amounts > 0) @ (1 << np.arange(lines))
    events = np.argsort(codes, kind="stable")
    patterns, starts = np.unique(codes[events], return_index=True)
    bounds = np.append(starts, n)
    sizes, families = np.zeros((2, len(patterns)), dtype=np.int64)
    groups = Groups(events, bounds, sizes, families, np.zeros((n, lines)), np.ones(n))
    location = np.full((2**lines, lines), np.nan)
    for place, pattern in enumerate(patterns):
        if pattern == 0 or severity == "none":
            continue
        rows, hit = slice(bounds[place], bounds[place + 1]), lines_of(pattern)
        family = _FAMILIES[severity] if len(hit) == 1 else PARETO
        values = amounts[events[rows]][:, hit]
        location[pattern, hit] = [_location(each, known_location, family) for each in values.T]
        sizes[place], families[place] = len(hit), family
        groups.excess[rows, : len(hit)] = values - location[pattern, hit]
        groups.body[rows] = values[:, 0] if family == GAMMA_PARETO else groups.excess[rows, 0]
    return Claims(patterns, location, amounts.sum(axis=1), groups)


def lines_of(pattern: int) -> list[int]:
    return [line for line in range(MOST_LINES) if pattern >> line & 1]


def _amounts(column: Floats, n: int) -> Floats:
    amounts = finite_column(column, "claims", ndim=(1, 2), ge=0, cure="Give 0 for no claim.")
    if len(amounts) != n:
        raise InputError(f"column claims has {len(amounts)} rows, but column time has {n}.")
    amounts = amounts.reshape(n, amounts.size // n)
    if not 1 <= amounts.shape[1] <= MOST_LINES:
        raise InputError(
            f"column claims has {amounts.shape[1]} lines, but must have from 1 to {MOST_LINES}."
        )
    return amounts


def _location(values: Floats, known: float | Auto, family: int) -> float:
    smallest = float(values.min())
    if known == "auto":
        following = float(values.min(where=values > smallest, initial=np.inf))
        return max(2 * smallest - following, smallest / 2)
    if known >= smallest and family != GAMMA_PARETO:
        raise InputError(
            f"known_location is {known:g}, but column claims holds {smallest:g}, and it must be "
            "below every claim. Lower it, or leave it at auto."
        )
    return known
