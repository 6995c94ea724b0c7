"""The observations and the grid: checked, and put in the order that the kernels need."""

import warnings
from typing import Annotated, Any, NamedTuple, Self

import numpy as np

from ruinlab_core import Along, Auto, Floats, InputError, finite_column

from . import kernels


class Frontier(NamedTuple):
    frontier: Annotated[Floats, Along("grid")]
    grid: Annotated[Floats, Along("grid")]


class Cloud(NamedTuple):
    """The observations, sorted by the last covariate. `x` is n × d."""

    x: Floats
    y: Floats

    @classmethod
    def of(cls, x: Floats, y: Floats) -> Self:
        x, y = finite_column(x, "x", ndim=(1, 2)), finite_column(y, "y")
        if len(x) != len(y):
            raise InputError(f"column x has {len(x)} rows, but column y has {len(y)}.")
        if not x.size:
            raise InputError("column x has no covariate, but needs at least one.")
        if y.min() < 0:
            raise InputError(
                f"column y holds {y.min()} in row {y.argmin() + 1}, but must not be negative. "
                "Remove that row, or add a constant to y."
            )
        x = x.reshape(len(y), -1)
        order = x[:, -1].argsort()
        return cls(x.take(order, axis=0), y.take(order))

    def spreads(self, parameter: str) -> tuple[Floats, Floats, Floats]:
        """Each covariate's two ends and standard deviation, for a parameter that is `auto`."""
        low, high, deviation = kernels.spreads(self.x)
        if np.count_nonzero(low == high):
            raise InputError(
                f"{parameter} is auto, which needs 2 different values of each covariate in "
                f"column x. Give {parameter}."
            )
        return low, high, deviation


class Grid(NamedTuple):
    """The points as given, and as an m × d table in dictionary order."""

    given: Floats
    points: Floats
    order: Any

    @classmethod
    def of(cls, grid: Floats | Auto, cloud: Cloud) -> Self:
        covariates = cloud.x.shape[1]
        grid = _cell_centres(*cloud.spreads("grid")[:2]) if isinstance(grid, str) else grid
        points = grid[:, None] if grid.ndim == 1 else grid
        if points.shape[1:] != (covariates,):
            raise InputError(
                f"grid has shape {grid.shape}, but column x has {covariates} covariate(s). "
                "List points with one number for each."
            )
        if not np.isfinite(points).all():
            raise InputError("grid must hold finite numbers only.")
        order = np.lexsort(points.T[::-1])
        return cls(points[:, 0] if covariates == 1 else points, points.take(order, axis=0), order)

    def result(self, values: Floats, monotone: bool) -> Frontier:
        """The estimates at `points`, back in the grid's own order."""
        if monotone and self.given.ndim == 1:
            values = np.fmax.accumulate(values)
        elif monotone:
            values = kernels.dominated_maximum(self.points, values)
        if not np.isfinite(values).all():
            _explain_gaps(values)
        frontier = np.empty(len(values))
        frontier[self.order] = values
        return Frontier(frontier, self.given)


def _cell_centres(low: Floats, high: Floats) -> Floats:
    cells = 100 if len(low) == 1 else round(400 ** (1 / len(low)))
    indices = np.indices((cells,) * len(low)).reshape(len(low), -1).T
    centres: Floats = low + (high - low) * (indices + 0.5) / cells
    return centres


def _explain_gaps(values: Floats) -> None:
    if np.isnan(values).any():
        warnings.warn(
            "There is no estimate at grid points with no observation nearby. "
            "Widen the bandwidth or the cells, or keep the grid among the data."
        )
    if np.isinf(values).any():
        warnings.warn(
            "The estimate is infinite at some grid points: too few observations lie near the "
            "frontier there. Raise p."
        )
