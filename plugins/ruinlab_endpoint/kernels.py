"""The loops behind the estimators. `top` holds the largest values, in decreasing order."""

import math

import numpy as np
from numpy.typing import NDArray

from ruinlab_core import Floats, kernel

# exp(−37) is below the rounding of a sum that is at least 1.
_NEGLIGIBLE = 37.0
_BISECTIONS = 48


@kernel
def extremes(values: Floats | NDArray[np.int64]) -> tuple[float, float]:
    smallest = largest = values[0]
    for value in values:
        smallest, largest = min(smallest, value), max(largest, value)
    return smallest, largest


@kernel
def moments(x: Floats, largest: float, p: float, ratios: Floats) -> Floats:
    """Works on distances ln(largest/x), so that no power of the data is ever formed."""
    cutoff = _NEGLIGIBLE + math.log(len(x))
    near = _above(x, largest * math.exp(-cutoff / p))
    distances, drops = np.empty(len(near)), np.empty(len(near))
    total = lost = 0.0
    for i, value in enumerate(near):
        distances[i], drops[i] = math.log(largest / value), (largest - value) / largest
        term = math.exp(-p * distances[i])
        total, lost = total + term, lost + term * drops[i]
    totals, losses = _power_sums(distances, drops, p, ratios, cutoff)
    at_p = (p + 1) * lost / (total - lost)
    endpoints = np.empty(len(ratios))
    for j, a in enumerate(ratios):
        rise = a * p + ((a + 1) * p + 1) * losses[j] / (totals[j] - losses[j]) - at_p
        endpoints[j] = largest * (a * p / rise) if rise > 0 else math.inf
    return endpoints


@kernel
def exp_excess(x: Floats, largest: float, unit: float, p: float, ratios: Floats) -> Floats:
    """How far the estimate lies above the maximum, in units of `unit`."""
    cutoff = _NEGLIGIBLE + math.log(len(x))
    distances = _above(x, np.nextafter(largest - unit * cutoff / p, -math.inf))
    at_p = at_next = 0.0
    for i, value in enumerate(distances):
        distances[i] = (largest - value) / unit
        at_p += math.exp(-p * distances[i])
        at_next += math.exp(-(p + 1) * distances[i])
    lower = _power_sums(distances, distances, p, ratios, cutoff)[0]
    higher = _power_sums(distances, distances, p + 1, ratios, cutoff)[0]
    for j, a in enumerate(ratios):
        lower[j] = math.log(at_p * higher[j] / (at_next * lower[j])) / a
    return lower


@kernel
def _above(x: Floats, floor: float) -> Floats:
    kept, count = np.empty(len(x)), 0
    for value in x:
        kept[count] = value
        count += 1 if value > floor else 0
    return kept[:count]


@kernel
def _power_sums(
    distances: Floats, weights: Floats, p: float, ratios: Floats, cutoff: float
) -> tuple[Floats, Floats]:
    """For each a: the sum of exp(−(a + 1)·p·distance), and the same sum with weights."""
    step = _even_step(ratios)
    if step > 0:
        return _geometric_sums(p * distances, weights, ratios, step, cutoff)
    totals, weighted = np.zeros(len(ratios)), np.zeros(len(ratios))
    for j, a in enumerate(ratios):
        for i, distance in enumerate(distances):
            exponent = (a + 1) * (p * distance)
            if exponent < cutoff:
                term = math.exp(-exponent)
                totals[j], weighted[j] = totals[j] + term, weighted[j] + weights[i] * term
    return totals, weighted


