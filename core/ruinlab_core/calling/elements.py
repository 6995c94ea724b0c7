"""Outputs and true values whose elements go by name, as those of a `pandas.Series` do."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from ..annotations import Floats
from ..errors import ContractError
from .samples import is_pandas

Name = str | int | float


def is_series(value: object) -> bool:
    return is_pandas(value) and hasattr(value, "index") and not hasattr(value, "columns")


def names_of(series: Any, described: str) -> list[Name]:
    """Numbers stay numbers if all are, and anything else becomes text."""
    names = series.index.tolist()
    if not all(type(name) in (int, float) and name == name for name in names):
        names = list(map(str, names))
    if len(set(names)) < len(names):
        twice = next(name for name in names if names.count(name) > 1)
        raise ContractError(f"{described} has two elements named {twice!r}. Rename one.")
    return list(names)


def by_name(values: Floats, own: Sequence[Name], wanted: Sequence[Name], fill: float) -> Floats:
    """The values along their last axis in the order of `wanted`, with `fill` for the rest."""
    if own == wanted:
        return values
    places = {name: place for place, name in enumerate(own)}
    padded = np.concatenate([values, np.full((*values.shape[:-1], 1), fill)], axis=-1)
    return padded[..., [places.get(name, -1) for name in wanted]]


def matched(truth: object, names: Sequence[Name] | None, described: str) -> object:
    """A true value in the order of an output's elements, if both have names."""
    if names is None or not is_series(truth):
        return truth
    return by_name(np.asarray(truth, np.float64), names_of(truth, described), names, np.nan)
