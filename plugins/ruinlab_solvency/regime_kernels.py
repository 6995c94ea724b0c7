"""The posterior of the hidden states' model: its density, its mode and a random walk on it."""

import math

import numpy as np
from numpy.random import Generator

from ruinlab_core import Floats, kernel

from .likelihoods import (
    COSINE,
    LEAVE_BUSY,
    LEAVE_QUIET,
    LEAVE_TOP,
    RATIO,
    SINE,
    TOP_RATIO,
    TREND,
    UPWARD,
    log_likelihood_of_three,
    log_likelihood_of_two,
)

MOST_RATIO = 100.0
TREND_SCALE, SEASON_SCALE = 0.1, 0.3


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
    if len(point) == TOP_RATIO:
        return prior + log_likelihood_of_two(point, counts, terms, width)
    if not (
        0 <= point[TOP_RATIO] <= math.log(MOST_RATIO)
        and slowest <= point[LEAVE_TOP] <= fastest
        and 0 < point[UPWARD:].min() <= point[UPWARD:].max() < 1
    ):
        return -math.inf
    prior -= float(point[TOP_RATIO])
    return prior + log_likelihood_of_three(point, counts, terms, width)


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
