"""The same lattice in NumPy and SciPy. Only the march along it is a Python loop."""

from functools import partial

import numpy as np
from scipy.linalg import solve_banded
from scipy.signal import fftconvolve
from scipy.special import gammaincinv, ndtr, stdtrit

STUDY = "absorption_ruin"


def replications():
    return [partial(replication, n=n) for n in (50, 75, 100, 1000)]


def replication(rng, n):
    waiting, retained = rng.standard_exponential(n), rng.beta(11, 1, n)
    grid = np.linspace(1, 2, 101)
    return {
        "neumann": neumann(waiting, retained, grid, reflect=False),
        "reflected": neumann(waiting, retained, grid, reflect=True),
        "empirical": empirical(waiting, retained, grid),
    }


def empirical(waiting, retained, grid, resamples=0, rng=None, jumps=11, together=True, reach=20):
    sizes, pace, n = -np.log(np.sort(retained)), 1 / waiting.mean(), len(waiting)
    step = min(sizes.mean(), 0.25) / 100
    masses = split(sizes[None], step)[0]
    result = {
        "ruin_probability": ruin_probability(masses, pace, step, grid),
        "ruin_at_jump": ruin_at_jump(masses, pace, step, grid, jumps),
    }
    if resamples:
        laws, means = drawn_laws(sizes, 4 * step, resamples, rng, reach)
        paces = pace * rng.standard_gamma(n, resamples) / n
        if together:
            curves = ruin_probabilities(laws, paces, 4 * step, grid)
        else:
            pairs = zip(laws, paces, strict=True)
            curves = [ruin_probability(*pair, 4 * step, grid, block=64) for pair in pairs]
        for name, values in ("ruin_probability", curves), ("load", paces * means):
            ends = np.quantile(values, [0.025, 0.975], axis=0, method="weibull")
            result[f"{name}_lower"], result[f"{name}_upper"] = ends
    return result


def drawn_laws(sizes, step, count, rng, reach):
    """By second differences of the stop-loss transform, up to `reach` times the widest tail."""
    k = int(len(sizes) ** 0.5)
    body, start = sizes[k:], sizes[k]
    weights, tail = rng.standard_exponential((count, len(body))), rng.standard_gamma(k, (count, 1))
    total, excess = weights.sum(axis=1, keepdims=True) + tail, (sizes[:k] - start).sum()
    scale = excess / rng.standard_gamma(k, (count, 1))
    x = np.arange(-step, start + reach * scale.max(), step)
    tails = np.maximum(start - x, 0) + scale * np.exp(-np.maximum(x - start, 0) / scale)
    stop_loss = (weights @ np.maximum(body[:, None] - x, 0) + tail * tails) / total
    masses = np.diff(stop_loss, 2, axis=1) / step
    masses[:, -1] += 1 - masses.sum(axis=1)
    return masses, stop_loss[:, 1]


def neumann(waiting, retained, grid, reflect, jumps=11):
    width = bandwidth(retained)
    step = min(max(-np.log(retained).mean(), width), 0.25) / 100
    largest = -np.log(max(retained.min() - 6 * width, 1e-10 * width))
    edges = np.append(1, np.exp(-np.arange(step / 2, largest + step, step)))
    centres = np.concatenate([retained, 2 - retained, -retained]) if reflect else retained
    centres = centres[np.abs(centres - 0.5) < 0.5 + 6 * width]
    below = ndtr((edges[:, None] - centres) / width).sum(axis=1) / len(retained)
    at_jump = ruin_at_jump(-np.diff(below), 1 / waiting.mean(), step, grid, jumps)
    return {"ruin_probability": at_jump.sum(axis=0), "ruin_at_jump": at_jump}


def bandwidth(values):
    """Along the first axis."""
    deviation = (values - values[0]).std(axis=0, ddof=1)
    lower, upper = np.quantile(values, [0.25, 0.75], axis=0)
    spread = np.minimum(deviation, (upper - lower) / 1.34)
    spread = np.where(spread > 0, spread, np.where(deviation > 0, deviation, np.abs(values[0])))
    return 0.9 * spread * len(values) ** -0.2


def split(sizes, step):
    """Masses (law, node) from sizes (law, loss)."""
    lower, shares = np.divmod(sizes / step, 1)
    count = int(lower.max()) + 2
    cells = (lower.astype(int) + count * np.arange(len(sizes))[:, None]).ravel()
    total = count * len(sizes)
    masses = np.bincount(cells, 1 - shares.ravel(), total)
    masses += np.bincount(cells + 1, shares.ravel(), total)
    return masses.reshape(-1, count) / sizes.shape[1]


def weights(d):
    hit = -np.expm1(-d)
    here = 1 - hit / d
    return 1 - hit, here, hit - here


def gaps(step, first, stop):
    return np.diff(np.log(np.expm1(step * np.arange(first, stop + 1))))


