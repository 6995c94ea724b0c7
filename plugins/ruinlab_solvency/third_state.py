"""Tests whether two states describe the arrivals, by how much better three fit them."""

import math
import warnings

import numpy as np

from ruinlab_core import Floats, kernel

from .regime_kernels import QUIET, RATIO, TREND
from .regimes import RegimeFit

LARGEST_GAIN = 8.0
"""Of twice the log likelihood. Records with one or two states exceed it in up to 3 of 100."""
ITERATIONS = 30


def warn_of_third_state(fit: RegimeFit) -> None:
    if gain(fit) > LARGEST_GAIN:
        warnings.warn(
            "Two levels of activity, with a trend and one yearly wave, do not describe these "
            "arrivals. The limits are likely too narrow, and a capital too low."
        )


def gain(fit: RegimeFit) -> float:
    """Twice the rise in log likelihood from splitting the quiet or the busy state."""
    quiet, busy = fit.periods.width * np.exp(np.cumsum(fit.mode[[QUIET, RATIO]]))
    starts = [quiet, busy], [0.75 * quiet, 1.3 * quiet, busy], [quiet, 0.75 * busy, 1.4 * busy]
    counts, terms = fit.periods.counts, fit.periods.terms()
    two, *three = (_fitted(np.array(x), fit.mode[TREND:].copy(), counts, terms) for x in starts)
    return 2 * (max(three) - two)


@kernel
def _fitted(means: Floats, coefficients: Floats, counts: Floats, terms: Floats) -> float:
    """The highest log likelihood that EM reaches from these states' means and these terms.

    A middle state counts only if it lasts, and differs from both others by a quarter. Otherwise it
    merely holds the periods that have a switch in them.
    """
    states, periods = len(means), len(counts)
    moves = 0.92 * np.eye(states) + 0.08 / states
    chances, predicted = np.empty((periods, states)), np.empty((periods + 1, states))
    factors, best = np.empty(periods), -math.inf
    predicted[0] = 1 / states
    for _ in range(ITERATIONS):
        total, logs = 0.0, np.log(means)
        for i in range(periods):
            shift = 0.0
            for term in range(len(coefficients)):
                shift += terms[i, term] * coefficients[term]
            factors[i], top, scale = math.exp(shift), -math.inf, 0.0
            for s in range(states):
                chances[i, s] = counts[i] * (logs[s] + shift) - means[s] * factors[i]
                top = max(top, chances[i, s])
            for s in range(states):
                chances[i, s] = predicted[i, s] * math.exp(chances[i, s] - top)
                scale += chances[i, s]
                predicted[i + 1, s] = 0
            total += top + math.log(scale)
            for s in range(states):
                chances[i, s] /= scale
                for t in range(states):
                    predicted[i + 1, t] += chances[i, s] * moves[s, t]
        best = max(best, total)

        # The small starting sums keep an unvisited state's parameters defined.
        switches = np.full((states, states), 1e-6)
        claims, exposures = 1e-6 * means, np.full(states, 1e-6)
        slopes, curvatures = np.zeros(len(coefficients)), np.ones(len(coefficients))
        for i in range(periods - 1, -1, -1):
            expected = 0.0
            for s in range(states):
                if i < periods - 1:
                    filtered, chances[i, s] = chances[i, s], 0.0
                    for t in range(states):
                        both = filtered * moves[s, t] * chances[i + 1, t] / predicted[i + 1, t]
                        switches[s, t] += both
                        chances[i, s] += both
                claims[s] += chances[i, s] * counts[i]
                exposures[s] += chances[i, s] * factors[i]
                expected += chances[i, s] * factors[i] * means[s]
            for term in range(len(coefficients)):
                slopes[term] += terms[i, term] * (counts[i] - expected)
                curvatures[term] += terms[i, term] ** 2 * expected
        for s in range(states):
            means[s] = claims[s] / exposures[s]
            moves[s] = switches[s] / switches[s].sum()
        coefficients += 0.7 * slopes / curvatures
    if states == 3 and (moves[1, 1] < 0.75 or min(means[1] / means[0], means[2] / means[1]) < 1.25):
        return -math.inf
    return best
