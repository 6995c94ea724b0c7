"""Fits x_t = a + Σ φ_j·x_(t−j) + e_t by least squares."""

import math
from typing import NamedTuple

import numpy as np

from ruinlab_core import Auto, Floats, kernel

FEWEST_PERIODS = 20
# A variable is left out when the others explain all but this share of it.
_COLLINEAR = 1e-11


class Autoregression(NamedTuple):
    """In units of `unit`, with `mean` taken off x. The residuals belong to the last periods."""

    unit: float
    mean: float
    constant: float
    damping: float  # 1 − Σφ
    damping_se: float
    residuals: Floats


def fitted(x: Floats, order: int | Auto = "auto") -> Autoregression:
    """`auto` is one more than the order that Akaike's criterion picks."""
    n, automatic = len(x), isinstance(order, str)
    lags = min(int(10 * math.log10(n)), n // 10) + 1 if isinstance(order, str) else order
    padded, unit, mean = standardised(x, lags)
    centred = padded[:n]
    products = np.correlate(padded, centred)
    return Autoregression(unit, mean, *_least_squares(centred, products, automatic))


@kernel
def residuals_at_order(x: Floats, order: int) -> Floats:
    """Those of `fitted`, in one compiled call. It is the quicker for a low order."""
    padded, products = standardised(x, order)[0], np.zeros(order + 1)
    for t in range(len(x)):
        for lag in range(order + 1):
            products[lag] += padded[t] * padded[np.uint64(t + lag)]
    return _least_squares(padded[: len(x)], products, False)[3]


@kernel
def standardised(x: Floats, zeros: int) -> tuple[Floats, float, float]:
    """x/unit − mean followed by `zeros` zeros, with that unit and mean. No square overflows."""
    largest = total = 0.0
    for value in x:
        largest, total = max(largest, abs(value)), total + (value - x[0])
    unit, centre = largest or 1.0, x[0] + total / len(x)
    padded, inverse = np.zeros(len(x) + zeros), 1 / unit
    for t in range(len(x)):
        padded[t] = (x[t] - centre) * inverse
    return padded, unit, centre * inverse


@kernel
def _regress_out(gram: Floats, k: int, size: float) -> None:
    """The sweep operator on variable k of a matrix of cross products, in place.

    Swept rows then hold regression coefficients and, among themselves, minus the inverse. The rest
    holds the residuals' products. `size` is the variable's sum of squares before any sweep.
    """
    pivot = gram[k, k]
    inverse = 1 / pivot if pivot > _COLLINEAR * size else 0.0
    for i in range(len(gram)):
        if i != k:
            factor = gram[i, k] * inverse
            for j in range(len(gram)):
                gram[i, j] -= factor * gram[k, j]
            gram[i, k] = factor
    for j in range(len(gram)):
        gram[k, j] = gram[j, k]
    gram[k, k] = -inverse


@kernel
def _akaike_order(products: Floats, n: int) -> int:
    """By Levinson's recursion, among the orders below the longest lag of `products`."""
    weights, variance = np.zeros(len(products)), products[0]
    best, least = 0, n * np.log(variance)
    for order in range(1, len(products) - 1):
        rest = products[order]
        for j in range(1, order):
            rest -= weights[j] * products[order - j]
        weights[order] = partial = rest / variance
        for j in range(1, order // 2 + 1):
            near, far = weights[j], weights[order - j]
            weights[j], weights[order - j] = near - partial * far, far - partial * near
        variance *= 1 - partial * partial
        if n * np.log(variance) + 2 * order < least:
            best, least = order, n * np.log(variance) + 2 * order
    return best


@kernel
def _cross_products(x: Floats, products: Floats, order: int) -> Floats:
    """Of x_t, its lags and a constant, for t from `order` on. They differ only in end terms."""
    n, one, gram = len(x), order + 1, np.zeros((order + 2, order + 2))
    gram[one, one] = n - order
    for lag in range(order + 1):
        gram[0, lag] = products[lag]
        for t in range(lag, order):
            gram[0, lag] -= x[t] * x[t - lag]
    for t in range(order):
        gram[0, one] -= x[t]  # all of x adds up to 0
    for i in range(order):
        enters, leaves = x[order - 1 - i], x[n - 1 - i]
        gram[i + 1, one] = gram[i, one] + enters - leaves
        for j in range(i, order):
            gram[i + 1, j + 1] = gram[i, j] + enters * x[order - 1 - j] - leaves * x[n - 1 - j]
    for i in range(len(gram)):
        for j in range(i):
            gram[i, j] = gram[j, i]
    return gram


@kernel
def _least_squares(
    x: Floats, products: Floats, automatic: bool
) -> tuple[float, float, float, Floats]:
    """The constant, 1 − Σφ, its standard error, and residuals scaled to an unbiased variance."""
    order = _akaike_order(products, len(x)) + 1 if automatic else len(products) - 1
    gram, count = _cross_products(x, products, order), len(x) - order
    _regress_out(gram, order + 1, 0.0)
    for lag in range(1, order + 1):
        _regress_out(gram, lag, products[0])
    constant, freedom = gram[order + 1, 0], count - order - 1
    residuals, stretch = np.empty(count), math.sqrt(count / freedom)
    for t in range(count):
        residuals[t] = stretch * (x[np.uint64(order + t)] - constant)
    damping, spread = 1.0, 0.0
    for lag in range(1, order + 1):
        weight, earlier = stretch * gram[lag, 0], x[order - lag :]
        for t in range(count):
            residuals[t] -= weight * earlier[t]
        damping -= gram[lag, 0]
        for other in range(1, order + 1):
            spread -= gram[lag, other]
    return constant, damping, math.sqrt(max(spread * gram[0, 0], 0.0) / freedom), residuals
