"""The columns that say what a row of a summary is about, and conditions on them."""

import re
from typing import Any

import numpy as np
import pandas as pd

from ruinlab_core.errors import InputError
from ruinlab_core.formulas import Formula

from ..names import SUMMARY_COLUMNS
from ..store.coordinates import column, parameter_columns
from ..store.reader import Reader
from .reduction import Items

_QUALIFIER = "estimator."


class Columns:
    def __init__(self, reader: Reader) -> None:
        self._entries = reader.manifest.entries
        scenarios = reader.manifest.scenarios
        active = [each for each in scenarios if each.replications]
        self._places = np.cumsum([each.replications > 0 for each in scenarios]) - 1
        self.parameters = parameter_columns(active)
        self._of_scenarios = {
            "scenario": np.array([each.id for each in active], dtype=object),
            "simulator": np.array([each.label for each in active], dtype=object),
            **self.parameters,
        }
        records = [self._entries[label] for label in reader.labels]
        swept = [self.heading(axis.name) for record in records for axis in record.axes]
        dims = [self.heading(dim) for record in records for dim in record.layout.sizes]
        self.of_items = list(dict.fromkeys([*self._of_scenarios, "estimator", *swept, "output"]))
        self.all = list(dict.fromkeys([*self.of_items, *dims, *SUMMARY_COLUMNS]))

    def heading(self, name: str) -> str:
        """The column of a swept name or a dimension, which gives way to a simulator's parameter."""
        return _QUALIFIER + name if name in self.parameters else name

    def describe(self, label: str, output: str, items: Items) -> dict[str, Any]:
        described = {name: v[self._places[items.rows]] for name, v in self._of_scenarios.items()}
        described["estimator"] = np.full(len(items), label, dtype=object)
        for name, values in self.swept_values(label, items.cells).items():
            described[self.heading(name)] = values
        return described | {"output": np.full(len(items), output, dtype=object)}

    def swept_values(self, label: str, cells: Any) -> dict[str, Any]:
        record = self._entries[label]
        positions = np.unravel_index(cells, record.swept_shape) if record.axes else ()
        values = {}
        for axis, places in zip(record.axes, positions, strict=True):
            ranks = np.zeros(len(axis.values), np.intp)
            ranks[axis.active] = np.arange(len(axis.active))
            values[axis.name] = _mixed([axis.values[i] for i in axis.active])[ranks[places]]
        return values

    def along(self, label: str, sizes: dict[str, int]) -> dict[str, Any]:
        """The coordinates of each entry of an array. Without any, its positions from 0."""
        coordinates = self._entries[label].layout.coordinates
        positions = np.indices(tuple(sizes.values())).reshape(len(sizes), -1) if sizes else ()
        return {
            self.heading(dim): column(coordinates[dim])[places] if dim in coordinates else places
            for dim, places in zip(sizes, positions, strict=True)
        }


def _mixed(values: list[Any]) -> Any:
    """Numbers stay numbers beside text such as `auto`, so that conditions find them."""
    array = column(values)
    if array.dtype == object:
        array[:] = [v if type(v) in (int, float) else t for v, t in zip(values, array, strict=True)]
    return array


class Condition:
    """A formula of a summary's columns. A row that lacks one of them has NaN there."""

    def __init__(self, text: str, columns: list[str]) -> None:
        self._formula = Formula(re.sub(r"\bestimator\.(?=\w)", "estimator__", text))
        self._spelt = {name.replace(_QUALIFIER, "estimator__"): name for name in columns}
        self.names = {self._spelt.get(name, name) for name in self._formula.names}

    def holds(self, table: Any, length: int) -> Any:
        values = {
            key: _Comparable(table[name]) if name in table else np.full(length, np.nan)
            for key, name in self._spelt.items()
            if name in self.names or not self.names <= set(self._spelt.values())
        }
        holds = np.asarray(self._formula.apply(values))
        if holds.dtype != bool:
            raise InputError(f"{self._formula.text!r} is no condition. Write one such as n == 500.")
        return np.broadcast_to(holds, length)


class _Comparable:
    """A column that may mix text and numbers. Against a number, text counts as missing."""

    __array_ufunc__ = None

    def __init__(self, values: Any) -> None:
        self._values = np.asarray(values)

    def __array__(self, dtype: Any = None, copy: Any = None) -> Any:
        return np.asarray(pd.to_numeric(self._values, errors="coerce"), dtype=np.float64)

    def __eq__(self, other: object) -> Any:
        if isinstance(other, str):
            return self._values.astype(object) == other
        # 5/6 must find the 0.8333333333333334 that a study's 5/6 became.
        return np.isclose(np.asarray(self), np.asarray(other), rtol=1e-9, atol=0)

    def __ne__(self, other: object) -> Any:
        return ~(self == other)

    def __lt__(self, other: Any) -> Any:
        return np.asarray(self) < np.asarray(other)

    def __le__(self, other: Any) -> Any:
        return np.asarray(self) <= np.asarray(other)

    def __gt__(self, other: Any) -> Any:
        return np.asarray(self) > np.asarray(other)

    def __ge__(self, other: Any) -> Any:
        return np.asarray(self) >= np.asarray(other)
