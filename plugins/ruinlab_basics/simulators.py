"""Independent draws."""

import math
from dataclasses import dataclass
from functools import partial

from numpy.random import Generator

from ruinlab_core import Floats, Law, PositiveInt, revision

from .kernels import LAWS, Draws, draws

_STANDARD_NORMAL = Law("norm")


@revision(1)
@dataclass(frozen=True)
class Iid:
    """The column x: n independent draws from `law`, any of scipy.stats or a mixture of them."""

    n: PositiveInt = 100
    law: Law = _STANDARD_NORMAL

    def draw(self, rng: Generator) -> dict[str, Floats]:
        return {"x": self.law.sample(rng, self.n)}

    @property
    def compiled_draw(self) -> partial[Draws] | None:
        if self.law.name not in LAWS:
            return None
        given = {name: float(value) for name, value in self.law.parameters.items()}
        loc, scale = given.pop("loc", 0.0), given.pop("scale", 1.0)
        shape = next(iter(given.values()), 0.0)
        law = LAWS.index(self.law.name)
        return partial(draws, law=law, n=self.n, shape=shape, loc=loc, scale=scale)

    def true_mean(self) -> float:
        return self.law.mean()

    def true_sd(self) -> float:
        return math.sqrt(self.law.var())

    def true_median(self) -> float:
        return float(self.law.ppf(0.5))

    def true_endpoint(self) -> float:
        return self.law.support()[1]

    def true_density(self, grid: Floats) -> Floats:
        return self.law.pdf(grid)

    def true_cdf(self, grid: Floats) -> Floats:
        return self.law.cdf(grid)
