"""Two frontiers for frontier_coverage.yaml that the plugin's simulators do not have."""

from dataclasses import dataclass

import numpy as np

from ruinlab_core import Law, PositiveFloat, PositiveInt


@dataclass(frozen=True)
class Cobb:
    """A production frontier with few large firms. `alpha` is the tail index."""

    n: PositiveInt = 500
    alpha: PositiveFloat = 2.0

    def draw(self, rng):
        x = rng.beta(1.2, 2, self.n)
        return {"x": x, "y": self.true_frontier(x) * rng.beta(3, self.alpha, self.n)}

    def true_frontier(self, grid):
        return (grid + 0.05) ** 0.6


@dataclass(frozen=True)
class Wave:
    """A rising wave. Each y is the share exp(−`inefficiency`) of it."""

    inefficiency: Law
    n: PositiveInt = 500

    def draw(self, rng):
        x = rng.random(self.n)
        return {"x": x, "y": self.true_frontier(x) * np.exp(-self.inefficiency.sample(rng, self.n))}

    def true_frontier(self, grid):
        return 1.5 + grid + 0.3 * np.sin(9 * grid)
