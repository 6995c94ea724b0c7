"""Estimators from a list of losses: the time `waiting` before each, and the share `retained`."""

import math
import warnings
from typing import Annotated, NamedTuple

import numpy as np
from annotated_types import Gt
from numpy.random import Generator
from numpy.typing import NDArray

from ruinlab_core import (
    Along,
    Auto,
    Floats,
    InputError,
    NonNegativeFloat,
    NonNegativeInt,
    PositiveFloat,
    PositiveInt,
    Probability,
)

from . import lattice, path_kernels
from .grids import Grid, checked_origin, checked_times, finite_list
from .lattice import LossLaw
from .losses import Boundary, LossSample, Smoothed

_RESOLUTION = 100
_RESAMPLE_COARSENING = 4
_TIMES = np.array([0.5, 1, 2, 5, 10])
_TWO = np.array([2.0])
_AUTO_TOPS = 1 + 2.0 ** np.arange(-10, 21)
_AUTO_TOP_RUIN = 0.01


class Ruin(NamedTuple):
    rate: float
    load: float
    load_lower: float | None
    load_upper: float | None
    ruin_probability: Annotated[Floats, Along("grid")]
    ruin_probability_lower: Annotated[Floats, Along("grid")] | None
    ruin_probability_upper: Annotated[Floats, Along("grid")] | None
    ruin_at_jump: Annotated[Floats, Along("jump", "grid")]
    grid: Floats
    jump: NDArray[np.intp]


class SmoothedRuin(NamedTuple):
    rate: float
    bandwidth_used: float
    lost_mass: float
    ruin_probability: Annotated[Floats, Along("grid")]
    ruin_at_jump: Annotated[Floats, Along("jump", "grid")]
    grid: Floats
    jump: NDArray[np.intp]


class RuinByTime(NamedTuple):
    ruin_by_time: Annotated[Floats, Along("times", "grid")]
    grid: Floats


class Transition(NamedTuple):
    transition_density: Annotated[Floats, Along("origin", "target")]


def empirical(
    waiting: Floats,
    retained: Floats,
    *,
    rng: Generator,
    growth: PositiveFloat = 1.0,
    grid: Floats | Auto = "auto",
    jumps: PositiveInt = 11,
    resamples: NonNegativeInt = 199,
    level: Probability = 0.95,
    resolution: PositiveInt = _RESOLUTION,
) -> Ruin:
    """The probability of ruin, from the losses as they were observed. The one to use.

    `grid` lists starting capitals in units of the ruin threshold, and `growth` is the rate at which
    the excess over it grows, per unit of `waiting`. Ruin is certain if `load` ≥ 1. `ruin_at_jump`
    is the chance of ruin at each of the first `jumps` losses. Intervals at `level` come from
    `resamples` bootstrap samples (0 for none), and are too short far in the tail. `resolution` is
    the number of lattice nodes in a mean loss.
    """
    losses = LossSample.of(waiting, retained)
    capitals, pace = _capitals(grid, losses, growth, resolution), losses.rate / growth
    law, load = losses.law(resolution), pace * losses.mean_size
    ever = lattice.ruin_probability(law, pace, load, capitals)
    loads: tuple[float | None, ...] = None, None
    curves: tuple[Floats | None, ...] = None, None
    if resamples:
        step = _RESAMPLE_COARSENING * law.step
        laws = LossLaw.of_resamples(losses.sizes, step, resamples, rng)
        paces = pace * len(losses.sizes) / rng.standard_gamma(len(losses.sizes), resamples)
        resampled_loads, rank = paces * laws.mean(), _lower_rank(resamples, level)
        loads = tuple(map(float, _interval(resampled_loads, rank)))
        curves = _interval(lattice.ruin_probability(laws, paces, resampled_loads, capitals), rank)
    _warn_if_certain(load, loads[1])
    return Ruin(
        rate=losses.rate,
        load=load,
        load_lower=loads[0],
        load_upper=loads[1],
        ruin_probability=ever,
        ruin_probability_lower=curves[0],
        ruin_probability_upper=curves[1],
        ruin_at_jump=lattice.ruin_at_jump(law, pace, jumps, capitals, ever),
        grid=capitals.given,
        jump=np.arange(1, jumps + 1),
    )


