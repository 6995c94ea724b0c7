"""A user's table: named columns, each read as numbers, dates or text when it is first needed."""

import re
import unicodedata
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Self

import numpy as np
import pandas as pd

from ruinlab_core.errors import advice, shown

from .cells import MISSING, Kind
from .dates import STAMP, are_bare_dates, may_be_date, mostly, read_dates
from .formats import read_grid
from .numbers import read_numbers
from .outline import ROWS_EXAMINED, column_kinds, find_table
from .source import Grid, Source, listed


@dataclass(eq=False)
class Column:
    header: str
    position: int
    written: "pd.Series[str]"
    grid: Grid
    source: Source
    known_kind: Kind | None = None

    def __str__(self) -> str:
        return repr(self.header) if self.header else f"column {self.position}"

    @cached_property
    def cells(self) -> "pd.Series[str]":
        texts = self.written.tolist()
        if (whole := "".join(texts)).split(maxsplit=1) == [whole]:  # nothing to strip
            return self.written
        return pd.Series([*map(str.strip, texts)], self.written.index, object)

    @cached_property
    def missing(self) -> np.ndarray:
        return self.cells.isin(MISSING.union(self.source.form.missing)).to_numpy()

    @cached_property
    def some(self) -> list[str]:
        """Filled cells from all over the column, by which it is judged."""
        step = max(len(self.written) // ROWS_EXAMINED, 1)
        absent = MISSING.union(self.source.form.missing)
        some = [text for cell in self.written.iloc[::step] if (text := cell.strip()) not in absent]
        return some or self.cells[~self.missing].iloc[:ROWS_EXAMINED].tolist()

    @cached_property
    def kind(self) -> Kind:
        """What most cells hold."""
        if self.known_kind or not self.some:
            return self.known_kind or Kind.MISSING
        [kind] = column_kinds([[cell] for cell in self.some])
        return Kind.DATE if kind is Kind.NUMBER and are_bare_dates(self.some, self.header) else kind

    @cached_property
    def as_dates(self) -> "Column | None":
        """The column read as dates, as years, quarters and yymmdd are only when asked."""
        if self.kind is Kind.DATE:
            return self
        return replace(self, known_kind=Kind.DATE) if mostly(may_be_date, self.some) else None

    @cached_property
    def values(self) -> np.ndarray:
        """Numbers, moments or text, with NaN or NaT where a cell is missing or unreadable."""
        if self.kind is Kind.TEXT:
            texts = [unicodedata.normalize("NFC", cell) for cell in self.cells.tolist()]
            return np.array(texts, dtype=object)
        present = self.cells[~self.missing] if self.missing.any() else self.cells
        values = np.full(len(self.cells), None, STAMP if self.kind is Kind.DATE else float)
        if self.kind is Kind.DATE:
            values[~self.missing] = read_dates(present, str(self), self.grid, self.source)
        elif self.kind is Kind.NUMBER:
            mark = "." if self.written.name in self.grid.typed else self.source.form.decimal
            values[~self.missing] = read_numbers(present, str(self), mark, self.grid, self.source)
        return np.asarray(values)

    @property
    def example(self) -> str:
        return shown(self.cells[~self.missing].iloc[0])

    @property
    def unreadable(self) -> np.ndarray:
        return np.asarray(pd.isna(self.values) & ~self.missing)


@dataclass(frozen=True)
class Table:
    columns: list[Column]
    lines: np.ndarray
    grid: Grid
    source: Source
    derived: tuple[Column, ...] = ()
    """Further columns that formulas may name. They have no cells."""

    @classmethod
    def read(cls, path: Path, source: Source) -> Self:
        grid = read_grid(path, source)
        names, rows = find_table(grid, source)
        columns = [
            Column(unicodedata.normalize("NFC", name), position, rows[place], grid, source)
            for position, (name, place) in enumerate(zip(names, rows, strict=True), 1)
        ]
        return cls(columns, rows.index.to_numpy(), grid, source)

    def with_derived(self, name: str) -> Self:
        position = len(self.columns) + len(self.derived) + 1
        column = Column(name, position, pd.Series(dtype=str), self.grid, self.source, Kind.NUMBER)
        return replace(self, derived=(*self.derived, column))

    def with_column(self, column: Column) -> Self:
        """The table with another reading of one of its columns."""
        columns = [column if each.position == column.position else each for each in self.columns]
        return replace(self, columns=columns)

    def of_kind(self, kind: Kind) -> list[Column]:
        return [column for column in self.columns if column.kind is kind]

    def named(self, name: str) -> Column | None:
        """The column with that header, whatever its case and spacing, or at `column_3`."""
        columns = [*self.columns, *self.derived]
        for spelt in (str.strip, _folded, _as_identifier):
            found = [c for c in columns if c.header and spelt(c.header) == spelt(name)]
            if len(found) > 1:
                places = listed([str(column.position) for column in found])
                raise self.source.refusal(
                    f"columns {places} are each called {name!r}. Give a position instead, "
                    f"in a formula as column_{found[0].position}."
                )
            if found and (spelt is not _as_identifier or name.isidentifier()):
                return found[0]
        return next((c for c in columns if name == f"column_{c.position}"), None)

    def get(self, name: str) -> Column:
        """The column with that header, or at that position."""
        if column := self.named(name) or self.named(f"column_{name}"):
            return column
        headers = [column.header for column in (*self.columns, *self.derived) if column.header]
        positions = f"Give a position from 1 to {len(self.columns)}"
        if name.isdecimal() or not headers:
            cure = f"{positions}{'' if headers else ', or the line of the header with --header'}."
        else:
            cure = advice(name, headers)
        raise self.source.refusal(f"there is no column {name!r}. {cure}")


def _folded(name: str) -> str:
    return " ".join(unicodedata.normalize("NFKC", name).casefold().split())


def _as_identifier(name: str) -> str:
    return re.sub(r"[\W_]+", "_", _folded(name)).strip("_")
