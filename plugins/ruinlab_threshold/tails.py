"""The largest claims: warnings that they are too few, and a generalised Pareto law for them."""

import math
import warnings
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from ruinlab_core import Floats, InputError

from . import lattice_kernels as kernels
from .kernels import tail_statistics
from .lattice import Risk, cell_nodes
from .lattice_kernels import Lattice

_FEWEST_CLAIMS = 10
# The upper 5% point of the normal law.
_HEAVY = 1.645
# About what 250 exponential claims give.
_FEWEST_SQUARES = 40
# The mean claim is infinite from a shape of 1.
_LARGEST_SHAPE = 0.99
# Logarithms of shape/scale, in units of the mean excess. The first is as good as an exponential
# tail; lighter ones are left out, since they would rule out large claims altogether.
_LOG_RATIOS = np.arange(-14.0, 15.0)


@dataclass(frozen=True)
class ParetoTail:
    """The claims in `body` as they are, and `share` of them above `start`."""

    body: Floats
    excesses: Floats
    share: float
    start: float
    shape: float
    scale: float

    @property
    def mean(self) -> float:
        large = self.start + self.scale / (1 - self.shape)
        return (1 - self.share) * float(self.body.mean()) + self.share * large

    def ladder(self, spacing: float, points: int) -> Floats:
        """Differences of the stop-loss transform, so that no mass is lost on a coarse lattice."""
        nodes, _, weights = cell_nodes(spacing, points)
        growth = np.log1p(np.maximum(nodes - self.start, 0) * (self.shape / self.scale))
        mean_excess = self.scale / (1 - self.shape)
        stop_loss = mean_excess * np.exp(growth * (1 - 1 / self.shape)) @ weights
        # Up to `start`, a large claim counts as one of that size.
        large = kernels.ladder_masses(np.array([self.start]), spacing, points)
        large -= np.diff(stop_loss, prepend=mean_excess)
        small = kernels.ladder_masses(self.body, spacing, points) / len(self.body)
        return (1 - self.share) * small + self.share * large

    def extremes(self, z: float) -> list[list["ParetoTail"]]:
        """The laws at both confidence limits, in each of three uncorrelated directions.

        They are the ratio of shape to scale, both at that ratio, and the share. The ruin
        probability is too far from linear in the shape for the delta method.
        """
        signed = np.array([-z, z]) / math.sqrt(len(self.excesses))
        ratios = [_fit_at(end, self.excesses) for end in _ratio_limits(self, z)]
        both = [(self.shape * factor, self.scale * factor) for factor in np.exp(signed)]
        odds = self.share / (1 - self.share) * np.exp(signed / math.sqrt(1 - self.share))
        return [
            [replace(self, shape=min(shape, _LARGEST_SHAPE), scale=scale) for shape, scale in pair]
            for pair in (ratios, both)
        ] + [[replace(self, share=share) for share in odds / (1 + odds)]]


def warn_if_tail_is_unknown(sizes: Floats, advice: str) -> None:
    """Warns where sorted claims, taken as they are, give too small a capital too often."""
    heaviness, largest_share, squares = tail_statistics(sizes)
    # Among nearly equal claims, a few larger ones pass for a heavy tail and change little.
    if heaviness > _HEAVY and squares < len(sizes) / 3:
        warnings.warn(
            "The claims look heavy-tailed, so the capital and its upper limit may be far too low. "
            + advice
        )
    if largest_share > 0.25:
        warnings.warn(
            "One claim makes over a quarter of the sum of squared claims, so the result rests on "
            f"it, and allows for none larger. {advice}"
        )
    elif squares < _FEWEST_SQUARES:
        warnings.warn(
            "The result rests on a few large claims and allows for none larger, so the capital and "
            f"its upper limit may be too low. {advice}"
        )


def fitted_tail(claims: Floats, tail_share: float) -> ParetoTail | None:
    """From sorted claims. None, with a warning, if the largest give no law with a finite mean."""
    n, wanted = len(claims), round(tail_share * len(claims))
    if not _FEWEST_CLAIMS <= wanted < n:
        raise InputError(
            f"tail_share is {tail_share:g}, which puts {wanted} of {n} claims in the tail, but it "
            f"needs at least {_FEWEST_CLAIMS}, and one below. Change it, or set tail to empirical."
        )
    start = float(claims[n - wanted - 1])
    body, excesses = claims[claims <= start], claims[claims > start] - start
    if len(excesses) < _FEWEST_CLAIMS:
        warnings.warn(
            "The largest claims are tied, so no tail can be fitted. "
            "Raise tail_share, or set tail to empirical if claims are capped."
        )
        return None
    shape, scale = _fit_at(_likeliest_ratio(excesses), excesses)
    if shape > _LARGEST_SHAPE:
        warnings.warn(
            "The fitted tail is so heavy that the mean claim is infinite, or nearly so: "
            "no premium covers it, and there is no estimate."
        )
        return None
    return ParetoTail(body, excesses, len(excesses) / n, start, shape, scale)


def stretches(lattice: Lattice, pairs: list[list[Risk]]) -> tuple[Floats, Floats]:
    """How far each pair of models moves log(−log(1 − Φ)) down and up, squared and summed."""
    points = len(lattice.v) - 1
    nodes = lattice.spacing * np.minimum(np.arange(points + 1.0), points - 1)

    def survival(risk: Risk) -> Floats:
        if risk.margin <= 0:
            return np.zeros(len(nodes))
        return kernels.curve(risk.lattice(lattice.spacing, points), nodes)

    def stretched(curves: Floats) -> Floats:
        logs: Floats = np.log(-np.log1p(-curves.clip(1e-12, 1 - 1e-12)))
        return logs

    moved = np.array([[survival(risk) for risk in pair] for pair in pairs])
    moves = stretched(moved) - stretched(kernels.curve(lattice, nodes))
    down, up = moves.min(axis=1, initial=0), moves.max(axis=1, initial=0)
    return (down**2).sum(axis=0), (up**2).sum(axis=0)


def _fit_at(log_ratio: float, excesses: Floats) -> tuple[float, float]:
    """The likeliest shape and scale among those of one ratio."""
    ratio = math.exp(log_ratio) * len(excesses) / float(excesses.sum())
    shape = float(np.log1p(ratio * excesses).sum()) / len(excesses)
    return shape, shape / ratio


def _deviance(log_ratio: float, excesses: Floats) -> float:
    shape, scale = _fit_at(log_ratio, excesses)
    return 2 * len(excesses) * (math.log(scale) + shape)


def _likeliest_ratio(excesses: Floats) -> float:
    from scipy.optimize import minimize_scalar

    deviance = partial(_deviance, excesses=excesses)
    rough = min(_LOG_RATIOS, key=deviance)
    return float(minimize_scalar(deviance, bounds=(rough - 1, rough + 1)).x)


def _ratio_limits(law: ParetoTail, z: float) -> list[float]:
    """From the profile likelihood."""
    from scipy.optimize import brentq

    best = math.log(law.shape / law.scale * law.excesses.mean())
    allowed = _deviance(best, law.excesses) + z * z

    def excess(log_ratio: float) -> float:
        return _deviance(log_ratio, law.excesses) - allowed

    ends = _LOG_RATIOS[[0, -1]]
    return [brentq(excess, best, end) if excess(end) > 0 else end for end in ends]
