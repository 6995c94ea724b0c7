"""The code behind store.zarr, which its fingerprints cover. Do not edit."""

from dataclasses import dataclass
from typing import Annotated, NamedTuple

from ruinlab_core import Along, Floats, Vectorised


@dataclass(frozen=True)
class Dice:
    n: int = 3
    sides: int = 6

    def draw(self, rng):
        return {"x": rng.integers(1, self.sides + 1, self.n)}

    def true_mean(self):
        return (self.sides + 1) / 2

    def true_cdf(self, grid):
        return grid / self.sides


class Cdf(NamedTuple):
    cdf: Annotated[Floats, Along("grid")]


def cdf(x, *, grid: Floats) -> Cdf:
    return Cdf((x[:, None] <= grid).mean(axis=0))


def mean(x, rng, *, factor: Vectorised[float] = 1.0, noise=0):
    if x[0] == 1:
        raise ValueError("the first throw is 1")
    return {"mean": factor * x.mean() + noise * rng.integers(2)}
