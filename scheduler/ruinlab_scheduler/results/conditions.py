"""`--where`: a formula of a summary's columns."""

import ast
import re
from collections.abc import Collection, Iterator
from typing import Any

import numpy as np
import pandas as pd

from ruinlab_core.errors import InputError, advice
from ruinlab_core.values.formulas import CONSTANTS, Formula

from .columns import QUALIFIER

# Formulas have no dots, so `estimator.k` is respelt, except within quotes.
_QUALIFIED = re.compile(r"""('[^']*'|"[^"]*")|\bestimator\.(?=\w)""")
_RESPELT = "estimator__"


class Condition:
    """The clauses that `and` joins, so that each can be applied as soon as its columns exist."""

    def __init__(self, text: str | None, columns: Collection[str]) -> None:
        self._columns = {name.replace(QUALIFIER, _RESPELT): name for name in columns}
        self._clauses: list[Formula] = []
        if not text:
            return
        whole = Formula(_QUALIFIED.sub(lambda found: found[1] or _RESPELT, text))
        for unknown in sorted(whole.names - {*self._columns, *CONSTANTS}):
            name = unknown.replace(_RESPELT, QUALIFIER)
            raise InputError(
                f"the condition uses {name!r}, which is no column. {advice(name, columns)} "
                "Text needs quotes, as in estimator == 'hill'."
            )
        self._clauses = list(_clauses(ast.parse(whole.text, mode="eval").body))

    def holds(self, table: Any, length: int, settled: Collection[str]) -> Any:
        return np.logical_and.reduce([np.ones(length, bool), *self.each(table, length, settled)])

    def each(self, table: Any, length: int, settled: Collection[str]) -> Iterator[Any]:
        """Applies the clauses that use only `settled` columns. One that the table lacks is NaN."""
        for clause in self._clauses:
            used = {key: name for key, name in self._columns.items() if key in clause.names}
            if set(used.values()) <= set(settled):
                values = {key: _operand(table, name, length) for key, name in used.items()}
                outcome = np.asarray(clause.apply(values))
                if outcome.dtype != bool:
                    raise InputError(f"{clause.text!r} is no condition. Write one like n == 500.")
                yield np.broadcast_to(outcome, length)


def _clauses(node: ast.expr) -> Iterator[Formula]:
    if isinstance(node, ast.BoolOp) and isinstance(node.op, ast.And):
        for operand in node.values:
            yield from _clauses(operand)
    else:
        yield Formula(ast.unparse(node))


def _operand(table: Any, name: str, length: int) -> Any:
    values = np.asarray(table[name]) if name in table else np.full(length, np.nan)
    if name == "scenario":
        return _Identifiers(values)
    return values if values.dtype == bool else _Comparable(values)


class _Comparable:
    """A column that may mix text and numbers. Against a number, text counts as missing."""

    __array_ufunc__ = None

    def __init__(self, values: Any) -> None:
        self._values = values

    def __array__(self, dtype: Any = None, copy: Any = None) -> Any:
        return np.asarray(pd.to_numeric(self._values, errors="coerce"), dtype=np.float64)

    def __eq__(self, other: object) -> Any:
        if isinstance(other, str):
            return self._values.astype(object) == other
        # 0.1 * 3 must find the 0.3 of a study's range.
        return np.isclose(np.asarray(self), np.asarray(other), rtol=1e-12, atol=0)

    def __ne__(self, other: object) -> Any:
        return ~(self == other)

    def __lt__(self, other: Any) -> Any:
        return (np.asarray(self) < np.asarray(other)) & (self != other)

    def __le__(self, other: Any) -> Any:
        return (np.asarray(self) < np.asarray(other)) | (self == other)

    def __gt__(self, other: Any) -> Any:
        return (np.asarray(self) > np.asarray(other)) & (self != other)

    def __ge__(self, other: Any) -> Any:
        return (np.asarray(self) > np.asarray(other)) | (self == other)


class _Identifiers(_Comparable):
    """Scenarios' IDs, which equal their prefixes."""

    def __eq__(self, other: object) -> Any:
        if not isinstance(other, str):
            raise InputError("a scenario's ID needs quotes, as in scenario == '3fa8'.")
        return np.char.startswith(self._values.astype(str), other)
