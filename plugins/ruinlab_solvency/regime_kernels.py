"""The posterior of two hidden states with a trend and a season, from counts by period.

A point holds the log of the quiet state's claims a year, the log of the busy state's ratio to
that, the logs of the rates of leaving the quiet and the busy state, the trend, and the
coefficients of the season's cosine and sine.
"""

import math

import numpy as np
from numpy.random import Generator

from ruinlab_core import Floats, kernel

QUIET, RATIO, LEAVE_QUIET, LEAVE_BUSY, TREND, COSINE, SINE = range(7)
MOST_RATIO = 100.0
TREND_SCALE, SEASON_SCALE = 0.1, 0.3


@kernel
def switching_chances(point: Floats, width: float) -> tuple[float, float]:
    """Of leaving the quiet and the busy state from one period to the next."""
    up, down = math.exp(point[LEAVE_QUIET]), math.exp(point[LEAVE_BUSY])
    factor = -math.expm1(-(up + down) * width) / (up + down)
    return up * factor, down * factor


@kernel
def log_likelihood(point: Floats, counts: Floats, terms: Floats, width: float) -> float:
    """Over the paths that switch at least once, and without the factorials of the counts.

    A state that the record never visits could have any intensity, and would inflate the limits.
    """
    up, down = switching_chances(point, width)
    always_quiet, always_busy, quiet, busy = down / (up + down), up / (up + down), 0.0, 0.0
    level, extra = point[QUIET] + math.log(width), math.expm1(point[RATIO])
    trend, cosine, sine, total = point[TREND], point[COSINE], point[SINE], 0.0
    for i in range(len(counts)):
        if i:
            rising, falling = (quiet + always_quiet) * up, (busy + always_busy) * down
            quiet, busy = quiet * (1 - up) + falling, busy * (1 - down) + rising
            always_quiet, always_busy = always_quiet * (1 - up), always_busy * (1 - down)
        log_mean = level + trend * terms[i, 0] + cosine * terms[i, 1] + sine * terms[i, 2]
        mean = math.exp(log_mean)
        evidence = counts[i] * point[RATIO] - mean * extra
        total += counts[i] * log_mean - mean + max(evidence, 0.0)
        odds = math.exp(-abs(evidence))
        if_quiet, if_busy = (odds, 1.0) if evidence > 0 else (1.0, odds)
        quiet, always_quiet = quiet * if_quiet, always_quiet * if_quiet
        busy, always_busy = busy * if_busy, always_busy * if_busy
        if i % 8 == 0:
            scale = quiet + busy + always_quiet + always_busy
            quiet, busy = quiet / scale, busy / scale
            always_quiet, always_busy = always_quiet / scale, always_busy / scale
            total += math.log(scale)
    return total + math.log(quiet + busy) if quiet + busy > 0 else -math.inf


@kernel
def log_posterior(point: Floats, counts: Floats, terms: Floats, width: float) -> float:
    """Spells last from two periods to the whole record.

    Trend and season have Student priors with 4 degrees of freedom, which a strong one overrules.
    """
    slowest, fastest = -math.log(len(counts) * width), -math.log(2 * width)
    if not (
        0 <= point[RATIO] <= math.log(MOST_RATIO)
        and slowest <= point[LEAVE_QUIET] <= fastest
        and slowest <= point[LEAVE_BUSY] <= fastest
    ):
        return -math.inf
    trend = (point[TREND] / TREND_SCALE) ** 2
    season = (point[COSINE] ** 2 + point[SINE] ** 2) / SEASON_SCALE**2
    prior: float = -point[RATIO] - 2.5 * math.log1p(trend / 4) - 3 * math.log1p(season / 4)
    return prior + log_likelihood(point, counts, terms, width)


@kernel
def climb(point: Floats, steps: Floats, counts: Floats, terms: Floats, width: float) -> float:
    """Moves `point` to a mode by compass search, and returns the log posterior there.

    It only compares heights, so rounding errors, which differ between machines, do not steer it.
    """
    height, steps = log_posterior(point, counts, terms, width), steps.copy()
    for _ in range(60):
        for axis in range(len(point)):
            old = point[axis]
            point[axis] = old + steps[axis]
            tried = log_posterior(point, counts, terms, width)
            if tried > height + 1e-4:
                height = tried
                steps[axis] *= 2
            else:
                point[axis] = old
                steps[axis] *= -0.7
    return height


@kernel
def metropolis(
    rng: Generator, start: Floats, jumps: Floats, counts: Floats, terms: Floats, width: float
) -> Floats:
    """A random walk that proposes each row of `jumps` in turn."""
    chain = np.empty_like(jumps)
    point, proposal = start.copy(), start.copy()
    height = log_posterior(point, counts, terms, width)
    for step in range(len(jumps)):
        for axis in range(len(point)):
            proposal[axis] = point[axis] + jumps[step, axis]
        tried = log_posterior(proposal, counts, terms, width)
        if height - tried < rng.standard_exponential():
            point, proposal, height = proposal, point, tried
        for axis in range(len(point)):
            chain[step, axis] = point[axis]
    return chain


@kernel
def busy_chances(evidence: Floats, up: float, down: float) -> Floats:
    """Each period's chance of the busy state, from all periods' log likelihood ratios for it."""
    filtered, predicted = np.empty(len(evidence)), up / (up + down)
    for i in range(len(evidence)):
        filtered[i] = 1 / (1 + (1 / predicted - 1) * math.exp(min(-evidence[i], 700.0)))
        predicted = up + filtered[i] * (1 - up - down)
    chances = filtered.copy()
    for i in range(len(evidence) - 2, -1, -1):
        predicted, later = up + filtered[i] * (1 - up - down), chances[i + 1]
        chances[i] *= (1 - down) * later / predicted + down * (1 - later) / (1 - predicted)
    return chances
