"""Period totals of a compound Poisson process."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.random import Generator

from ruinlab_core import Floats, InputError, Law, PositiveFloat, PositiveInt, revision

_STANDARD_NORMAL = Law("norm")
# Beyond this a float no longer counts in whole numbers.
_MOST_PERIODS = 2.0**53


@revision(1)
@dataclass(frozen=True)
class CompoundPoisson:
    """Totals of a Poisson number of jumps per period, watched until n of them are not zero.

    `rate` is the mean number of jumps in a period, and `jump_law` any law with a density.
    The column `sums` holds the n totals, and `zeros` the number of empty periods among them.
    """

    n: PositiveInt = 1000
    rate: PositiveFloat = 0.3
    jump_law: Law = _STANDARD_NORMAL

    def __post_init__(self) -> None:
        if not self.jump_law.has_density:
            raise InputError(
                f"jump_law is {self.jump_law}, which has no density. Give a continuous law."
            )
        if self.n > _MOST_PERIODS * self._occupied_share:
            raise InputError(
                f"rate is {self.rate}, which leaves too many empty periods to count. Raise it."
            )

    def draw(self, rng: Generator) -> dict[str, Floats]:
        # Given a first jump, the others are Poisson over what is left of its period.
        remaining = self.rate + np.log1p(-self._occupied_share * rng.random(self.n))
        counts = 1 + rng.poisson(np.maximum(remaining, 0))
        ends = np.cumsum(counts)
        jumps = self.jump_law.sample(rng, int(ends[-1]))
        zeros = rng.negative_binomial(self.n, self._occupied_share)
        return {"sums": np.add.reduceat(jumps, ends - counts), "zeros": np.array([float(zeros)])}

    def true_density(self, grid: Floats) -> Floats:
        return self.jump_law.pdf(grid)

    def true_rate(self) -> float:
        return self.rate

    @property
    def _occupied_share(self) -> float:
        return -math.expm1(-self.rate)
