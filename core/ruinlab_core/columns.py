"""The check that most estimators begin with."""

import numpy as np
from numpy.typing import ArrayLike

from .annotations import Floats
from .errors import InputError


def finite_column(
    values: ArrayLike, name: str, *, ndim: int | tuple[int, ...] = 1, at_least: int = 1
) -> Floats:
    """A column as read-only, contiguous float64, so that a kernel compiles only once for it.

    Raises an `InputError` that names the column unless it has `ndim` dimensions, `at_least`
    rows, and no missing or infinite value.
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
    if column.flags.writeable:
        column = column.view()
        column.setflags(write=False)
    return column
