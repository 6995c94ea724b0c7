"""The observations and the grid: checked, and put in the order that the kernels need."""

from functools import lru_cache
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from ruinlab_core import Auto, Floats, InputError, finite_column

from . import kernels


class Cloud(NamedTuple):
    """The observations, sorted by the last covariate. `x` is n × d, and `rows` are their rows."""

    x: Floats
    y: Floats
    rows: NDArray[np.intp]

    @classmethod
    def of(cls, x: Floats, y: Floats) -> Self:
        x = finite_column(x, "x", ndim=(1, 2))
        y = finite_column(y, "y", ge=0, cure="Remove that row, or add a constant to y.")
        if len(x) != len(y):
            raise InputError(f"column x has {len(x)} rows, but column y has {len(y)}.")
        if not x.size:
            raise InputError("column x has no covariate, but needs at least one.")
        x = x.reshape(len(y), -1)
        rows = x[:, -1].argsort()
        return cls(x.take(rows, axis=0), y.take(rows), rows)

    def spreads(self, parameter: str) -> tuple[Floats, Floats, Floats]:
        """Each covariate's two ends and standard deviation, for a parameter that is `auto`."""
        low, high, deviation, constant = kernels.spreads(self.x)
        if constant:
            raise InputError(
                f"{parameter} is auto, which needs 2 different values of each covariate in "
                f"column x. Give {parameter}."
            )
        return low, high, deviation


class Grid(NamedTuple):
    """The points as given, and as an m × d table in dictionary order."""

    given: Floats
    points: Floats
    order: NDArray[np.intp]

    @classmethod
    def of(cls, grid: Floats, covariates: int) -> Self:
        points = grid[:, None] if grid.ndim == 1 else grid
        if points.shape[1:] != (covariates,):
            raise InputError(
                f"grid has shape {grid.shape}, but column x has {covariates} covariate(s). "
                "List points with one number for each."
            )
        if np.count_nonzero(np.isfinite(points)) < points.size:
            raise InputError("grid must hold finite numbers only.")
        order = np.lexsort(points.T[::-1])
        return cls(points[:, 0] if covariates == 1 else points, points.take(order, axis=0), order)

    def raised(self, values: Floats) -> Floats:
        """At each of `points`, the largest value among those that are no larger anywhere."""
        if self.given.ndim == 1:
            return np.fmax.accumulate(values)
        return kernels.dominated_maximum(self.points, values)

    def as_given(self, values: Floats) -> Floats:
        """Values at `points`, in the order of `given`."""
        reordered = np.empty(len(values))
        reordered[self.order] = values
        return reordered


def grid_for(cloud: Cloud, grid: Floats | Auto) -> Grid:
    if isinstance(grid, str):
        return Grid.of(_cell_centres(*cloud.spreads("grid")[:2]), cloud.x.shape[1])
    return _given_grid(np.asarray(grid, np.float64).tobytes(), grid.shape, cloud.x.shape[1])


@lru_cache(maxsize=8)
def _given_grid(content: bytes, shape: tuple[int, ...], covariates: int) -> Grid:
    """Checked and sorted once for all replications of a study."""
    return Grid.of(np.frombuffer(content).reshape(shape), covariates)


def _cell_centres(low: Floats, high: Floats) -> Floats:
    cells = 100 if len(low) == 1 else round(400 ** (1 / len(low)))
    indices = np.indices((cells,) * len(low)).reshape(len(low), -1).T
    centres: Floats = low + (high - low) * (indices + 0.5) / cells
    return centres
