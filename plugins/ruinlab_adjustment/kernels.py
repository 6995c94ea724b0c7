"""The loops behind `blocks` and `ratio`.

Both solve Σ exp(t·sums) = Σ exp(t·shorter). An empty `shorter` stands for zeros, which gives the
block estimator's equation.
"""

import math

import numpy as np
from numpy.typing import NDArray

from ruinlab_core import Floats, kernel

SOLVABLE, TOO_FEW, NO_LOADING, NO_LOSS = range(4)

# A mean this small beside the values is what rounding leaves of a premium without loading.
_ROUNDING = 1e-12
_SCAN_STEPS = 32
# Separate running totals let the CPU take several terms at a time, in a fixed order.
_LANES = 128
_LN2_HIGH, _LN2_LOW = 6.93147180369123816490e-01, 1.90821492927058770002e-10
# Adding this rounds to a whole number k, and leaves the exponent bits of 2^k in the lowest places.
_ROUNDER = 1.5 * 2**52 + 1023
_TAYLOR = tuple(1 / math.factorial(power) for power in range(13))


@kernel
def block_solutions(x: Floats, lengths: NDArray[np.int64], overlap: bool) -> Floats:
    """A row for each length: the root, its standard error, the batches used, and the obstacle."""
    rows = np.empty((len(lengths), 4))
    for i in range(len(lengths)):
        sums = block_sums(x, lengths[i], 1 if overlap else lengths[i])
        root = block_root(sums, math.nan)
        rows[i, 0], rows[i, 1], rows[i, 2], rows[i, 3] = _solution(sums, sums[:0], sums, root)
    return rows


@kernel
def ratio_solution(x: Floats, length: int) -> tuple[float, float, float, float]:
    """As a row of `block_solutions`, for a length above 1 and below that of x."""
    shorter, increments = block_sums(x[:-1], length - 1, 1), np.empty(len(x) - length + 1)
    sums = np.empty(len(shorter))
    for i in range(len(sums)):
        increments[i] = x[np.uint64(length - 1 + i)]
        sums[i] = shorter[i] + increments[i]
    found, largest = obstacle(sums, increments)
    root = math.nan
    if found == SOLVABLE:
        highest = max(largest, obstacle(shorter, increments)[1])
        root = first_crossing(sums, shorter, highest)
    return _solution(sums, shorter, increments, root)


@kernel
def _solution(
    sums: Floats, shorter: Floats, increments: Floats, root: float
) -> tuple[float, float, float, float]:
    if math.isnan(root):
        return root, root, 0.0, float(obstacle(sums, increments)[0])
    batches = int(math.sqrt(len(sums)))
    error = standard_error(sums, shorter, root, batches) if batches > 1 else math.nan
    return root, error, float(batches), float(SOLVABLE)


