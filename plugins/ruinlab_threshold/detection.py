"""Tells the claims in a surplus path from its noise."""

import math
import warnings
from dataclasses import dataclass
from statistics import NormalDist
from typing import Literal

import numpy as np

from ruinlab_core import Auto, Floats, finite_column

from . import kernels

Detection = Literal["one_sided", "paper"]

# Drops below this share of the largest increment are rounding errors.
_ROUNDING = 1e-9
_PILOT_SIZE = 2000


@dataclass(frozen=True)
class Jumps:
    """The sorted sizes of the detected jumps, with what the calm steps say about the rest."""

    sizes: Floats
    threshold: float
    premium: float
    sigma2: float
    steps: int
    duration: float
    largest_step: float

    @property
    def count(self) -> int:
        return len(self.sizes)

    @property
    def near_count(self) -> int:
        """How many are at most twice the threshold."""
        return int(self.sizes.searchsorted(2 * self.threshold, side="right"))

    @property
    def rounding(self) -> float:
        return _ROUNDING * self.largest_step

    def warn_if_small_claims(self, consequence: str) -> None:
        """About as many claims lie below the threshold as just above it."""
        if self.near_count > math.sqrt(self.count) / 2:
            warnings.warn(
                f"Small claims seem to hide in the noise, so {consequence}. "
                "threshold.mirrored allows for them in sigma2 and rate."
            )

    def warn_if_none(self) -> bool:
        if not self.count:
            warnings.warn(
                "No step stands out from the noise, so nothing is known about the claims. "
                "Lower the threshold, or use a longer record."
            )
        return not self.count

    def warn_if_no_calm_step(self) -> bool:
        if self.count == self.steps:
            warnings.warn(
                "Every step counts as a claim, so the noise cannot be measured. "
                "Check step and premium, or raise the threshold."
            )
        return self.count == self.steps


def detect(
    increments: Floats,
    step: float,
    premium: float | Auto,
    threshold: float | Auto,
    detection: Detection = "one_sided",
) -> Jumps:
    increments = finite_column(increments, "increments", at_least=3)
    n, largest = len(increments), float(max(increments.max(), -increments.min()))
    drift = _median(increments) if premium == "auto" else float(premium * step)
    rounding = _ROUNDING * largest
    if threshold == "auto":
        one_false_alarm = -NormalDist().inv_cdf(1 / n)
        threshold = max(one_false_alarm * kernels.upward_noise(increments, drift), rounding)
    jumps, total, squares = kernels.split(increments, drift, float(threshold), detection == "paper")
    calm = n - len(jumps)
    variance = squares / calm if calm else math.nan
    if premium == "auto":
        drift, variance = drift - total / calm, variance - (total / calm) ** 2
        premium = drift / step
    sizes = np.sort(np.abs(jumps) if detection == "paper" else drift - jumps)
    sigma2 = 0.0 if variance <= rounding**2 else variance / step
    return Jumps(sizes, float(threshold), float(premium), sigma2, n, n * step, largest)


def _median(values: Floats) -> float:
    """Selects among the few values that a subsample places near the middle, if it is there."""
    lower_rank, upper_rank = (len(values) - 1) // 2, len(values) // 2
    pilot = np.sort(values[:: len(values) // _PILOT_SIZE + 1])
    margin = max(len(pilot) // 2 - 2 * math.isqrt(len(pilot)), 0)
    near, below = kernels.between(values, pilot[margin], pilot[-margin - 1])
    if below > lower_rank or below + len(near) <= upper_rank:
        return float(np.median(values))
    near.partition(upper_rank - below)
    return float(near[: lower_rank - below + 1].max() + near[upper_rank - below]) / 2
