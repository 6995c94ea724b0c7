"""Stationary net losses, driven by independent ε = innovation − premium."""

import math
from dataclasses import dataclass
from typing import Annotated

import numpy as np
from annotated_types import Gt, Le, Lt
from numpy.random import Generator

from ruinlab_core import Floats, Law, PositiveFloat, PositiveInt, kernel

from . import truths

Finite = Annotated[float, Gt(-math.inf), Lt(math.inf)]

_BURN_IN = 1000
_EXPONENTIAL = Law("expon", scale=1 / 1.2)


@dataclass(frozen=True)
class Linear:
    """Net losses X_k = ar·X_(k−1) + ε_k + ma·ε_(k−1), with ε = `innovation` − `premium`.

    The true coefficient is known for exponential, gamma, normal and bounded innovations and their
    mixtures. It is NaN for others, and where none exists.
    """

    n: PositiveInt = 10_000
    innovation: Law = _EXPONENTIAL
    premium: Finite = 1.0
    ar: Annotated[float, Gt(-1), Lt(1)] = 0.0
    ma: Annotated[float, Gt(-1), Lt(math.inf)] = 0.0

    def draw(self, rng: Generator) -> dict[str, Floats]:
        innovations = self.innovation.sample(rng, _BURN_IN + self.n)
        return {"x": _linear_path(innovations, self.premium, self.ar, self.ma)[_BURN_IN:]}

    def true_coefficient(self) -> float:
        return truths.linear(self.innovation, self.premium, self.ar, self.ma)


@dataclass(frozen=True)
class Quadratic:
    """Net losses X_k = max(floor, curvature·X_(k−1)² + noise·ε_k), ε = `innovation` − `premium`.

    Without the floor, one large innovation would send the path to −∞. The true coefficient is
    computed numerically, for the same innovations as in `linear`.
    """

    n: PositiveInt = 10_000
    innovation: Law = _EXPONENTIAL
    premium: Finite = 1.0
    curvature: Annotated[float, Gt(-math.inf), Le(0)] = -0.2
    noise: PositiveFloat = 0.7
    floor: Finite = -4.0

    def draw(self, rng: Generator) -> dict[str, Floats]:
        shocks = self.noise * (self.innovation.sample(rng, _BURN_IN + self.n) - self.premium)
        return {"x": _quadratic_path(shocks, self.curvature, self.floor)[_BURN_IN:]}

    def true_coefficient(self) -> float:
        return truths.quadratic(
            self.innovation, self.premium, self.curvature, self.noise, self.floor
        )


@kernel
def _linear_path(innovations: Floats, premium: float, ar: float, ma: float) -> Floats:
    path = np.empty(len(innovations))
    loss = previous = 0.0
    for k in range(len(path)):
        shock = innovations[k] - premium
        path[k] = loss = ar * loss + (shock + ma * previous)
        previous = shock
    return path


@kernel
def _quadratic_path(shocks: Floats, curvature: float, floor: float) -> Floats:
    path, loss = np.empty(len(shocks)), 0.0
    for k in range(len(path)):
        path[k] = loss = max(floor, curvature * loss * loss + shocks[k])
    return path
