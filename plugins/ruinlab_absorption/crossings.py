"""Estimators of the mean number of upward crossings, from paths read at evenly spaced times."""

from typing import Annotated, Literal, NamedTuple

import numpy as np

from ruinlab_core import (
    Along,
    Auto,
    Floats,
    InputError,
    PositiveFloat,
    Probability,
    critical_value,
    finite_column,
    revision,
)

from . import kernels, smoothing
from .grids import Grid

PathsIn = Literal["rows", "columns"]

_UNEVENNESS = 1e-4


class Crossings(NamedTuple):
    crossings: Annotated[Floats, Along("grid")]
    grid: Floats


class CrossingsInterval(NamedTuple):
    crossings: Annotated[Floats, Along("grid")]
    crossings_lower: Annotated[Floats, Along("grid")] | None
    crossings_upper: Annotated[Floats, Along("grid")] | None
    grid: Floats


@revision(2)
def crossing_flow(
    time: Floats,
    capital: Floats,
    *,
    growth: PositiveFloat = 1.0,
    grid: Floats | Auto = "auto",
    level: Probability | None = 0.95,
    paths_in: PathsIn = "rows",
) -> CrossingsInterval:
    """Upward crossings, from the time that paths spend near each capital. The one to use.

    `grid` lists the capitals to be crossed, in units of the ruin threshold, and `growth` is the
    rate at which the excess over it grows. The interval at `level` comes from the spread of paths.
    `capital` has one path in each row; for a table with one in each column set `paths_in`.

    Assumes independent paths of one law, an exact `growth`, and steps short enough that most hold
    no loss.
    """
    step, capital = _paths(time, capital, paths_in)
    levels = _levels(grid, capital)
    scores = levels.as_given(kernels.flow_scores(capital, levels.increasing, growth * step))
    mean = scores.mean(axis=0)
    if level is None:
        return CrossingsInterval(mean, None, None, levels.given)
    lower, upper = _limits(mean, scores.var(axis=0, ddof=1), len(scores), level)
    # Nothing grows at or below the threshold, so there the 0 is exact.
    return CrossingsInterval(mean, lower, np.where(levels.given > 1, upper, 0), levels.given)


@revision(1)
def crossing_count(
    time: Floats, capital: Floats, *, grid: Floats | Auto = "auto", paths_in: PathsIn = "rows"
) -> Crossings:
    """Upward crossings, counted between consecutive readings.

    It misses those that a loss undoes within a step, so it is too small unless steps are short.
    `grid` and `paths_in` are those of `absorption.crossing_flow`.
    """
    capital = _paths(time, capital, paths_in)[1]
    levels = _levels(grid, capital)
    counts = kernels.counted_crossings(capital, levels.increasing)
    return Crossings(levels.as_given(counts), levels.given)


@revision(1)
def kac_rice(
    time: Floats,
    capital: Floats,
    *,
    growth: PositiveFloat = 1.0,
    grid: Floats | Auto = "auto",
    bandwidth: PositiveFloat | Auto = "auto",
    rule: Literal["rectangle", "trapezoid"] = "rectangle",
    paths_in: PathsIn = "rows",
) -> Crossings:
    """Upward crossings by the Kac-Rice formula, with a kernel estimate (Azaïs and Genadot).

    `bandwidth` is the standard deviation of the Gaussian kernel; `auto` chooses one for each time.
    `rule` sums over time. It is biased near a start that the paths share. The other parameters are
    those of `absorption.crossing_flow`.
    """
    step, capital = _paths(time, capital, paths_in)
    levels = _levels(grid, capital)
    weights = np.full(capital.shape[1], step)
    if rule == "trapezoid":
        weights[[0, -1]] /= 2
    by_time = capital.T.copy()
    by_time.sort()
    width = 0.0 if bandwidth == "auto" else bandwidth
    occupation = smoothing.summed_densities(by_time, weights, width, levels.increasing)
    speed = growth * np.maximum(levels.given - 1, 0)
    return Crossings(speed * levels.as_given(occupation), levels.given)


def _limits(mean: Floats, variance: Floats, paths: int, level: float) -> tuple[Floats, Floats]:
    """Quantiles of a gamma law with the mean's moments, after adding half a crossing to both.

    That is Jeffreys's interval where crossings are few and Poisson, and Student's where they are
    many. Student's alone has no width if no path crosses.
    """
    from scipy.special import gammainccinv, gammaincinv, ndtr

    centre, spread = mean + 0.5 / paths, (variance + 0.5 / paths) / paths
    shape, scale = centre**2 / spread, spread / centre
    tail = ndtr(-critical_value(level, paths - 1))
    return np.minimum(scale * gammaincinv(shape, tail), mean), scale * gammainccinv(shape, tail)


def _paths(time: Floats, capital: Floats, paths_in: PathsIn) -> tuple[float, Floats]:
    """The time step, and the capital as (path, time)."""
    time = finite_column(time, "time", at_least=2)
    step = float(time[-1] - time[0]) / (len(time) - 1)
    steps = time[1:] - time[:-1]
    if step <= 0 or np.abs(steps - step).max() > _UNEVENNESS * step:
        raise InputError(
            f"column time must rise in equal steps, but they run from {steps.min():g} to "
            f"{steps.max():g}."
        )
    capital = finite_column(capital, "capital", ndim=2)
    if paths_in == "columns":
        capital = finite_column(capital.T, "capital", ndim=2, at_least=0)
    n, readings = capital.shape
    if readings != len(time):
        raise InputError(
            f"column capital has {readings} values in each of its {paths_in}, but column time has "
            f"{len(time)}. Give each path one value for every time, and check paths_in."
        )
    if n < 2:
        raise InputError(f"column capital needs at least 2 paths, but has {n}.")
    return step, capital


def _levels(grid: Floats | Auto, capital: Floats) -> Grid:
    """`auto` spans the bulk of the capitals that are above the threshold."""
    if not isinstance(grid, str):
        return Grid.of(grid)
    solvent = capital[capital > 1]
    low, high = np.quantile(solvent, [0.05, 0.95]) if len(solvent) else (1, 1)
    if low == high:
        low, high = 1.01, 2
    return Grid.of(1 + np.geomspace(low - 1, high - 1, 50))
