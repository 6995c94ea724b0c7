"""A capital whose excess over 1 grows exponentially, and of which each loss leaves a Beta share."""

import math
import sys
from dataclasses import dataclass
from functools import lru_cache
from typing import Annotated

import numpy as np
from annotated_types import Ge
from numpy.random import Generator

from ruinlab_core import Floats, InputError, PositiveFloat, finite_grid, revision

from . import kernels, lattice
from .grids import Grid, checked_times
from .lattice import LossLaw

_TRUE_RESOLUTION = 400
_TRUE_PATHS = 4_000_000
_TRUE_SEED = 0
_NEGLIGIBLE_MASS = 1e-10
_MOST_LOG_GROWTH = 700


@dataclass(frozen=True)
class _Model:
    n: Annotated[int, Ge(2)] = 100
    rate: PositiveFloat = 1.0
    growth: PositiveFloat = 1.0
    shape: PositiveFloat = 11.0
    second_shape: PositiveFloat = 1.0

    @property
    def _shapes(self) -> tuple[float, float]:
        return self.shape, self.second_shape


@revision(1)
@dataclass(frozen=True)
class Losses(_Model):
    """n losses: the time `waiting` before each, and the share of the capital `retained` after it.

    Losses come at the Poisson `rate` and retain a Beta(`shape`, `second_shape`) share. The true
    values are for a capital whose excess over the ruin threshold, 1, grows at the rate `growth`.
    """

    def draw(self, rng: Generator) -> dict[str, Floats]:
        waiting = rng.standard_exponential(self.n) / self.rate
        # A very small shape gives shares that underflow, and 0 is no valid share.
        retained = np.maximum(rng.beta(*self._shapes, self.n), sys.float_info.min)
        return {"waiting": waiting, "retained": retained}

    def true_rate(self) -> float:
        return self.rate

    def true_load(self) -> float:
        return self._pace * self._mean_loss()

    def true_ruin_probability(self, grid: Floats) -> Floats:
        from scipy.special import betainc

        capitals, load = Grid.of(grid), self.true_load()
        if load >= 1:
            return np.ones(len(capitals.given))
        if self.second_shape == 1:
            inverse = 1 / np.maximum(capitals.given, 1)
            return np.asarray(betainc(self.shape - self._pace, self._pace, inverse))
        return lattice.ruin_probability(self._law(), self._pace, load, capitals)

    def true_ruin_at_jump(self, grid: Floats, jumps: int) -> Floats:
        return lattice.ruin_at_jump(self._law(), self._pace, jumps, Grid.of(grid))

    def true_ruin_by_time(self, grid: Floats, times: Floats) -> Floats:
        capitals, rng = Grid.of(grid), np.random.default_rng(_TRUE_SEED)
        model = self.rate, self.growth, np.empty(0), self._shapes
        return capitals.as_given(
            kernels.ruined_shares(
                rng, _TRUE_PATHS, *model, checked_times(times), capitals.increasing
            )
        )

    def true_transition_density(self, origin: Floats, target: Floats) -> Floats:
        origin, target = finite_grid(origin, "origin", gt=0), finite_grid(target, "target")
        return np.array([[self._transition(x, y) for y in target] for x in origin])

    @property
    def _pace(self) -> float:
        return self.rate / self.growth

    def _mean_loss(self) -> float:
        from scipy.special import digamma

        if self.second_shape == 1:
            return 1 / self.shape
        return float(digamma(self.shape + self.second_shape) - digamma(self.shape))

    def _law(self) -> LossLaw:
        from scipy.special import betainc, betaincinv

        step = lattice.spacing(self._mean_loss(), _TRUE_RESOLUTION)
        least = max(betaincinv(*self._shapes, _NEGLIGIBLE_MASS), sys.float_info.min)
        edges = step * (np.arange(lattice.node_count(-math.log(least), step)) + 0.5)
        beyond = betainc(*self._shapes, np.exp(-edges))
        return LossLaw.dense(step, -np.diff(beyond, prepend=1, append=0))

    def _transition(self, x: float, y: float) -> float:
        """Integrates over the quantiles of the retained share, where its density has no peak."""
        from scipy.integrate import quad
        from scipy.special import betainc, betaincinv, betaln, xlog1py, xlogy

        (first, second), pace = self._shapes, self._pace
        if y <= 0 or (x <= 1 and y > x):
            return 0.0
        if x <= 1:
            logs = xlogy(first - 1, y / x) + xlog1py(second - 1, -y / x) - betaln(first, second)
            return float(np.exp(logs) / x)
        most = min(y / x, 1)
        mass = betainc(first, second, most)

        def integrand(depth: float) -> float:
            kept = min(betaincinv(first, second, mass * math.exp(-math.exp(depth))), most)
            density = pace * ((x - 1) * kept / (y - kept)) ** pace / (y - kept)
            return float(density * math.exp(depth - math.exp(depth)))

        # On this doubly logarithmic scale, the steep rise towards the largest share is spread out.
        return float(mass * quad(integrand, -40, 4, points=range(-30, 4, 4), epsabs=1e-10)[0])


@revision(1)
@dataclass(frozen=True)
class Paths(_Model):
    """n paths of the `capital` from `start`, read every `step` of `time` up to `horizon`.

    The excess over the ruin threshold, 1, grows at the rate `growth`. Losses come at the Poisson
    `rate` and retain a Beta(`shape`, `second_shape`) share. The step is adjusted to divide the
    horizon.
    """

    start: PositiveFloat = 1.1
    horizon: PositiveFloat = 10.0
    step: PositiveFloat = 0.1

    def __post_init__(self) -> None:
        if self.horizon / self.step <= 0.5:
            raise InputError(
                f"step is {self.step:g}, so time would hold a single value up to the horizon, "
                f"{self.horizon:g}. Lower step."
            )
        exponent = self.growth * self.horizon
        largest = exponent + math.log(self.start)
        if exponent > _MOST_LOG_GROWTH or largest >= math.log(sys.float_info.max):
            raise InputError(
                f"growth × horizon is {exponent:g}, so the capital would overflow. "
                "Lower growth, horizon or start."
            )

    def draw(self, rng: Generator) -> dict[str, Floats]:
        steps = round(self.horizon / self.step)
        capital = np.empty((self.n, steps + 1))
        model = self.rate, self.growth, self._shapes
        kernels.sample_paths(rng, capital, self.start, self.horizon / steps, *model)
        return {"time": np.linspace(0, self.horizon, steps + 1), "capital": capital}

    def true_crossings(self, grid: Floats) -> Floats:
        levels = Grid.of(grid)
        model = self.start, self.horizon, self.rate, self.growth, self._shapes
        return levels.as_given(_mean_crossings(model, tuple(levels.increasing)))


@lru_cache(maxsize=64)
def _mean_crossings(
    model: tuple[float, float, float, float, tuple[float, float]], levels: tuple[float, ...]
) -> Floats:
    """Shared by the scenarios that differ only in `n` and `step`."""
    rng = np.random.default_rng(_TRUE_SEED)
    return kernels.mean_crossings(rng, _TRUE_PATHS, *model, np.array(levels))
