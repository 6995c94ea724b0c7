"""Gaussian kernel estimates, and the loops that use them. Samples here are sorted."""

import math

import numpy as np

from ruinlab_core import Floats, kernel

REACH = 6.0
"""Bandwidths at which a kernel on the retained fractions is cut."""

_NEGLIGIBLE_BANDWIDTHS = 9.0
_ROOT_TWO_PI = math.sqrt(2 * math.pi)
# Gauss's three-point rule on [0, 1], as pairs of a place and a weight.
_GAUSS = ((0.5 - math.sqrt(0.15), 5 / 18), (0.5, 8 / 18), (0.5 + math.sqrt(0.15), 5 / 18))
_NEGLIGIBLE_WEIGHT = 1e-12
_PLACES_A_UNIT = 256
_PLACES = np.linspace(-REACH, REACH, round(2 * REACH * _PLACES_A_UNIT) + 1)
_CDFS = np.array([0.5 * math.erfc(-z / math.sqrt(2)) for z in _PLACES])
_DENSITIES = np.array([math.exp(-z * z / 2) / _ROOT_TWO_PI for z in _PLACES])


@kernel
def rule_of_thumb(sample: Floats) -> float:
    """Silverman's bandwidth, with the fallbacks of R's `bw.nrd0`."""
    n = len(sample)
    # Measured from a member of the sample, so that a constant one has no spread at all.
    mean = squares = 0.0
    for value in sample:
        mean += (value - sample[0]) / n
    for value in sample:
        squares += (value - sample[0] - mean) ** 2
    deviation = math.sqrt(squares / (n - 1))
    quartile_range = _between(sample, 0.75 * (n - 1)) - _between(sample, 0.25 * (n - 1))
    for spread in (min(deviation, quartile_range / 1.34), deviation, abs(sample[0])):
        if spread > 0:
            return 0.9 * spread * math.pow(n, -0.2)
    return 0.9 * math.pow(n, -0.2)


@kernel
def summed_densities(samples: Floats, weights: Floats, bandwidth: float, grid: Floats) -> Floats:
    """The weighted sum of each row's density. With a `bandwidth` of 0, each gets its own."""
    total = np.zeros(len(grid))
    for row in range(len(samples)):
        sample = samples[row]
        width = bandwidth if bandwidth > 0 else rule_of_thumb(sample)
        height = weights[row] / (len(sample) * width * _ROOT_TWO_PI)
        first = 0
        for i, x in enumerate(grid):
            while first < len(sample) and sample[first] < x - _NEGLIGIBLE_BANDWIDTHS * width:
                first += 1
            for j in range(first, len(sample)):
                distance = (sample[j] - x) / width
                if distance > _NEGLIGIBLE_BANDWIDTHS:
                    break
                total[i] += height * math.exp(-0.5 * distance * distance)
    return total


@kernel
def loss_masses(centres: Floats, bandwidth: float, step: float, count: int) -> Floats:
    """The kernels' mass within [0, 1], rounded to the nodes of −log(retained)."""
    masses, edges, inverse = np.zeros(count), np.empty(count), 1 / bandwidth
    cdfs = np.empty(count + 1)
    for k in range(count):
        edges[k] = math.exp(-(k + 0.5) * step)
    for centre in centres:
        top, bottom = min(centre + REACH * bandwidth, 1.0), centre - REACH * bandwidth
        if top <= 0 or bottom >= 1:
            continue
        first = last = min(int(0.5 - math.log(top) / step), count - 1)
        last += _count_above(edges[first : count - 1], bottom)
        # Two loops without a branch or a carried value, so that both are vectorised.
        own, part = edges[first:last], masses[first : last + 1]
        for k in range(len(own)):
            cdfs[k + 1] = _normal_cdf_within_reach((own[k] - centre) * inverse)
        cdfs[0] = _normal_cdf((1 - centre) / bandwidth)
        cdfs[len(part)] = _normal_cdf(-centre / bandwidth)
        for k in range(len(part)):
            part[k] += cdfs[k] - cdfs[k + 1]
    return masses


@kernel
def _count_above(falling: Floats, bound: float) -> int:
    low, high = 0, len(falling)
    while low < high:
        middle = (low + high) // 2
        low, high = (middle + 1, high) if falling[middle] > bound else (low, middle)
    return low


@kernel
def transition_density(
    table: Floats, lowest: float, bandwidth: float, pace: float, origin: Floats, target: Floats
) -> Floats:
    """`table` is the density of the retained fraction, evenly from `lowest` to 1."""
    densities = np.zeros((len(origin), len(target)))
    for i, x in enumerate(origin):
        for j, y in enumerate(target):
            if x > 1:
                densities[i, j] = _after_growth(table, lowest, bandwidth, pace, x, y)
            elif y <= x:
                densities[i, j] = _looked_up(table, lowest, y / x) / x
    return densities


@kernel
def _after_growth(
    table: Floats, lowest: float, bandwidth: float, pace: float, x: float, y: float
) -> float:
    """Integrates over s, the log of the factor by which x − 1 grows before the loss.

    A panel is short enough for the law of s, and moves the retained fraction by about a bandwidth.
    """
    start = max(x, y)
    total, s, capital = 0.0, 0.0, start
    while y / capital >= lowest and math.exp(-pace * s) * start / capital > _NEGLIGIBLE_WEIGHT:
        width = min(0.5, 1 / pace, bandwidth * capital / (y * (1 - 1 / capital)))
        for place, weight in _GAUSS:
            inside = s + place * width
            before = 1 + (start - 1) * math.exp(inside)
            density = _looked_up(table, lowest, y / before) / before
            total += weight * width * pace * math.exp(-pace * inside) * density
        s += width
        capital = 1 + (start - 1) * math.exp(s)
    return total * math.pow((x - 1) / (start - 1), pace)


@kernel
def _looked_up(table: Floats, lowest: float, retained: float) -> float:
    if retained < lowest:
        return 0.0
    return _between(table, (retained - lowest) / (1 - lowest) * (len(table) - 1))


@kernel
def _between(values: Floats, position: float) -> float:
    j = min(int(position), len(values) - 2)
    return float(values[j] + (position - j) * (values[j + 1] - values[j]))


@kernel
def _normal_cdf(z: float) -> float:
    return 0.5 * math.erfc(-z / math.sqrt(2))


@kernel
def _normal_cdf_within_reach(z: float) -> float:
    """Taylor's series about the nearest place of a table: as exact as erfc, and much faster."""
    z = min(z, REACH) if z > -REACH else -REACH
    j = np.uint32((z + REACH) * _PLACES_A_UNIT + 0.5)
    at = j / _PLACES_A_UNIT - REACH
    d = z - at
    series = 1 - d * (at / 2 - d * ((at * at - 1) * (1 / 6) - d * at * (at * at - 3) * (1 / 24)))
    return float(_CDFS[j] + _DENSITIES[j] * d * series)
