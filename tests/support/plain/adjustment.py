from functools import partial

import numpy as np
from scipy.optimize import brentq
from scipy.signal import lfilter
from scipy.special import stdtrit

STUDY = "adjustment_large_samples"


def linear(rng, n=10_000, ar=0.0, ma=0.0, normal=False):
    innovations = rng.normal(0, 2, n + 1000) if normal else rng.exponential(1 / 1.2, n + 1000)
    return lfilter([1, ma], [1, -ar], innovations - 1)[1000:]


def quadratic(rng, n=10_000):
    path, loss = [], 0.0
    for shock in (0.7 * (rng.exponential(1 / 1.2, n + 1000) - 1)).tolist():
        loss = shock - 0.2 * loss * loss
        if loss < -4:
            loss = -4.0
        path.append(loss)
    return np.array(path[1000:])


def block_sums(x, lengths, overlap):
    running = np.append(0, np.cumsum(x))
    return [running[r:] - running[:-r] if overlap else np.diff(running[::r]) for r in lengths]


def root(sums):
    """Brent's method on ln mean exp(t·sums)/t, which is almost straight and has no root at 0."""
    mean, largest = sums.mean(), sums.max()
    if not mean < 0 < largest:
        return np.nan
    high = np.log(len(sums)) / largest

    def slope(t):
        return np.log(np.exp(t * sums).sum() / len(sums)) / t if t else mean

    return brentq(slope, 0, high * (1 + 1e-9), xtol=1e-11 * high)


def profile(x, max_block=15, overlap=False):
    return np.array([root(sums) for sums in block_sums(x, range(1, max_block + 1), overlap)])


def interval(sums, shorter, t):
    """The estimate with its standard error and its 95% bounds."""
    count = len(sums)
    batches = int(np.sqrt(count))
    own, other = np.exp(t * sums), np.exp(t * shorter)
    totals = np.bincount(np.arange(count) * batches // count, own - other)
    slope = sums @ own - np.sum(shorter * other)
    error = np.sqrt(batches / (batches - 1) * (totals @ totals)) / abs(slope)
    margin = stdtrit(batches - 1, 0.975) * error
    return t, error, max(t - margin, 0), t + margin


def ratio(x, block):
    """The first crossing on the grid of 32 points, refined by Brent's method."""
    (sums,) = block_sums(x, [block], overlap=True)
    shorter = sums - x[block - 1 :]
    drift = x[block - 1 :].sum()
    if not drift < 0 < sums.max():
        return (np.nan,) * 4

    def excess(t):
        return (np.exp(t * sums).sum() - np.exp(t * shorter).sum()) / t if t else drift

    step = np.log(len(sums)) / (16 * max(sums.max(), shorter.max()))
    for j in range(1, 33):
        if excess(j * step) > 0:
            t = brentq(excess, (j - 1) * step, j * step, xtol=1e-11 * step)
            return interval(sums, shorter, t)
    return (np.nan,) * 4


def _replicate(draw, rng):
    every = block_sums(draw(rng), range(1, 16), overlap=False)
    return np.array([interval(sums, 0.0, root(sums)) for sums in every])


def replications():
    draws = [
        linear,
        partial(linear, ar=0.3),
        partial(linear, ma=0.2),
        quadratic,
        partial(linear, ar=0.4, normal=True),
    ]
    return [partial(_replicate, draw) for draw in draws]


def lag_regression(x, order):
    """The constant, 1 − Σφ, its standard error, and the scaled residuals."""
    x = x - x.mean()
    count = len(x) - order
    design = np.column_stack([np.ones(count), *(x[order - j : -j] for j in range(1, order + 1))])
    weights = np.linalg.lstsq(design, x[order:])[0]
    residuals = (x[order:] - design @ weights) * np.sqrt(count / (count - order - 1))
    variance = np.mean(residuals**2) * np.linalg.inv(design.T @ design)[1:, 1:].sum()
    return weights[0], 1 - weights[1:].sum(), np.sqrt(variance), residuals


def nonlinearity(x, residuals):
    """The three statistics of the check of linearity."""
    u, s = ((v - v.mean()) / v.std() for v in (x[-len(residuals) :], residuals))
    g, bend = np.sqrt(0.25 + s * s), np.sqrt(1 + u * u)
    g -= np.mean(s / g) * s

    def past(values, memory):
        return np.convolve(values - values.mean(), memory ** np.arange(len(u)))[: len(u)]

    pairs = (past(u / bend, 0.45), g), (past(g, 0.8), g), (bend - np.mean(bend * u) * u, s)
    return [np.sqrt(len(u) - 1) * np.corrcoef(a[:-1], b[1:])[0, 1] for a, b in pairs]
