"""What to solve for."""

import math
from dataclasses import dataclass

from ruinlab_core.errors import InputError

from ..results.own_measures import Asked


@dataclass(frozen=True)
class Goal:
    unknown: str
    """A simulator's parameter, or a swept name that formulas use."""
    low: float
    high: float
    output: str | None
    measure: Asked
    target: float
    tolerance: float

    def __post_init__(self) -> None:
        if not -math.inf < self.low < self.high < math.inf:
            raise InputError(
                f"--between is {self.low} and {self.high}. Give two numbers, the smaller first."
            )
        if not math.isfinite(self.target):
            raise InputError(f"--equals is {self.target}. Give a finite number.")
        if not 0 < self.tolerance < 1:
            raise InputError(
                f"--tolerance is {self.tolerance:g}. Give a share of the value, such as 0.02."
            )

    def ends(self, whole: bool) -> tuple[float, float]:
        kind = int if whole else float
        return kind(self.low), kind(self.high)
