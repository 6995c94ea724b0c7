"""A summary arranged for reading, before any format's markup."""

import math
from dataclasses import dataclass
from itertools import groupby
from typing import NamedTuple

import pandas as pd

from .._formats import as_words, is_gap, remarks, rounded, shared_settings
from .pivot import Pivot, phrases, records


class Cell(NamedTuple):
    value: float
    mcse: float
    failed: int = 0
    tuning: str = ""

    @property
    def text(self) -> str:
        if math.isnan(self.value):
            return "-"
        value, mcse = rounded(self.value, self.mcse, tight=True)
        return f"{value} ({mcse})" if mcse else value

    @property
    def failures(self) -> str:
        return f" [{self.failed:,} failed]" if self.failed else ""


@dataclass(frozen=True)
class Grid:
    title: str
    """What every cell shares."""
    header: list[list[str]]
    """The lines of each column's heading."""
    stubs: int
    """How many columns name the rows."""
    sections: list[tuple[str, list[list[Cell | str]]]]
    """Runs of rows, each with a heading that may be empty."""
    remarks: list[str]


def tidy_grid(table: pd.DataFrame) -> Grid:
    title, shared = shared_settings(table)
    columns = list(table.columns)
    keys, counts = columns[: columns.index("value")], columns[columns.index("used") :]
    names = [name for name in keys if name not in (*shared, "scenario")]
    table = as_words(table, names)
    rows: list[list[Cell | str]] = [
        [
            *(row[name] for name in names),
            Cell(row["value"], row["mcse"]),
            *(str(row[name]) for name in counts),
        ]
        for row in records(table)
    ]
    header = [[str(name)] for name in (*names, "value (mcse)", *counts)]
    return Grid(title, header, len(names), [("", rows)], remarks(table))


def pivoted_grid(pivot: Pivot) -> Grid:
    headings = [phrases(key) or ["value"] for key in records(_words(pivot.column_keys))]
    cells: list[list[Cell | str]] = [[""] * len(headings) for _ in range(len(pivot.row_keys))]
    tuned = [name for name in pivot.tuned if name not in (*pivot.rows, *pivot.columns)]
    places = zip(
        pivot.row_places, pivot.column_places, records(as_words(pivot.table, tuned)), strict=True
    )
    for row, column, result in places:
        tuning = ", ".join(phrases({name: result[name] for name in tuned}))
        cells[row][column] = Cell(result["value"], result["mcse"], result["failed"], tuning)
    names, stubs = _stubs(_words(pivot.row_keys))
    runs = groupby(zip(stubs, cells, strict=True), key=lambda pair: pair[0][0])
    sections = [(name, [[*stub, *row] for (_, stub), row in run]) for name, run in runs]
    title, _ = shared_settings(pivot.table.drop(columns=[*pivot.rows, *pivot.columns, *tuned]))
    header = [*([name] for name in names), *headings]
    return Grid(title, header, len(names), sections, remarks(pivot.table))


def _words(keys: pd.DataFrame) -> pd.DataFrame:
    return as_words(keys, keys.columns)


def _stubs(keys: pd.DataFrame) -> tuple[list[str], list[tuple[str, list[str]]]]:
    """The names above the rows' own columns, and each row's section and values.

    Where rows have different parameters, the first name makes sections and the rest one phrase.
    """
    names, rows = list(keys.columns), records(keys)
    if not any(is_gap(row[name]) for row in rows for name in names[1:]):
        return names, [("", list(row.values())) for row in rows]

    stubs = []
    for row in rows:
        section = ", ".join(phrases({names[0]: row.pop(names[0])}))
        rest = ", ".join(phrases(row))
        stubs.append((section, [rest]) if rest else ("", [section]))
    return names[:1], stubs
