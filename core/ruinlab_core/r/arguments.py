"""Python's values in the terms of `serial.serialized`, as arguments for R."""

from collections.abc import Mapping
from pathlib import PurePath

import numpy as np

from ..calling.samples import is_pandas
from ..errors import ContractError, shown
from .serial import NA_INTEGER, Attributed
from .values import Level, RObject, content_of

_NA_BITS = 0x7FF80000000007A2


def to_r(value: object) -> object:
    if isinstance(value, np.ndarray):
        return _from_array(value)
    if value is None or isinstance(value, str):
        return value
    if isinstance(value, int | float | np.generic):
        return _from_array(np.asarray(float(value) if type(value) is int else value))
    if isinstance(value, Mapping):
        return Attributed(list(map(to_r, value.values())), {"names": tuple(map(str, value))})
    if isinstance(value, list | tuple):
        return _from_list(list(value))
    if isinstance(value, RObject):
        return value.serialized
    if isinstance(value, PurePath):
        return value.as_posix()
    if is_pandas(value):
        return _from_pandas(value)
    raise ContractError(f"{shown(value)} has no counterpart in R")


def _from_array(array: np.ndarray) -> object:
    origin = array.dtype.metadata and array.dtype.metadata.get("r")
    if origin and origin.content == content_of(array):
        return origin.serialized
    vector: object
    if array.dtype.kind == "b":
        vector = array
    elif array.dtype.kind in "iuf":
        # Whole numbers too, since R's integers overflow at 2**31.
        vector = numbers = array.astype(np.float64)
        if np.count_nonzero(missing := np.isnan(numbers)):
            numbers.view(np.int64)[missing] = _NA_BITS
    elif array.dtype.kind == "M" and array.ndim < 2:
        seconds = (array - np.datetime64(0, "s")) / np.timedelta64(1, "s")
        return Attributed(np.asarray(seconds), {"class": ("POSIXct", "POSIXt"), "tzone": "UTC"})
    elif array.dtype.kind == "O" and not array.ndim:
        return to_r(array.item())
    elif array.dtype.kind in "UTO":
        vector = _from_objects(array.ravel("F").tolist(), may_be_factor=array.ndim == 1)
    else:
        raise ContractError(f"an array of {array.dtype} has no counterpart in R")
    return Attributed(vector, {"dim": np.array(array.shape)}) if array.ndim > 1 else vector


def _from_objects(elements: list[object], may_be_factor: bool = True) -> object:
    """A vector if they are of one kind, with None and NaN for NA, and else a list."""
    known = [None if isinstance(each, float) and each != each else each for each in elements]
    if all(isinstance(each, str | None) for each in known):
        factors = {getattr(each, "factor", None) for each in known if each is not None}
        if may_be_factor and len(factors) == 1 and (factor := factors.pop()):
            codes = [each.code if isinstance(each, Level) else NA_INTEGER for each in known]
            return Attributed(factor, {"codes": np.array(codes)})
        return tuple(known)
    if all(isinstance(each, bool | np.bool_) for each in known):
        return np.array(known)
    if all(isinstance(each, int | float | np.number | None) for each in known):
        return _from_array(np.array(known, np.float64))
    return list(map(to_r, elements))


def _from_list(elements: list[object]) -> object:
    """Rows of numbers that have one length are a matrix."""
    if not elements:
        return np.empty(0)
    rows = [each for each in elements if isinstance(each, list | tuple)]
    is_matrix = len(rows) == len(elements) and len({*map(len, rows)}) == 1
    if is_matrix and all(isinstance(each, int | float) for row in rows for each in row):
        return _from_array(np.array(rows))
    return _from_objects(elements)


def _from_pandas(value: object) -> object:
    import pandas as pd

    if isinstance(value, pd.DataFrame):
        is_labelled = value.index.inferred_type == "string" and value.index.is_unique
        numbered = np.array([NA_INTEGER, -len(value)])  # R's short form of the rows 1, 2, ...
        attributes = {
            "names": tuple(map(str, value.columns)),
            "row.names": tuple(value.index) if is_labelled else numbered,
            "class": "data.frame",
        }
        return Attributed([_from_pandas(each.array) for _, each in value.items()], attributes)
    if isinstance(value, pd.Series):
        vector = _from_pandas(value.array)
        if isinstance(vector, np.ndarray | tuple) and value.index.inferred_type == "string":
            return Attributed(vector, {"names": tuple(value.index)})
        return vector
    if isinstance(value, pd.Categorical):
        levels = value.categories.tolist()
        codes = np.where(value.codes < 0, NA_INTEGER, value.codes.astype(np.int32) + 1)
        if [getattr(each, "code", 0) for each in levels] == [*range(1, len(levels) + 1)] != []:
            return Attributed(levels[0].factor, {"codes": codes})
        kinds = ("ordered", "factor") if value.ordered else "factor"
        return Attributed(codes, {"levels": tuple(map(str, levels)), "class": kinds})
    if isinstance(value, pd.arrays.DatetimeArray):
        return _from_array(value.to_numpy("datetime64[us]"))
    array = np.asarray(value)
    if array.dtype.hasobject:
        array = np.where(pd.isna(array), np.array(None), array)
    return _from_array(array)
