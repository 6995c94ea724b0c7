"""Checks of the arrays that an estimator is given: its columns and its grids."""

import numpy as np
from numpy.typing import ArrayLike

from .annotations import Floats
from .errors import InputError


def finite_column(
    values: ArrayLike,
    name: str,
    *,
    ndim: int | tuple[int, ...] = 1,
    at_least: int = 1,
    gt: float | None = None,
    ge: float | None = None,
    le: float | None = None,
    cure: str = "",
) -> Floats:
    """A column as read-only, contiguous float64, so that a kernel compiles only once for it.

    Raises an `InputError` that names the column unless it has `ndim` dimensions, `at_least`
    rows, and no missing or infinite value. Values must also be > `gt`, ≥ `ge` and ≤ `le`, where
    given. The error then names the first row that is not, and ends with the sentence `cure`.
    """
    try:
        column = np.asarray(values, dtype=np.float64, order="C")
    except (TypeError, ValueError):
        raise InputError(f"column {name} must hold numbers only.") from None
    allowed = (ndim,) if isinstance(ndim, int) else ndim
    if column.ndim not in allowed:
        wanted = " or ".join(map(str, allowed))
        raise InputError(f"column {name} has shape {column.shape}, but must be {wanted}-D.")
    if len(column) < at_least:
        raise InputError(f"column {name} has {len(column)} values, but needs at least {at_least}.")
    finite = np.isfinite(column)
    if np.count_nonzero(finite) < column.size:
        place = tuple(np.argwhere(~finite)[0])
        raise InputError(
            f"column {name} holds {column[place]} in row {place[0] + 1}. "
            "Remove or replace missing and infinite values."
        )
    if not (gt is ge is le is None) and (outside := _first_outside(column, gt, ge, le)):
        raise InputError(
            f"column {name} holds {column[outside]:.12g} in row {outside[0] + 1}, "
            f"but must {_requirement(gt, ge, le)}. {cure}".rstrip()
        )
    if column.flags.writeable:
        column = column.view()
        column.setflags(write=False)
    return column


def finite_grid(
    values: ArrayLike,
    name: str = "grid",
    *,
    gt: float | None = None,
    ge: float | None = None,
    le: float | None = None,
) -> Floats:
    """A parameter that lists points, as a new 1-D float64 array. A number is a list of one.

    Raises an `InputError` that names the parameter unless there is a point, and all are finite
    and within the bounds, which are those of `finite_column`.
    """
    try:
        points = np.array(values, dtype=np.float64, ndmin=1)
    except (TypeError, ValueError):
        raise InputError(f"{name} must be a flat list of numbers.") from None
    if points.ndim != 1 or not points.size:
        raise InputError(f"{name} has shape {points.shape}, but must be a flat list of numbers.")
    finite = np.isfinite(points)
    if np.count_nonzero(finite) < points.size:
        raise InputError(f"{name} holds {points[~finite][0]}, but must hold finite numbers only.")
    if outside := _first_outside(points, gt, ge, le):
        raise InputError(
            f"{name} holds {points[outside]:.12g}, but must {_requirement(gt, ge, le)}."
        )
    return points


def _first_outside(
    values: Floats, gt: float | None, ge: float | None, le: float | None
) -> tuple[int, ...] | None:
    """The index of the first element that breaks a bound."""
    outside = None
    for breaks, bound in ((np.less_equal, gt), (np.less, ge), (np.greater, le)):
        if bound is not None:
            outside = breaks(values, bound) if outside is None else outside | breaks(values, bound)
    if outside is None or not np.count_nonzero(outside):
        return None
    return tuple(np.argwhere(outside)[0])


def _requirement(gt: float | None, ge: float | None, le: float | None) -> str:
    if (gt, ge, le) == (None, 0, None):
        return "not be negative"
    if (gt, ge, le) == (0, None, None):
        return "be positive"
    bounds = {"above": gt, "at least": ge, "at most": le}
    limits = (f"{words} {bound:.12g}" for words, bound in bounds.items() if bound is not None)
    return "be " + " and ".join(limits)
