"""Laws with a finite right endpoint, made by folding a heavy-tailed Y > 0."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.random import Generator

from ruinlab_core import Floats, PositiveFloat, PositiveInt, revision

Support = Literal["unit", "negative"]
_ENDPOINTS = {"unit": 1.0, "negative": 0.0}


@revision(1)
@dataclass(frozen=True)
class Burr:
    """Y/(1+Y) (`unit`) or −1/Y (`negative`), where P(Y > y) = (1 + y^tau1)^(−tau2)."""

    n: PositiveInt = 500
    tau1: PositiveFloat = 1.0
    tau2: PositiveFloat = 1.0
    support: Support = "unit"

    def draw(self, rng: Generator) -> dict[str, Floats]:
        exponent = rng.standard_exponential(self.n) / self.tau2
        with np.errstate(over="ignore", divide="ignore"):
            return {"x": _folded(np.expm1(exponent) ** (1 / self.tau1), self.support)}

    def true_endpoint(self) -> float:
        return _ENDPOINTS[self.support]

    def true_alpha(self) -> float:
        return self.tau1 * self.tau2


@revision(1)
@dataclass(frozen=True)
class LogGamma:
    """Y/(1+Y) (`unit`) or −1/Y (`negative`), where log(1 + Y) is gamma with `shape` and `rate`."""

    n: PositiveInt = 500
    shape: PositiveFloat = 2.0
    rate: PositiveFloat = 1.0
    support: Support = "unit"

    def draw(self, rng: Generator) -> dict[str, Floats]:
        exponent = rng.standard_gamma(self.shape, self.n) / self.rate
        with np.errstate(over="ignore", divide="ignore"):
            return {"x": _folded(np.expm1(exponent), self.support)}

    def true_endpoint(self) -> float:
        return _ENDPOINTS[self.support]

    def true_alpha(self) -> float:
        return self.rate


def _folded(y: Floats, support: Support) -> Floats:
    # Written with 1/Y, so that a Y that overflowed lands on the endpoint and not on NaN.
    return 1 / (1 + 1 / y) if support == "unit" else -1 / y
