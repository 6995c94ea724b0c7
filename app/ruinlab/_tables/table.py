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
from .dates import STAMP, are_bare_dates, read_dates
from .numbers import read_numbers
from .outline import ROWS_EXAMINED, column_kinds, find_table
from .source import Grid, Source, listed
from .text import read_text
from .workbook import read_workbook

MOST_BYTES = 500 * 10**6
_OTHER_FORMATS = {
    b"\xd0\xcf\x11\xe0": "an old .xls workbook, or has a password. Save it as .xlsx or CSV",
    b"\x1f\x8b": "compressed. Unpack it",
    b"%PDF": "a PDF. Export the table as CSV or .xlsx",
    b"PAR1": "a Parquet file. Read it with pandas, and give its columns to ruinlab.fit",
}


@dataclass(eq=False)
class Column:
    header: str
    position: int
    written: "pd.Series[str]"
    grid: Grid
    source: Source

    def __str__(self) -> str:
        return repr(self.header) if self.header else f"column {self.position}"

    @cached_property
    def cells(self) -> "pd.Series[str]":
        return pd.Series([*map(str.strip, self.written.tolist())], self.written.index, object)

    @cached_property
    def missing(self) -> np.ndarray:
        return self.cells.isin(MISSING.union(self.source.form.missing)).to_numpy()

    @cached_property
    def kind(self) -> Kind:
        """What most cells hold, judged from some that are spread over the column."""
        step = max(len(self.written) // ROWS_EXAMINED, 1)
        absent = MISSING.union(self.source.form.missing)
        some = [text for cell in self.written.iloc[::step] if (text := cell.strip()) not in absent]
        some = some or self.cells[~self.missing].iloc[:ROWS_EXAMINED].tolist()
        if not some:
            return Kind.MISSING
        [kind] = column_kinds([[cell] for cell in some])
        return Kind.DATE if kind is Kind.NUMBER and are_bare_dates(some, self.header) else kind

    @cached_property
    def values(self) -> np.ndarray:
        """Numbers, moments or text, with NaN or NaT where a cell is missing or unreadable."""
        if self.kind is Kind.TEXT:
            texts = [unicodedata.normalize("NFC", cell) for cell in self.cells.tolist()]
            return np.array(texts, dtype=object)
        present = self.cells[~self.missing]
        values = np.full(len(self.cells), None, STAMP if self.kind is Kind.DATE else float)
        if self.kind is Kind.DATE:
            values[~self.missing] = read_dates(present, str(self), self.source)
        elif self.kind is Kind.NUMBER:
            values[~self.missing] = read_numbers(present, str(self), self.grid, self.source)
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
    source: Source

    @classmethod
    def read(cls, path: Path, source: Source) -> Self:
        data = _contents(path, source)
        if data.startswith(b"PK\x03\x04"):
            source = replace(source, line_word="row")
            grid = read_workbook(data, source)
        else:
            grid = read_text(data, source)
        names, rows = find_table(grid, source)
        columns = [
            Column(unicodedata.normalize("NFC", name), position, rows[place], grid, source)
            for position, (name, place) in enumerate(zip(names, rows, strict=True), 1)
        ]
        return cls(columns, rows.index.to_numpy(), source)

    def of_kind(self, kind: Kind) -> list[Column]:
        return [column for column in self.columns if column.kind is kind]

    def named(self, name: str) -> Column | None:
        """The column with that header, whatever its case and spacing, or at `column_3`."""
        spellings = (str.strip, _folded, _as_identifier)
        for spelt in spellings:
            found = [c for c in self.columns if c.header and spelt(c.header) == spelt(name)]
            if len(found) > 1:
                places = listed([str(column.position) for column in found])
                raise self.source.refusal(
                    f"columns {places} are each called {name!r}. Give a position instead, "
                    f"in a formula as column_{found[0].position}."
                )
            if found and (spelt is not _as_identifier or name.isidentifier()):
                return found[0]
        return next((c for c in self.columns if name == f"column_{c.position}"), None)

    def get(self, name: str) -> Column:
        """The column with that header, or at that position."""
        if column := self.named(name) or self.named(f"column_{name}"):
            return column
        headers = [column.header for column in self.columns if column.header]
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


def _contents(path: Path, source: Source) -> bytes:
    try:
        with path.open("rb") as stream:
            data = None if path.stat().st_size > MOST_BYTES else stream.read(MOST_BYTES + 1)
    except FileNotFoundError:
        nearby = [file.name for file in path.parent.glob("*.*")]
        cure = advice(path.name, nearby) if nearby else "Check its folder."
        raise source.refusal(f"there is no such file. {cure}") from None
    except OSError as error:
        raise source.refusal(
            f"it cannot be read ({error.strerror}). Give a table's file."
        ) from None
    if data is None or len(data) > MOST_BYTES:
        raise source.refusal(
            f"it is larger than {MOST_BYTES // 10**6} MB, the limit. Save only the columns that "
            "you need, or read it in Python and give its columns to ruinlab.fit."
        )
    for start, what in _OTHER_FORMATS.items():
        if data.startswith(start):
            raise source.refusal(f"it is {what}.")
    return data
