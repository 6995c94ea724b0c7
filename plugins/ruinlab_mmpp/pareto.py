"""The weighted maximum likelihood fit of a Pareto law in one or several lines.

The unknowns are the logarithms of the k scales and, last, that of the shape ξ. With
w = excess/scale and u = 1 + ξ·Σw, the derivatives need only the weighted sums of ln u, of
q = w/u and of the products of two q.
"""

import math

import numpy as np

from ruinlab_core import Floats, kernel

from .model import SCALE, SHAPE, SHAPE_BOUNDS

_MOST_TRIALS = 100
_LONGEST_STEP = 2.0
# Newton's error after a step this short is about its square, so the step needs no check.
_LAST_STEP = 0.01


@kernel
def fit_pareto(law: Floats, excess: Floats, weights: Floats, k: int) -> None:
    """Improves `law` in place by Newton's method, halving the steps that do not improve it."""
    point, step, system = np.empty(k + 1), np.empty(k + 1), np.empty((k + 1, k + 2))
    for line in range(k):
        point[line], step[line] = math.log(law[SCALE + line]), 0.0
    point[k], step[k] = math.log(law[SHAPE]), 0.0
    best = -math.inf
    for _ in range(_MOST_TRIALS):
        value = _expand(point, step, excess, weights, system)
        if value >= best:
            best = value
            for j in range(k + 1):
                point[j] += step[j]
            length = _newton_step(system, point[k], step)
            if length < _LAST_STEP:
                for j in range(k + 1):
                    point[j] += step[j]
            if not length >= _LAST_STEP:
                break
        else:
            for j in range(k + 1):
                step[j] /= 2
    for line in range(k):
        law[SCALE + line] = math.exp(point[line])
    law[SHAPE] = min(max(math.exp(point[k]), SHAPE_BOUNDS[0]), SHAPE_BOUNDS[1])


@kernel
def _expand(point: Floats, step: Floats, excess: Floats, weights: Floats, system: Floats) -> float:
    """The log-likelihood at point + step. `system` receives [−Hessian | gradient]."""
    k = len(point) - 1
    shape, inverse = math.exp(point[k] + step[k]), np.empty(k)
    for line in range(k):
        inverse[line] = math.exp(-point[line] - step[line])
    total, logs = _sums(excess, weights, inverse, shape, system)
    power, value = 1 + k * shape, -(1 / shape + k) * logs
    system[k, k], system[k, k + 1] = logs / shape, logs / shape
    for line in range(k):
        first, second, share = system[line, k + 1], 0.0, line * shape / (1 + line * shape)
        for other in range(k):
            second += system[line, other]
            system[line, other] *= -power * shape
        system[line, line] += power * first
        system[line, k] = system[k, line] = shape * (power * second - k * first)
        system[line, k + 1] = power * first - total
        system[k, k] -= total * share * (1 - share) + first + system[line, k]
        system[k, k + 1] += total * share - power * first
        value += total * math.log((1 + line * shape) * inverse[line])
    return value


@kernel
def _sums(
    excess: Floats, weights: Floats, inverse: Floats, shape: float, sums: Floats
) -> tuple[float, float]:
    """The sums of 1 and ln u. Those of q go in the last column of `sums`, those of q·q before."""
    k = len(inverse)
    total = logs = first = second = 0.0
    if k == 1:
        # The commonest case by far, and twice as fast without the loops over lines.
        for row in range(len(weights)):
            weight, w = weights[row], max(excess[row, 0], 0.0) * inverse[0]
            u = 1 + shape * w
            q = w / u
            total, logs = total + weight, logs + weight * math.log(u)
            first, second = first + weight * q, second + weight * q * q
        sums[0, 0], sums[0, 2] = second, first
        return total, logs
    for line in range(k):
        for other in range(k + 2):
            sums[line, other] = 0.0
    for row in range(len(weights)):
        u = 1.0
        for line in range(k):
            u += shape * excess[row, line] * inverse[line]
        total, logs, damping = total + weights[row], logs + weights[row] * math.log(u), 1 / u
        for line in range(k):
            weighted = weights[row] * (excess[row, line] * inverse[line] * damping)
            sums[line, k + 1] += weighted
            for other in range(k):
                sums[line, other] += weighted * (excess[row, other] * inverse[other] * damping)
    return total, logs


@kernel
def _newton_step(system: Floats, log_shape: float, step: Floats) -> float:
    """Solves for an uphill `step` that keeps the shape in bounds, and returns its length.

    The likelihood is concave in the scales, so only the last pivot can have the wrong sign.
    """
    k = len(step) - 1
    for pivot in range(k):
        for row in range(pivot + 1, k + 1):
            factor = system[row, pivot] / system[pivot, pivot]
            for column in range(pivot, k + 2):
                system[row, column] -= factor * system[pivot, column]
    lowest = max(math.log(SHAPE_BOUNDS[0]) - log_shape, -_LONGEST_STEP)
    highest = min(math.log(SHAPE_BOUNDS[1]) - log_shape, _LONGEST_STEP)
    step[k] = min(max(system[k, k + 1] / abs(system[k, k]), lowest), highest)
    squares = step[k] * step[k]
    for row in range(k - 1, -1, -1):
        rest = system[row, k + 1]
        for column in range(row + 1, k + 1):
            rest -= system[row, column] * step[column]
        step[row] = rest / system[row, row]
        squares += step[row] * step[row]
    length = math.sqrt(squares)
    for row in range(k + 1):
        step[row] *= min(1.0, _LONGEST_STEP / length)
    return length
