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
    finite_grid,
    revision,
)

from . import kernels, lattice
from .grids import Grid, checked_times
from .limits import COARSENING, Limits, drawn_laws, limits, warn_of_a_heavy_tail
from .losses import Boundary, LossSample, Smoothed

_RESOLUTION = 100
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


@revision(2)
def empirical(
    waiting: Floats | None = None,
    retained: Floats | None = None,
    *,
    rng: Generator,
    growth: PositiveFloat = 1.0,
    rate: PositiveFloat | Auto = "auto",
    grid: Floats | Auto = "auto",
    jumps: PositiveInt = 11,
    resamples: NonNegativeInt = 199,
    level: Probability | None = 0.95,
    resolution: PositiveInt = _RESOLUTION,
) -> Ruin:
    """The probability of ruin, from the losses as they were observed. The one to use.

    `grid` lists starting capitals in units of the ruin threshold, and `growth` is the rate at which
    the excess over it grows, per unit of `waiting`. A given `rate` of losses takes the place of
    `waiting`. Ruin is certain if `load` ≥ 1. `ruin_at_jump` is the chance of ruin at each of the
    first `jumps` losses. Intervals at `level` come from `resamples` drawn laws. `resolution` is the
    number of lattice nodes in a mean loss.

    Assumes that losses come at a steady rate, independently of each other and of the capital, and
    that `growth` and a given `rate` are exact. Where ruin is rarer than about 1 in 200, the limits
    rest on losses larger than any seen, whose logarithms are taken to have an exponential tail.
    """
    losses = LossSample.of(waiting, retained, rate)
    capitals, pace = _capitals(grid, losses, growth, resolution), losses.rate / growth
    law, load = losses.law(resolution), pace * losses.mean_size
    ever = lattice.ruin_probability(law, pace, load, capitals)
    found = Limits()
    if resamples and level is not None:
        n = len(losses.sizes)
        laws = drawn_laws(losses.sizes, COARSENING * law.step, resamples, rng)
        factors = rng.standard_gamma(n, resamples) / n if rate == "auto" else np.ones(resamples)
        found = limits(laws, pace * factors, capitals, level)
        warn_of_a_heavy_tail(losses.sizes, ever)
    _warn_if_certain(load, found.load_upper)
    return Ruin(
        rate=losses.rate,
        load=load,
        ruin_probability=ever,
        ruin_at_jump=lattice.ruin_at_jump(law, pace, jumps, capitals, ever),
        grid=capitals.given,
        jump=np.arange(1, jumps + 1),
        **found._asdict(),
    )


@revision(1)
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


@revision(1)
def ruin_time(
    waiting: Floats | None = None,
    retained: Floats | None = None,
    *,
    rng: Generator,
    growth: PositiveFloat = 1.0,
    rate: PositiveFloat | Auto = "auto",
    grid: Floats | Auto = "auto",
    times: Floats = _TIMES,
    draws: PositiveInt = 100_000,
) -> RuinByTime:
    """The probability of ruin by each of `times`, from the losses as they were observed.

    It simulates `draws` futures, so a probability p carries a simulation error of √(p(1−p)/draws).
    `times` are in the unit of `waiting`. `growth`, `rate` and `grid` are as in `empirical`.

    Assumes that losses come at a steady rate, independently of each other and of the capital, and
    that none is larger than the largest seen. It gives no limits.
    """
    losses, times = LossSample.of(waiting, retained, rate), checked_times(times)
    capitals = _capitals(grid, losses, growth, _RESOLUTION)
    shares = kernels.ruined_shares(
        rng, draws, losses.rate, growth, losses.retained, (1.0, 1.0), times, capitals.increasing
    )
    return RuinByTime(capitals.as_given(shares), capitals.given)


@revision(1)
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
    origin, target = finite_grid(origin, "origin", gt=0), finite_grid(target, "target")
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
