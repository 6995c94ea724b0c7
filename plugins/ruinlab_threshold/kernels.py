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
def _side(excess: float, rounding: float) -> float:
    """1 for a gain and 0 for a drop. A tie, as in rounded data, is half of each."""
    return ((excess > rounding) + (excess >= -rounding)) / 2


@kernel
def gains(increments: Floats, drift: float, rounding: float) -> tuple[float, float]:
    """The number of steps above their premium, and the sum of their squared excesses."""
    count = squares = 0.0
    for increment in increments:
        count += _side(increment - drift, rounding)
        squares += max(increment - drift, 0.0) ** 2
    return count, squares


@kernel
def mirrored_bins(
    increments: Floats, drift: float, rounding: float, edges: Floats
) -> tuple[Floats, Floats]:
    """The numbers of drops and of gains of each size. Sizes beyond `edges` make a last bin."""
    down, up = np.zeros(len(edges)), np.zeros(len(edges))
    for increment in increments:
        side, place = _side(increment - drift, rounding), 0
        for j in range(1, len(edges)):
            place += abs(increment - drift) > edges[j]
        down[place], up[place] = down[place] + 1 - side, up[place] + side
    return down, up


@kernel
def tail_statistics(sizes: Floats) -> tuple[float, float, float]:
    """Of sorted sizes: how heavy their tail is, and how their squares are shared out.

    The first is Greenwood's statistic of the 10√n largest, about standard normal in an exponential
    tail. The others are the largest square's share, and the effective number of squares.
    """
    n, inverse = len(sizes), 1 / sizes[-1]
    squares = fourths = total = excess_squares = count = 0.0
    for size in sizes:
        square = (size * inverse) ** 2
        squares, fourths = squares + square, fourths + square * square
    start = n - 1 - min(int(10 * math.sqrt(n)), n // 2)
    for size in sizes[start:]:
        excess = (size - sizes[start]) * inverse
        total, excess_squares, count = (
            total + excess,
            excess_squares + excess**2,
            count + (excess > 0),
        )
    heaviness = math.sqrt(count) * (count * excess_squares / total**2 / 2 - 1)
    return heaviness, 1 / squares, squares**2 / fourths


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
