from functools import partial

import numpy as np

STUDY = "endpoint_table_2_1"


def burr(rng, n, tau1, tau2):
    y = np.expm1(rng.standard_exponential(n) / tau2) ** (1 / tau1)
    return y / (1 + y)


def loggamma(rng, n, shape, rate):
    return -np.expm1(-rng.standard_gamma(shape, n) / rate)


def moments(x, p, a):
    """All values of `a` at once, on data scaled so that no power overflows."""
    scaled = x / x.max()
    orders = np.append((a + 1) * p, p)
    powers = np.exp(np.multiply.outer(orders, np.log(scaled)))
    levels = (orders + 1) * powers.sum(axis=1) / (powers @ scaled)
    return x.max() * a * p / (levels[:-1] - levels[-1])


def ev_moment(x, k):
    """All values of `k` at once, with k1 = 1."""
    top = np.sort(x)[::-1]
    gaps = np.log(top[0] / top)
    mean = np.cumsum(gaps)[k - 1] / k
    variance = np.cumsum(gaps**2)[k - 1] / k - mean**2
    excess = gaps[k] - mean
    negative_part = 1 - 0.5 * (variance + excess**2) / variance
    gamma = excess + negative_part
    endpoint = top[1] * (1 - gaps[1] * (1 - negative_part) / gamma)
    return np.where(gamma < 0, np.maximum(endpoint, top[0]), np.inf)


def _replicate(draw, alpha, rng):
    x, p = draw(rng), 500 ** (1 / alpha) / np.log(np.log(500))
    return x.max(), ev_moment(x, np.arange(2, 500)), moments(x, p, np.arange(1, 251) / 10)


def replications():
    burrs = [(partial(burr, n=500, tau1=t, tau2=1 / t), 1) for t in (1, 5 / 6, 2 / 3, 1 / 2)]
    gammas = [(partial(loggamma, n=500, shape=2, rate=r), r) for r in (1, 5 / 4, 5 / 3, 5 / 2)]
    return [partial(_replicate, *setting) for setting in burrs + gammas]
