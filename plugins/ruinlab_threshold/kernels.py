"""The loops over a surplus path and its jumps. `drift` is the premium of one step."""

import math

import numpy as np

from ruinlab_core import Floats, kernel

# exp(−37) is below the rounding of 1.
_NEGLIGIBLE = 37.0
# Separate running sums, which the CPU can add to several at a time.
_LANES = 256
_TAYLOR_TERMS = 12
_TAYLOR_RADIUS = 0.3


@kernel
def between(values: Floats, low: float, high: float) -> tuple[Floats, int]:
    """The values from `low` to `high`, and the number of those below."""
    kept, inside, below = np.empty(len(values)), np.empty(len(values), dtype=np.uint8), 0
    for i in range(len(values)):
        inside[i] = (values[i] >= low) & (values[i] <= high)
        below += values[i] < low
    count = np.uint64(0)
    for i in range(len(values)):
        kept[count] = values[i]
        count += inside[i]
    return kept[:count], below


@kernel
def mean_and_sd(values: Floats) -> tuple[float, float]:
    """In one pass, about the first value so that the squares do not cancel."""
    total = squares = 0.0
    for i in range(len(values)):
        offset = values[i] - values[0]
        total, squares = total + offset, squares + offset * offset
    shift = total / len(values)
    return values[0] + shift, math.sqrt(max(squares - shift * total, 0.0) / (len(values) - 1))


@kernel
def upward_noise(increments: Floats, drift: float) -> float:
    """The root mean square of the steps' excess over the drift, which no claim can cause."""
    lanes, count = np.zeros(_LANES), 0
    for start in range(0, len(increments), _LANES):
        block = increments[start : start + _LANES]
        for i in range(len(block)):
            lanes[i] += max(block[i] - drift, 0.0) ** 2
            count += block[i] >= drift
    squares = 0.0
    for lane in lanes:
        squares += lane
    return math.sqrt(squares / max(count, 1))


@kernel
def split(
    increments: Floats, drift: float, threshold: float, two_sided: bool
) -> tuple[Floats, float, float]:
    """The increments that are jumps, and the sums of the other steps' drops and squared drops."""
    jumps, count = np.empty(len(increments)), 0
    total = squares = 0.0
    for i in range(len(increments)):
        drop = drift - increments[i]
        if (abs(increments[i]) if two_sided else drop) > threshold:
            jumps[count] = increments[i]
            count += 1
        else:
            total, squares = total + drop, squares + drop * drop
    return jumps[:count], total, squares


@kernel
def laplace_deficits(sizes: Floats, damping: float, shifts: Floats) -> Floats:
    """Σ(1 − exp(−s·size)) at each s = damping + shift, for sorted sizes."""
    smallest, largest = sizes[0], sizes[-1]
    at_damping, coefficients = 0.0, np.zeros(_TAYLOR_TERMS)
    for size in sizes:
        deficit = -math.expm1(-damping * size)
        at_damping, term, scaled = at_damping + deficit, 1 - deficit, size / largest
        for k in range(_TAYLOR_TERMS):
            term *= scaled
            coefficients[k] += term
    deficits = np.zeros(len(shifts))
    for j, shift in enumerate(shifts):
        if shift * largest < _TAYLOR_RADIUS:
            series = 0.0
            for k in range(_TAYLOR_TERMS, 0, -1):
                series = (coefficients[k - 1] - series) * shift * largest / k
            deficits[j] = at_damping + series
        elif (damping + shift) * smallest > _NEGLIGIBLE:
            deficits[j] = len(sizes)
        else:
            for size in sizes:
                deficits[j] += 1 - math.exp(-(damping + shift) * size)
    return deficits
