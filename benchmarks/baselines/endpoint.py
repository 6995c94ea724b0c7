import numpy as np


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
