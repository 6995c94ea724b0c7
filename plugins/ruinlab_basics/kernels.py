"""The commonest laws, drawn with the bits that `Law.sample` gives."""

from typing import NamedTuple

from numpy.random import Generator

from ruinlab_core import Floats, kernel

LAWS = ("norm", "expon", "uniform", "gamma", "lognorm", "pareto", "lomax", "weibull_min")
"""Not beta, of which numba draws other values than NumPy for some small shapes."""


class Draws(NamedTuple):
    x: Floats


@kernel
def draws(rng: Generator, law: int, n: int, shape: float, loc: float, scale: float) -> Draws:
    """`law` is a position in `LAWS`."""
    if law == 0:
        x = rng.standard_normal(n)
    elif law == 1:
        x = rng.standard_exponential(n)
    elif law == 2:
        x = rng.random(n)
    elif law == 3:
        x = rng.standard_gamma(shape, n)
    elif law == 4:
        x = rng.lognormal(0.0, shape, n)
    elif law == 5:
        x = 1 + rng.pareto(shape, n)
    elif law == 6:
        x = rng.pareto(shape, n)
    else:
        x = rng.weibull(shape, n)
    return Draws(x if loc == 0 and scale == 1 else loc + scale * x)
