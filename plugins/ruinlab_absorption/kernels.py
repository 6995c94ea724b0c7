"""The loops over paths of the capital. Every `grid` here is in increasing order."""

import math

import numpy as np
from numpy.random import Generator

from ruinlab_core import Floats, kernel

# Later losses are discounted by this much, and can no longer add to what has been ruined.
_LEAST_DISCOUNT = 1e-300


@kernel
def sample_paths(
    rng: Generator,
    capital: Floats,
    start: float,
    step: float,
    rate: float,
    growth: float,
    shapes: tuple[float, float],
) -> None:
    """Fills `capital` (path, time), following each path exactly from loss to loss."""
    quiet_step = math.exp(growth * step)
    for path in range(len(capital)):
        x = capital[path, 0] = start
        wait = rng.standard_exponential() / rate
        for j in range(1, capital.shape[1]):
            left = step
            while wait < left:
                x = _grown(x, math.exp(growth * wait)) * _beta(rng, shapes)
                left, wait = left - wait, rng.standard_exponential() / rate
            x = _grown(x, quiet_step if left == step else math.exp(growth * left))
            capital[path, j] = x
            wait -= left


@kernel
def mean_crossings(
    rng: Generator,
    paths: int,
    start: float,
    horizon: float,
    rate: float,
    growth: float,
    shapes: tuple[float, float],
    grid: Floats,
) -> Floats:
    """Upward crossings of paths that are watched without a break."""
    changes = np.zeros(len(grid) + 1)
    for _ in range(paths):
        x, left = start, horizon
        while x > 1 and left > 0:
            wait = rng.standard_exponential() / rate
            peak = _grown(x, math.exp(growth * min(wait, left)))
            if x < grid[-1]:
                changes[_rank(grid, x)] += 1
                changes[_rank(grid, peak)] -= 1
            x, left = peak * _beta(rng, shapes), left - wait
    return _running_means(changes, paths)


@kernel
def ruined_shares(
    rng: Generator,
    paths: int,
    rate: float,
    growth: float,
    sample: Floats,
    shapes: tuple[float, float],
    times: Floats,
    grid: Floats,
) -> Floats:
    """The chance of ruin, (times, grid). Fractions come from `sample`, or if it is empty are Beta.

    One sequence of losses serves every start: it ruins all those up to `reach`.
    """
    counts = np.zeros((len(times), len(grid) + 1))
    for _ in range(paths):
        now, discount, reach, t = 0.0, 1.0, 1.0, 0
        while t < len(times):
            wait = rng.standard_exponential() / rate
            now, discount = now + wait, discount * math.exp(-growth * wait)
            decided = reach >= grid[-1] or discount < _LEAST_DISCOUNT
            while t < len(times) and (decided or times[t] < now):
                counts[t, _rank(grid, reach)] += 1
                t += 1
            kept = sample[int(rng.random() * len(sample))] if len(sample) else _beta(rng, shapes)
            discount /= kept
            reach += discount * (1 - kept)
    shares = np.empty((len(times), len(grid)))
    for t in range(len(times)):
        ruined = 0.0
        for i in range(len(grid) - 1, -1, -1):
            ruined += counts[t, i + 1]
            shares[t, i] = ruined / paths
    return shares


@kernel
def counted_crossings(capital: Floats, grid: Floats) -> Floats:
    changes = np.zeros(len(grid) + 1)
    for path in range(len(capital)):
        for j in range(1, capital.shape[1]):
            before, after = capital[path, j - 1], capital[path, j]
            if before < after and before < grid[-1] and after >= grid[0]:
                changes[_rank(grid, before)] += 1
                changes[_rank(grid, after)] -= 1
    return _running_means(changes, len(capital))


@kernel
def flow_scores(capital: Floats, grid: Floats, stride: float) -> Floats:
    """Each path's score, (path, grid). Without a loss, log(x − 1) rises by `stride` in a step."""
    scores, last = np.zeros((len(capital), len(grid))), capital.shape[1] - 1
    widening, logs = math.exp(stride), np.empty(len(grid))
    for i, x in enumerate(grid):
        logs[i] = math.log(x - 1) if x > 1 else -math.inf
    for path in range(len(capital)):
        for j in range(last + 1):
            z = capital[path, j]
            if z <= 1 or z - 1 >= (grid[-1] - 1) * widening:
                continue
            height = math.log(z - 1)
            for i in range(_rank(logs, height - stride), len(grid)):
                weight = 1 - abs(height - logs[i]) / stride
                if weight <= 0 and logs[i] > height:
                    break
                # These two stand for crossings before the first time and after the last.
                if not ((j == 0 and z >= grid[i]) or (j == last and z < grid[i])):
                    scores[path, i] += max(weight, 0.0)
    return scores


@kernel
def _grown(x: float, factor: float) -> float:
    return 1 + (x - 1) * factor if x > 1 else x


@kernel
def _beta(rng: Generator, shapes: tuple[float, float]) -> float:
    if shapes[1] == 1:
        return math.exp(-rng.standard_exponential() / shapes[0])
    return rng.beta(shapes[0], shapes[1])


@kernel
def _rank(grid: Floats, x: float) -> int:
    """How many points of the grid are at most x."""
    low, high = 0, len(grid)
    while low < high:
        middle = (low + high) // 2
        if grid[middle] <= x:
            low = middle + 1
        else:
            high = middle
    return low


@kernel
def _running_means(changes: Floats, paths: int) -> Floats:
    means, total = np.empty(len(changes) - 1), 0.0
    for i in range(len(means)):
        total += changes[i]
        means[i] = total / paths
    return means