@kernel
def _geometric_sums(
    decays: Floats, weights: Floats, ratios: Floats, step: float, cutoff: float
) -> tuple[Floats, Floats]:
    """Each term follows from the one 16 places before it, so the CPU does 16 at a time."""
    size = len(ratios)
    totals, weighted, terms = np.zeros(size + 16), np.zeros(size + 16), np.empty(size + 32)
    for i, decay in enumerate(decays):
        reached = int(max(min((cutoff / decay - ratios[0] - 1) / step + 1, size), 0))
        if reached:
            terms[0], factor = math.exp(-(ratios[0] + 1) * decay), math.exp(-step * decay)
            for filled in (1, 2, 4, 8):
                for j in range(filled):
                    terms[filled + j] = terms[j] * factor
                factor *= factor
            weight = weights[i]
            for j in range((reached + 15) // 16 * 16):
                term = terms[j]
                terms[j + 16] = term * factor
                totals[j] += term
                weighted[j] += weight * term
    return totals[:size], weighted[:size]


@kernel
def _even_step(grid: Floats) -> float:
    """The spacing of an evenly rising grid, and 0 for any other."""
    step = (grid[-1] - grid[0]) / max(len(grid) - 1, 1)
    for j, value in enumerate(grid):
        if abs(grid[0] + j * step - value) > 1e-15 * grid[-1]:
            return 0.0
    return float(max(step, 0.0))


@kernel
def ev_moment(
    top: Floats, gaps: Floats, counts: NDArray[np.int64], k1: int, exponentiated: bool
) -> tuple[Floats, Floats]:
    """`gaps` are the distances of the logarithms from the largest one."""
    excess, variance = np.zeros(len(top)), np.zeros(len(top))
    total = squares = 0.0
    for k in range(1, len(top)):
        # The first gap is 0, so these sums lose at most a factor k to cancellation.
        total, squares = total + gaps[k - 1], squares + gaps[k - 1] ** 2
        mean = total / k
        excess[k], variance[k] = gaps[k] - mean, squares / k - mean * mean
    endpoints, gammas = np.full(len(counts), math.nan), np.full(len(counts), math.nan)
    for place, k in enumerate(counts):
        if variance[k] > 0:
            negative_part = 0.5 - 0.5 * excess[k] ** 2 / variance[k]
            gammas[place] = gamma = excess[k] + negative_part
            j = k1 if k1 else k
            growth = -excess[j] * (1 - negative_part) / gamma if gamma < 0 else math.inf
            endpoint = top[j] + (math.log1p(growth) if exponentiated else top[j] * growth)
            endpoints[place] = max(endpoint, top[0])
    return endpoints, gammas


@kernel
def pwm(top: Floats, counts: NDArray[np.int64]) -> tuple[Floats, Floats]:
    totals, ranked = np.zeros(len(top)), np.zeros(len(top))
    for i in range(len(top) - 1):
        totals[i + 1] = totals[i] + (top[0] - top[i])
        ranked[i + 1] = ranked[i] + i * (top[0] - top[i])
    endpoints, gammas = np.full(len(counts), math.nan), np.full(len(counts), math.nan)
    for place, k in enumerate(counts):
        gap = top[0] - top[k]
        if gap > 0:
            plain = gap - totals[k] / k
            weighted = (gap * (k - 1) / 2 - ranked[k] / k) / k
            gammas[place] = gamma = (plain - 4 * weighted) / (plain - 2 * weighted)
            reach = 2 * plain * weighted / (4 * weighted - plain) if gamma < 0 else math.inf
            endpoints[place] = max(top[k] + reach, top[0])
    return endpoints, gammas


@kernel
def likelihood_root(top: Floats, weight: float) -> float:
    """The outermost root of the likelihood equation, scanning in from far above the maximum."""
    gaps = (top[0] - top) / (top[0] - top[-1])
    high = 4.0
    if _likelihood_slope(gaps, weight, high) > 0:
        return math.inf
    while _likelihood_slope(gaps, weight, high - 0.125) <= 0:
        high -= 0.125
        if high <= -12:
            return float(top[0])
    low = high - 0.125
    for _ in range(_BISECTIONS - 8):
        middle = (low + high) / 2
        low, high = (middle, high) if _likelihood_slope(gaps, weight, middle) > 0 else (low, middle)
    return float(top[0] + (top[0] - top[-1]) * 10**low)


@kernel
def share_root(top: Floats, m: int, share: float) -> float:
    """The endpoint at which the top m spacings make that share of them all."""
    gaps = (top[0] - top) / (top[0] - top[-1])
    low, high = -16.0, 4.0
    if _spacing_share(gaps, m, high) >= share:
        return math.inf
    if _spacing_share(gaps, m, low) <= share:
        return float(top[0])
    for _ in range(_BISECTIONS):
        middle = (low + high) / 2
        low, high = (middle, high) if _spacing_share(gaps, m, middle) > share else (low, middle)
    return float(top[0] + (top[0] - top[-1]) * 10**low)


@kernel
def share_at_infinity(top: Floats, m: int) -> float:
    """The share of the top m spacings, as the endpoint grows without bound."""
    own = every = 0.0
    for i in range(m):
        own += top[i] - top[m]
    for value in top:
        every += value - top[-1]
    return own / every


@kernel
def _likelihood_slope(gaps: Floats, weight: float, exponent: float) -> float:
    logarithms, total = _excess_sums(gaps, len(gaps) - 1, 10**exponent)
    return weight * (1 / logarithms - 1 / total) - 1


@kernel
def _spacing_share(gaps: Floats, m: int, exponent: float) -> float:
    beyond = 10**exponent
    return _excess_sums(gaps, m, beyond)[0] / _excess_sums(gaps, len(gaps) - 1, beyond)[0]


@kernel
def _excess_sums(gaps: Floats, k: int, beyond: float) -> tuple[float, float]:
    """Σ ln(1 + ξ) and Σ ξ, for ξ = (s_i − s_k)/(θ − s_i) with θ `beyond` the maximum."""
    logarithms = total = product_less_one = 0.0
    for i in range(k):
        ratio = (gaps[k] - gaps[i]) / (beyond + gaps[i])
        total += ratio
        product_less_one = product_less_one * (1 + ratio) + ratio
        if product_less_one > 1e250:
            logarithms, product_less_one = logarithms + math.log1p(product_less_one), 0.0
    return logarithms + math.log1p(product_less_one), total