@kernel
def block_sums(x: Floats, length: int, step: int) -> Floats:
    """Added up directly: differences of a cumulative sum lose all that follows a huge gain."""
    sums = np.zeros(max((len(x) - length) // step + 1, 0))
    # Four disjoint blocks at a time keep their totals in registers, and x is read only once.
    done = len(sums) // 4 * 4 if step > 1 else 0
    for i in range(0, done, 4):
        a = b = c = d = 0.0
        for place in range(i * step, i * step + length):
            a, b = a + x[np.uint64(place)], b + x[np.uint64(place + step)]
            c, d = c + x[np.uint64(place + 2 * step)], d + x[np.uint64(place + 3 * step)]
        sums[i], sums[i + 1], sums[i + 2], sums[i + 3] = a, b, c, d
    others = sums[done:]
    for offset in range(length if len(others) else 0):
        rest = x[done * step + offset :]
        for i in range(len(others)):
            others[i] += rest[np.uint64(i * step)]
    return sums


@kernel
def profile(x: Floats, longest: int, overlap: bool, while_monotone: bool) -> Floats:
    """The roots for blocks of 1 to `longest` values, or as far as they are strictly monotone."""
    roots, running, disjoint = np.empty(longest), np.zeros(len(x)), np.empty(len(x))
    previous = math.nan
    for done in range(longest):
        rest = x[done:]
        for i in range(len(rest)):
            running[i] += rest[i]
        sums = running[: len(rest)]
        if not overlap:
            sums = disjoint[: len(x) // (done + 1)]
            for i in range(len(sums)):
                sums[i] = running[np.uint64(i * (done + 1))]
        roots[done] = root = block_root(sums, previous)
        continues = root > previous if done > 1 and roots[1] > roots[0] else root < previous
        if done < 2:
            continues = root != previous and not math.isnan(root)
        if while_monotone and not continues:
            return roots[:done]
        previous = root
    return roots


@kernel
def obstacle(sums: Floats, increments: Floats) -> tuple[int, float]:
    """Why the equation can have no root, or `SOLVABLE`, and the largest sum."""
    lanes = np.zeros(3 * _LANES)
    for start in range(0, len(sums), _LANES):
        part, steps = sums[start : start + _LANES], increments[start : start + _LANES]
        for j in range(len(part)):
            lanes[j] += steps[j]
            lanes[_LANES + j] += abs(steps[j])
            lanes[2 * _LANES + j] = max(lanes[2 * _LANES + j], part[j])
    total = size = largest = 0.0
    for j in range(min(_LANES, len(sums))):
        total, size = total + lanes[j], size + lanes[_LANES + j]
        largest = max(largest, lanes[2 * _LANES + j])
    if len(sums) < 2:
        return TOO_FEW, largest
    if total >= -_ROUNDING * size:
        return NO_LOADING, largest
    return (SOLVABLE if largest > 0 else NO_LOSS), largest


@kernel
def block_root(sums: Floats, guess: float) -> float:
    """The positive root of mean exp(t·sums) = 1, or NaN. `guess` may be NaN."""
    found, largest = obstacle(sums, sums)
    if found != SOLVABLE:
        return math.nan
    high = math.log(len(sums)) / largest
    if not 0 < guess < high:
        guess = _normal_root(sums, largest)
    return _refine(sums, sums[:0], 0.0, high, guess if 0 < guess < high else high)


@kernel
def first_crossing(sums: Floats, shorter: Floats, largest: float) -> float:
    """The equation is not convex, so a bisection of the whole range could skip its first root."""
    step = math.log(len(sums)) / (16 * largest)
    for j in range(1, _SCAN_STEPS + 1):
        if _cumulants(sums, j * step)[0] > _cumulants(shorter, j * step)[0]:
            return _refine(sums, shorter, (j - 1) * step, j * step, j * step)
    return math.nan


@kernel
def standard_error(sums: Floats, shorter: Floats, root: float, batches: int) -> float:
    """From the totals of the equation's terms over batches, which absorb their dependence."""
    count, terms, slopes = len(sums), np.empty(len(sums)), np.empty(len(sums))
    for i in range(count):
        terms[i] = growth = _expm1(root * sums[i])
        slopes[i] = (growth + 1) * max(root * sums[i], -50.0)
    for i in range(len(shorter)):
        growth = _expm1(root * shorter[i])
        terms[i] -= growth
        slopes[i] -= (growth + 1) * max(root * shorter[i], -50.0)
    squares, slope, start = 0.0, 0.0, 0
    for batch in range(1, batches + 1):
        total, end = 0.0, (batch * count + batches - 1) // batches
        for i in range(np.uint64(start), np.uint64(end)):
            total, slope = total + terms[i], slope + slopes[i]
        squares, start = squares + total * total, end
    return root * math.sqrt(batches / (batches - 1) * squares) / abs(slope)


@kernel
def _normal_root(sums: Floats, unit: float) -> float:
    """−2·mean/variance, worked out in a unit in which no square overflows."""
    total = squares = 0.0
    inverse = 1 / unit
    for value in sums:
        total, squares = total + value * inverse, squares + (value * inverse) ** 2
    return -2 * total / (squares - total * total / len(sums)) * inverse


@kernel
def _refine(sums: Floats, shorter: Floats, low: float, high: float, t: float) -> float:
    """Steps to the rising root of the quadratic Taylor model, and bisects if that strays."""
    for _ in range(200):
        own, other = _cumulants(sums, t), _cumulants(shorter, t)
        level, slope, bend = own[0] - other[0], own[1] - other[1], own[2] - other[2]
        step = -2 * level / (slope + np.sqrt(slope * slope - 2 * level * bend))
        # Convergence is cubic, so the step after this one would be lost in rounding.
        if abs(step) < 1e-5:
            return float(t + t * step)
        low, high = (low, t) if level > 0 else (t, high)
        t = t + t * step if low < t + t * step < high else (low + high) / 2
    return t


@kernel
def _cumulants(sums: Floats, t: float) -> tuple[float, float, float]:
    """K(t) = ln mean exp(t·sums), t·K′(t) and t²·K″(t), which are all free of the data's unit."""
    if len(sums) == 0:
        return 0.0, 0.0, 0.0
    lanes = np.zeros(3 * _LANES)
    for start in range(0, len(sums), _LANES):
        part = sums[start : start + _LANES]
        for j in range(len(part)):
            exponent = max(t * part[j], -50.0)
            growth = _expm1(exponent)
            weighted = (growth + 1) * exponent
            lanes[j] += growth
            lanes[_LANES + j] += weighted
            lanes[2 * _LANES + j] += weighted * exponent
    excess = first = second = 0.0
    for j in range(min(_LANES, len(sums))):
        excess, first = excess + lanes[j], first + lanes[_LANES + j]
        second += lanes[2 * _LANES + j]
    total = len(sums) + excess
    return math.log1p(excess / len(sums)), first / total, second / total - (first / total) ** 2


@kernel
def _expm1(exponent: float) -> float:
    """exp − 1 below 700, without branches or library calls, so that loops over it vectorise."""
    exponent = max(exponent, -50.0)
    rounded = exponent * (1 / math.log(2)) + _ROUNDER
    twos = rounded - _ROUNDER
    r = exponent - twos * _LN2_HIGH - twos * _LN2_LOW
    c, r2 = _TAYLOR, r * r
    r4 = r2 * r2
    low = r + r2 * (c[2] + r * c[3])
    middle = c[4] + r * c[5] + r2 * (c[6] + r * c[7])
    high = c[8] + r * c[9] + r2 * (c[10] + r * c[11]) + r4 * c[12]
    power = np.int64(np.float64(rounded).view(np.int64) << 52).view(np.float64)
    return float(power * (low + r4 * (middle + r4 * high)) + (power - 1))
