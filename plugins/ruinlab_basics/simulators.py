"""Independent draws."""

import math
from dataclasses import dataclass

from numpy.random import Generator

from ruinlab_core import Floats, Law, PositiveInt, revision

_STANDARD_NORMAL = Law("norm")


@revision(1)
@dataclass(frozen=True)
class Iid:
    """The column x: n independent draws from `law`, any of scipy.stats or a mixture of them."""

    n: PositiveInt = 100
    law: Law = _STANDARD_NORMAL

    def draw(self, rng: Generator) -> dict[str, Floats]:
        return {"x": self.law.sample(rng, self.n)}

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
