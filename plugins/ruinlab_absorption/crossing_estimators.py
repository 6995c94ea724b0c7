"""Estimators of the mean number of upward crossings, from paths read at evenly spaced times."""

import math
from typing import Annotated, Literal, NamedTuple

import numpy as np

from ruinlab_core import Along, Auto, Floats, InputError, PositiveFloat, Probability, finite_column

from . import path_kernels, smoothing
from .grids import Grid

Layout = Literal["rows", "columns"]

_UNEVENNESS = 1e-4


class Crossings(NamedTuple):
    crossings: Annotated[Floats, Along("grid")]
    grid: Floats


class CrossingsInterval(NamedTuple):
    crossings: Annotated[Floats, Along("grid")]
    crossings_lower: Annotated[Floats, Along("grid")]
    crossings_upper: Annotated[Floats, Along("grid")]
    grid: Floats


def crossing_flow(
    time: Floats,
    capital: Floats,
    *,
    growth: PositiveFloat = 1.0,
    grid: Floats | Auto = "auto",
    level: Probability = 0.95,
    paths_in: Layout = "rows",
) -> CrossingsInterval:
    """Upward crossings, from the time that paths spend near each capital. The one to use.

    `grid` lists the capitals to be crossed, in units of the ruin threshold, and `growth` is the
    rate at which the excess over it grows. The interval at `level` is Student's, across paths.
    `capital` has one path in each row; for a table with one in each column set `paths_in`.
    """
    from scipy.special import stdtrit

    step, capital = _paths(time, capital, paths_in)
    levels, n = _levels(grid, capital), len(capital)
    scores = levels.as_given(path_kernels.flow_scores(capital, levels.increasing, growth * step))
    mean = scores.mean(axis=0)
    margin = stdtrit(n - 1, (1 + level) / 2) * scores.std(axis=0, ddof=1) / math.sqrt(n)
    return CrossingsInterval(mean, np.maximum(mean - margin, 0), mean + margin, levels.given)


def crossing_count(
    time: Floats, capital: Floats, *, grid: Floats | Auto = "auto", paths_in: Layout = "rows"
) -> Crossings:
    """Upward crossings, counted between consecutive readings.

    It misses those that a loss undoes within a step, so it is too small unless steps are short.
    `grid` and `paths_in` are those of `absorption.crossing_flow`.
    """
    capital = _paths(time, capital, paths_in)[1]
    levels = _levels(grid, capital)
    counts = path_kernels.counted_crossings(capital, levels.increasing)
    return Crossings(levels.as_given(counts), levels.given)


def kac_rice(
    time: Floats,
    capital: Floats,
    *,
    growth: PositiveFloat = 1.0,
    grid: Floats | Auto = "auto",
    bandwidth: PositiveFloat | Auto = "auto",
    rule: Literal["rectangle", "trapezoid"] = "rectangle",
    paths_in: Layout = "rows",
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


def _paths(time: Floats, capital: Floats, paths_in: Layout) -> tuple[float, Floats]:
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