def between_nodes(values, hit, pace, step, grid):
    """Along the first axis; beyond the lattice, its last value."""
    excess = np.maximum(grid - 1, 1e-300)
    position = np.minimum(np.log1p(excess) / step, len(hit) - 1.5)
    j = position.astype(int)
    gap = np.log(np.expm1((j + 1) * step) / np.expm1(position * step))
    carry, here, there = weights(np.multiply.outer(gap, pace))
    hit_here = hit[j] + ((position - j) * (hit[j + 1] - hit[j]).T).T
    return carry * values[j + 1] + here * hit_here + there * hit[j + 1]


def ruin_at_jump(masses, pace, step, grid, jumps):
    beyond = masses.sum() - np.cumsum(masses)
    ruin, within = np.zeros(1), [np.zeros(len(grid))]
    for _ in range(jumps):
        ruin[0] = (1 + ruin[0]) / 2
        hit = np.append(fftconvolve(ruin, masses), [0, 0])
        hit[: len(beyond)] += beyond
        hit[0] = masses.sum()
        carry, here, there = weights(pace * gaps(step, 1, len(hit) - 1))
        bands = np.ones((2, len(hit) - 2))
        bands[0, 1:] = -carry[:-1]
        inner = solve_banded((0, 1), bands, here * hit[1:-1] + there * hit[2:], check_finite=False)
        ruin = np.concatenate([hit[:1], inner, [0]])
        within.append(np.where(grid > 1, between_nodes(ruin, hit, pace, step, grid), 1))
        ruin = ruin[ruin >= 1e-8]
    return np.diff(within, axis=0)


def ruin_probability(masses, pace, step, grid, block=256):
    """One law, for a load well below 1."""
    taps, stay = masses[:0:-1].copy(), float(masses[0])
    safe, hit = np.append(np.zeros(len(taps) + 1), 1), [0.0, stay]
    latest = 1.0
    while latest - hit[-1] >= 1e-10 * latest:
        first, safe = len(hit) - 1, np.append(safe, np.empty(block))
        rows = np.transpose(weights(pace * gaps(step, first, first + block))).tolist()
        for j, (carry, here, there) in enumerate(rows, first + 1):
            past = float(taps.dot(safe[j : j + len(taps)]))
            latest = (latest - here * hit[-1] - there * past) / (carry + there * stay)
            safe[j + len(taps)] = latest
            hit.append(past + stay * latest)
    values = between_nodes(safe[len(taps) :], np.array(hit), pace, step, grid)
    return np.where(grid > 1, 1 - values / latest, 1)


def ruin_probabilities(masses, paces, step, grid, block=32):
    """All laws in each operation, for loads well below 1: (law, grid)."""
    taps, stays = masses.T[:0:-1].copy(), masses[:, 0]
    safe = np.zeros((len(taps) + int(16 / step), len(paces)))
    hit = np.zeros((int(16 / step), len(paces)))
    nodes = safe[len(taps) :]
    nodes[1], hit[1], j = 1, stays, 1
    while (nodes[j] - hit[j] >= 1e-10 * nodes[j]).any():
        carry, here, there = weights(np.multiply.outer(gaps(step, j, j + block), paces))
        for near, far, divisor in zip(here, there, carry + there * stays, strict=True):
            j += 1
            past = np.einsum("kl,kl->l", taps, safe[j : j + len(taps)])
            nodes[j] = (nodes[j - 1] - near * hit[j - 1] - far * past) / divisor
            hit[j] = past + stays * nodes[j]
    values = between_nodes(nodes[: j + 1], hit[: j + 1], paces, step, grid)
    return np.where(grid > 1, 1 - (values / nodes[j]).T, 1)


def kac_rice(time, capital, grid):
    widths = bandwidth(capital)
    densities = np.exp(-0.5 * ((grid[:, None, None] - capital) / widths) ** 2).mean(axis=1) / widths
    return (grid - 1) * (time[1] - time[0]) * densities.sum(axis=1) / np.sqrt(2 * np.pi)


def crossing_flow(time, capital, grid):
    heights = np.log(np.maximum(capital - 1, 1e-300))
    near = np.maximum(
        1 - np.abs(heights - np.log(grid - 1)[:, None, None]) / (time[1] - time[0]), 0
    )
    near[:, :, 0] *= capital[:, 0] < grid[:, None]
    near[:, :, -1] *= capital[:, -1] >= grid[:, None]
    scores, n = near.sum(axis=2), len(capital)
    mean, tail = scores.mean(axis=1), ndtr(-stdtrit(n - 1, 0.975))
    count, variance = n * mean + 0.5, n * scores.var(axis=1, ddof=1) + 0.5
    lower, upper = gammaincinv(count**2 / variance, [[tail], [1 - tail]]) * variance / count / n
    return mean, np.minimum(lower, mean), upper
