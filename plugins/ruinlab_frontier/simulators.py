"""Points y = g(x)·Z under a frontier g, with x uniform and Z in [0, 1].

The larger the tail index α(x), the fewer values of Z lie near 1.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Annotated, Literal

import numpy as np
from annotated_types import Ge, Le
from numpy.random import Generator

from ruinlab_core import Floats, InputError, NonNegativeFloat, PositiveFloat, PositiveInt, revision

Curve = Literal["g1", "g2", "g3"]


def _g1(x: Floats) -> Floats:
    e = math.exp(-5 / 12)
    lines = np.interp(x, [2 / 3, 5 / 6, 1], [1 + e, 1, 2])
    return np.where(x <= 1 / 3, 1 + np.exp(-60 * (x - 0.25) ** 2), lines)


def _g2(x: Floats) -> Floats:
    return (0.1 + np.sin(np.pi * x)) * (1.1 - 0.5 * np.exp(-64 * (x - 0.5) ** 2))


def _g3(x: Floats) -> Floats:
    return 1.25 - 2 * x * (1 - x)


def _surface(x: Floats) -> Floats:
    return 1 + 0.15 * _g1(x[:, 0]) * x[:, 1]


_CURVES = {"g1": _g1, "g2": _g2, "g3": _g3}


@dataclass(frozen=True)
class _UnderCurve:
    n: PositiveInt = 500
    curve: Curve = "g1"
    alpha0: PositiveFloat = 1.25
    amplitude: NonNegativeFloat = 0.0

    def true_frontier(self, grid: Floats) -> Floats:
        return _on_unit_cube(_CURVES[self.curve], grid, covariates=1)

    def true_alpha_max(self) -> float:
        return self.alpha0 + self.amplitude

    def _alpha(self, x: Floats) -> Floats:
        if not self.amplitude:
            return np.full(len(x), self.alpha0)
        return self.alpha0 + self.amplitude * np.abs(np.cos(2 * np.pi * x))


@revision(1)
@dataclass(frozen=True)
class Power(_UnderCurve):
    """Points under `curve` on [0, 1], with P(Y > y) = (1 − y/curve(x))^α(x).

    The tail index is α(x) = alpha0 + amplitude·|cos 2πx|. The curve g1 has a bump and corners, g2
    has two humps and falls to 0.11 at its ends, and g3 is a parabola.
    """

    def draw(self, rng: Generator) -> dict[str, Floats]:
        x = rng.random(self.n)
        return {"x": x, "y": _CURVES[self.curve](x) * _power_shares(rng, self._alpha(x))}


@revision(1)
@dataclass(frozen=True)
class Contaminated(_UnderCurve):
    """As `power` with probability c + sin(2πx)/16, and otherwise with a tail index ¼ larger."""

    curve: Curve = "g3"
    amplitude: NonNegativeFloat = 0.5
    c: Annotated[float, Ge(1 / 16), Le(15 / 16)] = 0.875

    def draw(self, rng: Generator) -> dict[str, Floats]:
        x = rng.random(self.n)
        thinner = rng.random(self.n) >= self.c + np.sin(2 * np.pi * x) / 16
        shares = _power_shares(rng, self._alpha(x) + thinner / 4)
        return {"x": x, "y": _CURVES[self.curve](x) * shares}


@revision(1)
@dataclass(frozen=True)
class Beta(_UnderCurve):
    """Points under `curve` on [0, 1], with y/curve(x) from Beta(½ + ¼ sin πx, α(x)).

    The curves and the tail index α(x) = alpha0 + amplitude·|cos 2πx| are those of `power`.
    """

    def draw(self, rng: Generator) -> dict[str, Floats]:
        x = rng.random(self.n)
        shares = rng.beta(0.5 + np.sin(np.pi * x) / 4, self._alpha(x))
        return {"x": x, "y": _CURVES[self.curve](x) * shares}


@revision(1)
@dataclass(frozen=True)
class Surface:
    """As `power` with two covariates, under 1 + 0.15·g1(x₁)·x₂ on the unit square.

    The tail index is 1.25 + ½·|cos 2πx₁ · sin 2πx₂|.
    """

    n: PositiveInt = 1000

    def draw(self, rng: Generator) -> dict[str, Floats]:
        x = rng.random((self.n, 2))
        alpha = 1.25 + np.abs(np.cos(2 * np.pi * x[:, 0]) * np.sin(2 * np.pi * x[:, 1])) / 2
        return {"x": x, "y": _surface(x) * _power_shares(rng, alpha)}

    def true_frontier(self, grid: Floats) -> Floats:
        return _on_unit_cube(_surface, grid, covariates=2)

    def true_alpha_max(self) -> float:
        return 1.75


def _power_shares(rng: Generator, alpha: Floats) -> Floats:
    return -np.expm1(-rng.standard_exponential(len(alpha)) / alpha)


def _on_unit_cube(frontier: Callable[[Floats], Floats], grid: Floats, covariates: int) -> Floats:
    """The frontier at the grid's points, and NaN at those where no x can fall."""
    points = np.reshape(grid, (len(grid), -1))
    if points.shape[1] != covariates:
        raise InputError(
            f"grid has points of {points.shape[1]} numbers, but this simulator's x has "
            f"{covariates}. Give it an estimator of its own, with `only`."
        )
    inside = ((points >= 0) & (points <= 1)).all(axis=1)
    return np.where(inside, frontier(points).ravel(), np.nan)
