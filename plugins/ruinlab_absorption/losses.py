"""A sample of losses, and the two laws that are read from it: as observed, and smoothed."""

import math
from typing import Literal, NamedTuple, Self

import numpy as np

from ruinlab_core import Auto, Floats, InputError, finite_column

from . import lattice, smoothing
from .lattice import LossLaw

Boundary = Literal["none", "reflect"]

_NEGLIGIBLE_MASS = 1e-10
_POINTS_PER_BANDWIDTH = 64
_MOST_POINTS = 1 << 24
_SHARES = (
    "Give the share of the capital that each loss leaves: 0.9 for a loss of 10%. "
    "The model has no total loss, which would make ruin certain from any capital."
)
_WAITS = "Give the time since the previous loss."


class LossSample(NamedTuple):
    """`retained` is sorted, and `sizes` are −log(retained)."""

    rate: float
    retained: Floats
    sizes: Floats
    mean_size: float

    @classmethod
    def of(
        cls, waiting: Floats | None, retained: Floats | None, rate: float | Auto = "auto"
    ) -> Self:
        # It has a default only because it follows `waiting` among the arguments.
        if retained is None:
            raise InputError(
                "column retained is missing. Give the share of the capital that each loss leaves."
            )
        retained = finite_column(retained, "retained", at_least=2, gt=0, le=1, cure=_SHARES)
        if rate == "auto":
            rate = _estimated_rate(waiting, len(retained))
        ordered = np.sort(retained)
        sizes = np.abs(np.log(ordered))
        return cls(float(rate), ordered, sizes, float(sizes.mean()))

    def law(self, resolution: int) -> LossLaw:
        return LossLaw.of_sample(self.sizes, lattice.spacing(self.mean_size, resolution))


class Smoothed(NamedTuple):
    """Gaussian kernels of mass 1/n at the sorted `centres`, cut to [`lowest`, 1]."""

    centres: Floats
    n: int
    bandwidth: float
    lowest: float

    @classmethod
    def of(cls, ordered: Floats, bandwidth: float | Auto, boundary: Boundary) -> Self:
        width = smoothing.rule_of_thumb(ordered) if bandwidth == "auto" else bandwidth
        mirrored = (-ordered[::-1], ordered, 2 - ordered[::-1])
        centres = np.concatenate(mirrored) if boundary == "reflect" else ordered
        return cls(centres, len(ordered), width, max(ordered[0] - smoothing.REACH * width, 0.0))

    def law(self, step: float) -> LossLaw:
        least = max(self.lowest, _NEGLIGIBLE_MASS * min(self.bandwidth, 1))
        count = lattice.node_count(-math.log(least), step)
        masses = smoothing.loss_masses(self.centres, self.bandwidth, step, count)
        return LossLaw.dense(step, masses / self.n)

    def transition_density(self, pace: float, origin: Floats, target: Floats) -> Floats:
        points = _POINTS_PER_BANDWIDTH * max((1 - self.lowest) / self.bandwidth, 1)
        if points > _MOST_POINTS or self.lowest == 1:
            raise InputError(
                f"bandwidth is {self.bandwidth:g}, which is too narrow for the range of column "
                "retained. Give a larger one."
            )
        shares = np.linspace(self.lowest, 1, int(points) + 1)
        weight = np.array([len(self.centres) / self.n])
        table = smoothing.summed_densities(self.centres[None], weight, self.bandwidth, shares)
        return smoothing.transition_density(
            table, self.lowest, self.bandwidth, pace, origin, target
        )


def _estimated_rate(waiting: Floats | None, losses: int) -> float:
    if waiting is None:
        raise InputError(
            "rate is auto, which needs the column waiting: the time since the previous loss. "
            "Give that column, or set rate to the mean number of losses per unit of time."
        )
    waiting = finite_column(waiting, "waiting", at_least=2, ge=0, cure=_WAITS)
    if len(waiting) != losses:
        raise InputError(
            f"column waiting has {len(waiting)} values and column retained has {losses}. "
            "Give one of each for every loss."
        )
    if not waiting.any():
        raise InputError(f"column waiting holds only zeros. {_WAITS}")
    return 1 / float(waiting.mean())
