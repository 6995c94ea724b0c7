"""Columns from Python: lists, arrays, and pandas' columns with their dates and missing values."""

from collections.abc import Mapping
from datetime import date

import numpy as np
import pandas as pd

from ruinlab_core.errors import InputError

_DAY = np.timedelta64(1, "D")


def as_arrays(given: Mapping[str, object]) -> tuple[dict[str, np.ndarray], np.ndarray | None]:
    """The columns, and the rows' dates if just one column has any: rows then come in their order.

    Dates become days since the earliest.
    """
    arrays = {name: _array(name, column) for name, column in given.items() if column is not None}
    dated = {name: array for name, array in arrays.items() if array.dtype.kind == "M"}
    if not dated or not all(array.size for array in dated.values()):
        return arrays, None
    origin = min(array.min() for array in dated.values())
    arrays |= {name: (array - origin) / _DAY for name, array in dated.items()}
    dates, *others = dated.values()
    if others or dates.ndim != 1:
        return arrays, None
    order = np.argsort(dates, kind="stable")
    in_order = {name: a[order] if a.shape[:1] == dates.shape else a for name, a in arrays.items()}
    return in_order, dates[order]


def _array(name: str, column: object) -> np.ndarray:
    if isinstance(column, pd.DataFrame):
        return np.column_stack([_array(name, part) for _, part in column.items()])
    try:
        array = np.asarray(column)
    except ValueError:
        raise InputError(f"column {name} has rows of different lengths. Give an array.") from None
    if isinstance(column, np.ma.MaskedArray):
        _refuse_missing(name, np.ma.getmaskarray(column))
    elif array.dtype.kind in "OMm" or isinstance(column, pd.Series | pd.Index):
        _refuse_missing(name, np.asarray(pd.isna(array)))
    if array.dtype.kind == "O" and array.ndim == 1 and len(array):
        array = _from_objects(array)
    if array.dtype.kind == "M":
        return array.astype("datetime64[us]")
    return array / _DAY if array.dtype.kind == "m" else array


def _from_objects(array: np.ndarray) -> np.ndarray:
    if isinstance(array[0], pd.Period):
        return pd.PeriodIndex(array).to_timestamp().to_numpy()
    if isinstance(array[0], date):
        return pd.to_datetime(array, utc=True).tz_localize(None).to_numpy()
    return pd.Series(array).infer_objects().to_numpy()


def _refuse_missing(name: str, missing: np.ndarray) -> None:
    if missing.any():
        row = np.argwhere(np.atleast_1d(missing))[0, 0] + 1
        raise InputError(
            f"column {name} has a missing value in row {row}, and {missing.sum()} in all. "
            "Fill them in, or leave those rows out, as with table.dropna()."
        )
