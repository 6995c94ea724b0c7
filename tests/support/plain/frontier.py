from functools import partial

import numpy as np

STUDY = "frontier_table_3_1"
LINE = (np.arange(100)[:, None] + 0.5) / 100
SQUARE = (np.indices((20, 20)).reshape(2, -1).T + 0.5) / 20


def g1(x):
    e = np.exp(-5 / 12)
    pieces = [1 + np.exp(-60 * (x - 0.25) ** 2), 1 + e, 1 + 5 * e - 6 * e * x]
    return np.select([x <= 1 / 3, x <= 2 / 3, x <= 5 / 6], pieces, 6 * x - 4)


def g2(x):
    return (0.1 + np.sin(np.pi * x)) * (1.1 - 0.5 * np.exp(-64 * (x - 0.5) ** 2))


def g3(x):
    return 1.25 - 2 * x * (1 - x)


def under_curve(rng, curve, amplitude, c=None, beta=False, n=500):
    x = rng.random(n)
    alpha = 1.25 + amplitude * np.abs(np.cos(2 * np.pi * x))
    if c is not None:
        alpha += (rng.random(n) >= c + np.sin(2 * np.pi * x) / 16) / 4
    z = rng.beta(0.5 + np.sin(np.pi * x) / 4, alpha) if beta else 1 - rng.random(n) ** (1 / alpha)
    return x[:, None], curve(x) * z


def under_surface(rng, n=1000):
    x = rng.random((n, 2))
    alpha = 1.25 + np.abs(np.cos(2 * np.pi * x[:, 0]) * np.sin(2 * np.pi * x[:, 1])) / 2
    return x, (1 + 0.15 * g1(x[:, 0]) * x[:, 1]) * (1 - rng.random(n) ** (1 / alpha))


def windows(x, grid, widths):
    """A grid × observation mask. Here x is n × d and the grid m × d."""
    inside = True
    for values, centres, width in zip(x.T.copy(), grid.T[:, :, None], widths, strict=True):
        inside = inside & (centres - width <= values) & (values <= centres + width)
    return inside


def tuning(x, alpha, deviations):
    rate = len(x) ** (1 / (x.shape[1] + alpha))
    return rate / np.sqrt(np.log(len(x))), deviations * x.std(axis=0, ddof=1) / rate


def moments(x, y, grid, alpha=1.5, a=15):
    p, widths = tuning(x, alpha, 2 * x.shape[1])
    z = y / y.max()
    low, high = z**p, z ** ((a + 1) * p)
    sums = (windows(x, grid, widths) @ np.array([low, low * z, high, high * z]).T).T
    return y.max() * a * p / (((a + 1) * p + 1) * sums[2] / sums[3] - (p + 1) * sums[0] / sums[1])


def girard_jacob(x, y, grid):
    p, widths = tuning(x, 1, 4)
    sums, counts = (windows(x, grid, widths) @ np.array([y**p, np.ones(len(y))]).T).T
    return ((p + 1) * sums / counts) ** (1 / p)


def geffroy(x, y, grid, centred):
    """On the unit interval or square."""
    n, d = x.shape
    cells = round(np.sqrt(3) / 2 * n ** (1 / (d + 1)))
    if centred:
        return (windows(x, grid, [0.5 / cells] * d) * y).max(axis=1)
    maxima = np.full((cells,) * d, np.nan)
    np.fmax.at(maxima, tuple((x.T * cells).astype(int)), y)
    return maxima[tuple((grid.T * cells).astype(int))]


def _replicate(draw, alpha_max, grid, rng):
    x, y = draw(rng)
    centred = grid is LINE
    return moments(x, y, grid, alpha_max), girard_jacob(x, y, grid), geffroy(x, y, grid, centred)


def replications():
    curves = [{"curve": g, "amplitude": amplitude} for amplitude in (0, 0.5) for g in (g1, g2)]
    settings = [
        *curves,
        *({"curve": g3, "amplitude": 0.5, "c": c / 8} for c in (7, 5, 3, 1)),
        *({**setting, "beta": True} for setting in curves),
    ]
    lines = [
        partial(_replicate, partial(under_curve, **setting), 1.25 + setting["amplitude"], LINE)
        for setting in settings
    ]
    return [*lines, partial(_replicate, under_surface, 1.75, SQUARE)]
