"""Reads what an R function returned as columns or as outputs."""

from collections import defaultdict

import numpy as np

from ..calling.calls import base_name
from ..errors import ContractError, UnnamedOutputsError
from .values import Exported, RObject, as_array, as_series, from_r

TABLE = "data"
"""An argument of this name takes the table of this name, or else the whole sample."""
_ROW_NAMES = "term"


def columns_of(function: str, result: Exported | None) -> dict[str, object]:
    """A simulator's sample. A column keeps its dimension even when it has one element."""
    columns: dict[str, object] = {}
    is_table = result is not None and result.form == "table"
    for name, each in _members(function, result).items():
        if name.startswith("true_"):
            if is_table and len(np.unique(as_array(each))) == 1:  # repeated in every row
                each = each._replace(elements=each.elements[:1])
            columns[name] = _output(each, None if is_table else each.names)
        elif each.form == "table" and name != TABLE:  # R would get it back as a bare matrix
            columns[name] = RObject("data.frame", each.whole or b"")
        else:
            columns[name] = from_r(each)
    return columns


def outputs_of(function: str, result: Exported | None) -> dict[str, object]:
    """Those of an estimator or a step. The rows of a data frame go by name, if they have any."""
    members = _members(function, result)
    if result is None or result.form != "table":
        names = _element_names(members)
        return {name: _output(each, names.get(name)) for name, each in members.items()}
    # data.frame(theta = coef(fit)["arm"]) names its one row unasked.
    rows = result.levels if len(result.levels or ()) > 1 else None
    if (terms := members.get(_ROW_NAMES)) and (terms.levels or isinstance(terms.elements, tuple)):
        rows = tuple(map(str, np.asarray(from_r(members.pop(_ROW_NAMES)))))
    return {name: _output(each, None if each.whole else rows) for name, each in members.items()}


def _members(function: str, result: Exported | None) -> dict[str, Exported]:
    """Those that are not NULL."""
    if result is None or not result.names:
        what = "NULL" if result is None else "a value without names"
        raise UnnamedOutputsError(
            f"{function} returned {from_r(result) if result and result.form == 'object' else what}"
            ". Return a named list, such as list(mean = value), a named vector or a data frame."
        )
    if not all(result.names) or len({*result.names}) < len(result.names):
        raise ContractError(
            f"{function} returned the names {list(result.names)}. Give each element its own."
        )
    if result.form == "vector":
        elements = result.elements
        return {n: Exported("vector", elements[i : i + 1]) for i, n in enumerate(result.names)}
    members = {n: each for n, each in zip(result.names, result.members(), strict=True) if each}
    if TABLE in members and members[TABLE].form == "object":
        raise ContractError(
            f"{function} returned {TABLE}, which must be a data frame of numbers, text and "
            "factors. Give anything else another name."
        )
    return members


def _element_names(members: dict[str, Exported]) -> dict[str, tuple[str, ...] | None]:
    """R leaves names on single numbers, as on those of `quantile` and `t.test`.

    Such a number goes by name only if its companions, such as its limits, have the same name.
    """
    if not any(each.names for each in members.values()):
        return {}
    in_family = defaultdict(set)
    for name, each in members.items():
        in_family[base_name(name)].add(each.names)
    return {
        name: each.names if len(each.elements) > 1 or len(in_family[base_name(name)]) == 1 else None
        for name, each in members.items()
    }


def _output(value: Exported, names: tuple[str, ...] | None) -> object:
    """R has no scalars, so a vector of one element without dimensions stands for one."""
    if value.form == "vector" and names:
        return as_series(value, names)
    is_plain = value.form == "vector" and value.dims is None and (value.names or not value.whole)
    if is_plain and len(value.elements) == 1:
        elements = value.elements
        element = elements.item() if isinstance(elements, np.ndarray) else elements[0]
        return np.nan if element != element else element
    return from_r(value)