def neumann(
    waiting: Floats,
    retained: Floats,
    *,
    growth: PositiveFloat = 1.0,
    grid: Floats | Auto = "auto",
    jumps: PositiveInt = 11,
    bandwidth: PositiveFloat | Auto = "auto",
    boundary: Boundary = "none",
    rate_min: NonNegativeFloat = 0.0,
    rate_max: Annotated[float, Gt(0)] = math.inf,
    resolution: PositiveInt = _RESOLUTION,
) -> SmoothedRuin:
    """The probability of ruin within `jumps` losses, from a kernel estimate (Azaïs and Genadot).

    `bandwidth` is the standard deviation of the Gaussian kernel on the retained shares. What spills
    out of [0, 1] is `lost_mass` and counts as escaping ruin, unless `boundary = reflect` folds it
    back. The rate of losses is clipped to [`rate_min`, `rate_max`]. The other parameters are those
    of `absorption.empirical`.
    """
    if rate_min > rate_max:
        raise InputError(f"rate_min is {rate_min:g}, but must be at most rate_max, {rate_max:g}.")
    losses = LossSample.of(waiting, retained)
    capitals, rate = _capitals(grid, losses, growth, resolution), losses.rate
    rate = min(max(rate, rate_min), rate_max)
    smoothed = Smoothed.of(losses.retained, bandwidth, boundary)
    law = smoothed.law(lattice.spacing(max(losses.mean_size, smoothed.bandwidth), resolution))
    at_jump = lattice.ruin_at_jump(law, rate / growth, jumps, capitals)
    return SmoothedRuin(
        rate=rate,
        bandwidth_used=smoothed.bandwidth,
        lost_mass=max(1 - float(law.masses.sum()), 0.0),
        ruin_probability=np.minimum(at_jump.sum(axis=0), 1),
        ruin_at_jump=at_jump,
        grid=capitals.given,
        jump=np.arange(1, jumps + 1),
    )


def ruin_time(
    waiting: Floats,
    retained: Floats,
    *,
    rng: Generator,
    growth: PositiveFloat = 1.0,
    grid: Floats | Auto = "auto",
    times: Floats = _TIMES,
    draws: PositiveInt = 100_000,
) -> RuinByTime:
    """The probability of ruin by each of `times`, from the losses as they were observed.

    It simulates `draws` futures, so a probability p carries a simulation error of √(p(1−p)/draws).
    `times` are in the unit of `waiting`. `growth` and `grid` are those of `absorption.empirical`.
    """
    losses, times = LossSample.of(waiting, retained), checked_times(times)
    capitals = _capitals(grid, losses, growth, _RESOLUTION)
    shares = path_kernels.ruined_shares(
        rng, draws, losses.rate, growth, losses.retained, (1.0, 1.0), times, capitals.increasing
    )
    return RuinByTime(capitals.as_given(shares), capitals.given)


def transition(
    waiting: Floats,
    retained: Floats,
    *,
    growth: PositiveFloat = 1.0,
    origin: Floats = _TWO,
    target: Floats = _TWO,
    bandwidth: PositiveFloat | Auto = "auto",
    boundary: Boundary = "none",
) -> Transition:
    """The density at `target` of the capital just after the next loss, starting from `origin`.

    It is the kernel estimate of Azaïs and Genadot, with the `growth`, `bandwidth` and `boundary` of
    `absorption.neumann`. `boundary = reflect` about halves its squared error.
    """
    losses = LossSample.of(waiting, retained)
    origin, target = checked_origin(origin), finite_list(target, "target")
    smoothed = Smoothed.of(losses.retained, bandwidth, boundary)
    return Transition(smoothed.transition_density(losses.rate / growth, origin, target))


def _capitals(grid: Floats | Auto, losses: LossSample, growth: float, resolution: int) -> Grid:
    """`auto` runs from the threshold to a capital at which ruin is unlikely."""
    if not isinstance(grid, str):
        return Grid.of(grid)
    pace, tops = losses.rate / growth, Grid.of(_AUTO_TOPS)
    ruin = lattice.ruin_probability(losses.law(resolution), pace, pace * losses.mean_size, tops)
    unlikely = _AUTO_TOPS[ruin < _AUTO_TOP_RUIN]
    return Grid.of(np.geomspace(1, unlikely[0] if len(unlikely) else 10, 101))


def _lower_rank(resamples: int, level: float) -> float:
    rank = round((resamples + 1) * (1 - level) / 2, 9)
    if rank < 1:
        warnings.warn(
            f"{resamples} resamples are too few for a level of {level:g}, so the intervals are too "
            f"short. Use at least {math.ceil(round(2 / (1 - level), 9)) - 1}."
        )
    return max(rank, 1)


def _interval(resampled: Floats, rank: float) -> tuple[Floats, Floats]:
    """The order statistics of this rank from either end, interpolated."""
    ordered = np.sort(resampled, axis=0)
    outer, share = int(rank) - 1, rank % 1
    inner = min(outer + 1, len(ordered) - 1)
    lower, upper = (
        side[outer] + share * (side[inner] - side[outer]) for side in (ordered, ordered[::-1])
    )
    return lower, upper


def _warn_if_certain(load: float, upper: float | None) -> None:
    if load >= 1:
        warnings.warn(
            "Losses outweigh growth (load ≥ 1), so ruin is certain from any capital. "
            "Check that growth is a rate per unit of the waiting times."
        )
    elif upper is not None and upper >= 1:
        warnings.warn(
            "These data cannot exclude certain ruin: the interval for the load reaches 1."
        )
