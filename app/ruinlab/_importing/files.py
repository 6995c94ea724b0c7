"""A user's file of results, read as `fit` reads one."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from ruinlab_scheduler import Imported

from .._tables.cells import Kind
from .._tables.source import Source
from .._tables.table import Column, Table
from .arranging import Roles, arranged


def import_file(path: Path, out: str, roles: Roles, source: Source) -> Imported:
    table = Table.read(path, source)
    if isinstance(roles.truth, str) and not table.named(roles.truth):
        roles = replace(roles, truth=_number_or_name(roles.truth))

    def named(text: str) -> str:
        return _name(table.get(text))

    roles = roles.renamed(named)
    values = {_name(column): _values(column, roles, table) for column in table.columns}
    imported = arranged(pd.DataFrame(values, table.lines), roles, table.source, path.stem)
    imported.write(out)
    return imported


def _number_or_name(text: str) -> float | str:
    try:
        return float(text)
    except ValueError:
        return text


def _name(column: Column) -> str:
    return column.header or f"column_{column.position}"


def _numbers(column: Column, table: Table) -> np.ndarray:
    """Unlike a claim, an estimate or a limit may be infinite."""
    infinite = column.cells.str.fullmatch(r"[-+]?inf(inity)?", case=False).to_numpy(bool)
    finite = replace(column, written=column.written.mask(infinite, ""))
    wrong = finite.unreadable if finite.kind is Kind.NUMBER else ~finite.missing
    if wrong.any():
        raise table.source.refusal(
            f"{column} holds {column.cells[wrong].iloc[0]!r} in "
            f"{table.source.at(table.lines[wrong])}, which is no number. "
            "Correct it, or name it with --missing."
        )
    values = finite.values.astype(np.float64)
    values[infinite] = column.cells[infinite].astype(float)
    return values


def _values(column: Column, roles: Roles, table: Table) -> np.ndarray:
    name, texts = _name(column), column.cells.to_numpy(object)
    if name in roles.numbers:
        return _numbers(column, table)
    is_number = name in roles.keys and column.kind is Kind.NUMBER and name != roles.estimator
    # As numbers, the levels 1.1 and 1.10, or two long seeds, would be one.
    if is_number and not column.unreadable.any():
        present = ~column.missing
        if len(set(texts[present])) == len(np.unique(column.values[present])):
            return column.values
    # A method may well be called None, which elsewhere marks a missing value.
    return np.where(texts == "", None, texts)  # type: ignore[call-overload,no-any-return]
