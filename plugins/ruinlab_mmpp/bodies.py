"""The light-tailed part of a mixture: a gamma or a Weibull law."""

import math

import numpy as np

from ruinlab_core import Floats, kernel

from .model import BODY_SCALE, BODY_SHAPE, BODY_SHAPE_BOUNDS, BODY_WEIGHT, FLOOR, PROBABILITY
from .observations import GAMMA_PARETO

_MOST_STEPS = 60


@kernel
def mix_in_body(
    law: Floats, family: int, values: Floats, logs: Floats, body_shares: Floats
) -> None:
    """Turns the tail's log-densities into the mixture's, and notes the body's share of each."""
    shape, scale = law[BODY_SHAPE], law[BODY_SCALE]
    constant = math.log(law[PROBABILITY] * law[BODY_WEIGHT] / scale)
    constant += -math.lgamma(shape) if family == GAMMA_PARETO else math.log(shape)
    tail_weight = math.log(1 - law[BODY_WEIGHT])
    for row in range(len(values)):
        ratio = values[row] / scale
        logarithm = math.log(ratio)
        decay = ratio if family == GAMMA_PARETO else math.exp(shape * logarithm)
        body, tail = constant + (shape - 1) * logarithm - decay, logs[row] + tail_weight
        lesser = math.exp(-abs(body - tail))
        logs[row] = max(body, tail) + math.log(1 + lesser)
        body_shares[row] = (1.0 if body > tail else lesser) / (1 + lesser)


@kernel
def fit_body(law: Floats, family: int, values: Floats, weights: Floats, total: float) -> None:
    """Sets the body's weight, as its share of `total`, and its maximum likelihood parameters."""
    logs = np.empty(len(values))
    weight = mean = mean_log = 0.0
    for row in range(len(values)):
        logs[row] = math.log(values[row])
        weight += weights[row]
        mean, mean_log = mean + weights[row] * values[row], mean_log + weights[row] * logs[row]
    law[BODY_WEIGHT] = min(max(weight / total, FLOOR), 1 - FLOOR)
    if weight < FLOOR * total:
        return
    mean, mean_log = mean / weight, mean_log / weight
    if family == GAMMA_PARETO:
        law[BODY_SHAPE] = _gamma_shape(math.log(mean) - mean_log, law[BODY_SHAPE])
        law[BODY_SCALE] = mean / law[BODY_SHAPE]
    else:
        law[BODY_SHAPE], law[BODY_SCALE] = _weibull(
            logs, weights, weight, mean_log, law[BODY_SHAPE]
        )


@kernel
def _gamma_shape(spread: float, shape: float) -> float:
    """Solves ln a − ψ(a) = spread. The left side is close to c/a, so scaling converges fast."""
    for _ in range(_MOST_STEPS):
        # ψ's asymptotic series is exact to rounding twenty steps further on.
        far = shape + 20
        z = 1 / (far * far)
        left = math.log(shape / far) + 0.5 / far + z * (1 / 12 - z * (1 / 120 - z / 252))
        for j in range(20):
            left += 1 / (shape + j)
        previous, shape = shape, shape * left / max(spread, FLOOR)
        shape = min(max(shape, BODY_SHAPE_BOUNDS[0]), BODY_SHAPE_BOUNDS[1])
        if abs(shape - previous) < 1e-12 * shape:
            break
    return shape


@kernel
def _weibull(
    logs: Floats, weights: Floats, weight: float, mean_log: float, shape: float
) -> tuple[float, float]:
    """Newton's method on the shape's profile likelihood, which is concave."""
    top = -math.inf
    for row in range(len(logs)):
        top = max(top, logs[row]) if weights[row] > 1e-200 else top
    scale = 1.0
    for _ in range(_MOST_STEPS):
        total = first = second = 0.0
        for row in range(len(logs)):
            if weights[row] > 1e-200:
                below = logs[row] - top
                term = weights[row] * math.exp(shape * below)
                total, first = total + term, first + term * below
                second += term * below * below
        centre, scale = first / total, math.exp(top + math.log(total / weight) / shape)
        slope = 1 / shape + mean_log - top - centre
        curvature = 1 / (shape * shape) + second / total - centre * centre
        following = min(max(shape + slope / curvature, shape / 2), 2 * shape)
        following = min(max(following, BODY_SHAPE_BOUNDS[0]), BODY_SHAPE_BOUNDS[1])
        if abs(following - shape) < 1e-8 * shape:
            break
        shape = following
    return shape, scale
