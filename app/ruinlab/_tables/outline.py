"""Finds the table in a grid: its header, and its rows without titles, totals or notes."""

import re
from collections import Counter
from collections.abc import Sequence
from itertools import takewhile
from statistics import mode

import numpy as np
import pandas as pd

from .cells import Kind, kind_of
from .date_spellings import YEAR
from .dates import are_bare_dates
from .numbers import is_number
from .source import Grid, Source, counted
from .totals import is_total_word, total_lines

ROWS_EXAMINED = 200
_UNIT = re.compile(
    r"[(\[](?!\W*[1-9][\d\W]*$).*[)\]]"  # (EUR) and (000), but not the negative amount (1250)
    r"|[$€£¥%-]|EUR|USD|GBP|CHF|(?i:[dmy]{2,4}([-/.][dmy]{2,4}){2})|"
)


def find_table(grid: Grid, source: Source) -> tuple[list[str], pd.DataFrame]:
    """The columns' names, which may be empty, and the rows of data."""
    if grid.names is None:
        names, kinds, rows = _under_header(grid, source)
    else:
        names, rows = grid.names, grid.cells
        kinds = column_kinds(rows[:ROWS_EXAMINED].to_numpy().tolist())
    some = [
        [cell.strip() for cell in rows[place][:ROWS_EXAMINED] if is_number(cell)] for place in rows
    ]
    kinds = [
        Kind.DATE if kind is Kind.NUMBER and are_bare_dates(cells, name) else kind
        for kind, cells, name in zip(kinds, some, names, strict=False)
    ]
    hidden = rows.index.isin(grid.hidden)
    totals = total_lines(rows, kinds, hidden, source) if len(rows) else []
    rows = _without_hidden(_skipping(rows, totals, "totals", source), grid, source)
    if rows.empty:
        raise source.refusal("it has no rows of data. Export the table again.")
    return _without_idle_columns(names, rows, source)


def _under_header(grid: Grid, source: Source) -> tuple[list[str], list[Kind], pd.DataFrame]:
    """The names, what the columns mostly hold, and the rows without titles and notes."""
    empty = _empty_lines(grid.cells)
    cells = grid.cells.drop(empty) if len(empty) else grid.cells
    above: list[int] = []
    if given := source.form.header:
        if given not in cells.index:
            raise source.refusal(f"{source.at([given])} is empty. Correct --header.")
        above, cells = list(cells.index[cells.index < given]), cells.loc[given:]
    if cells.empty:
        raise source.refusal("it is empty. Export the table again.")
    head = [[cell.strip() for cell in row] for row in cells[:ROWS_EXAMINED].to_numpy()]
    kinds = column_kinds(head[len(head) // 2 :])
    header, start = _header_and_start(head, kinds, given)
    above += [line for row, line in enumerate(cells.index[:start]) if row != header]
    source.skip(above, "titles or units", "--header")
    rows = cells[start:]
    if header is None:
        source.note("found no header, so the columns go by their positions (see --header).")
        if given is None and start < len(head) and _may_be_header(head[start:]):
            source.warn(
                f"{source.at(rows.index[:1])} was read as data, but may name the columns. "
                f"Say which: --header {rows.index[0]} or --header 0."
            )
    else:
        rows = _skipping(rows, _repeats(head[header], rows, kinds), "the repeated header", source)
    rows = _skipping(rows, _footnotes(rows, kinds), "notes", source)
    if grid.widths:
        line = -1 if header is None else cells.index[header]
        _refuse_long_rows(rows, grid.widths.get(line) or mode(grid.widths.values()), source)
    if len(kinds) == 1 and len(rows):  # in a lone column, an empty line may be a missing value
        top = cells.index[start if header is None else header]
        gaps = empty[(empty > top) & (empty < rows.index[-1])].difference(list(grid.comments or ()))
        if len(gaps):
            source.left_out["empty"] = gaps
            source.note(f"skipped {source.at(gaps)}, with no value.")
    names = [""] * len(kinds) if header is None else [" ".join(n.split()) for n in head[header]]
    return names, kinds, rows


def column_kinds(rows: Sequence[Sequence[str]]) -> list[Kind]:
    """What most filled cells of each column hold."""
    kinds = []
    for column in zip(*rows, strict=True):
        counts = Counter(map(kind_of, column))
        most = max((Kind.DATE, Kind.NUMBER, Kind.TEXT), key=counts.__getitem__)
        kinds.append(most if counts[most] else Kind.MISSING)
    return kinds


def _empty_lines(cells: pd.DataFrame) -> "pd.Index[int]":
    empty = np.arange(len(cells))
    for place in cells:
        stripped = map(str.strip, cells[place].to_numpy()[empty].tolist())
        empty = empty[~np.fromiter(map(bool, stripped), bool)]
    return cells.index[empty]


def _header_and_start(
    head: list[list[str]], kinds: list[Kind], given: int | None
) -> tuple[int | None, int]:
    """The places of the header and of the first row of data."""
    if given == 0:
        return None, 0
    if given or not any(kind.is_value for kind in kinds):
        header = 0
    else:
        first = next((row for row, cells in enumerate(head) if _is_typical(cells, kinds)), 1)
        labels = [row for row in range(first) if _is_label(head[row], kinds)]
        named = [row for row in labels if _names_columns(head[row], kinds)]
        if not named:
            titles = [row for row in labels if not any(head[row][1:])]
            return None, titles[-1] + 1 if titles else 0
        header = max(named, key=lambda row: (_merit(head[row], kinds), row))
    units = header + 1 < len(head) and _holds_units(head[header + 1], kinds)
    return header, header + 1 + units


def _is_typical(row: list[str], kinds: list[Kind]) -> bool:
    found = [kind_of(cell) for cell, kind in zip(row, kinds, strict=True) if kind.is_value]
    return Kind.TEXT not in found and any(k.is_value for k in found) and not row[0].endswith(":")


def _is_label(row: Sequence[str], kinds: list[Kind]) -> bool:
    """Whether it has text, and no value where the rows of data have theirs."""
    found = [kind_of(cell) for cell in row]
    clashes = sum(own.is_value and kind.is_value for own, kind in zip(found, kinds, strict=True))
    worded = sum(own is Kind.TEXT and kind.is_value for own, kind in zip(found, kinds, strict=True))
    # Among several names, one may be a number, such as a year.
    return Kind.TEXT in found and (not clashes or (clashes == 1 and worded >= 2))


def _names_columns(row: list[str], kinds: list[Kind]) -> bool:
    """A title fills the first cell, and a header at least half of the others."""
    named = [bool(cell) for cell, kind in zip(row, kinds, strict=True) if kind is not Kind.MISSING]
    over_values = [kind_of(cell) for cell, kind in zip(row, kinds, strict=True) if kind.is_value]
    return Kind.TEXT in over_values and sum(named[1:]) >= len(named[1:]) / 2


def _merit(row: list[str], kinds: list[Kind]) -> tuple[bool, int, bool]:
    named = [
        cell for cell, kind in zip(row, kinds, strict=True) if cell and kind is not Kind.MISSING
    ]
    # In a lone column, "about 1250" is a faulty value rather than the header.
    faulty = len(named) == 1 and bool(re.search(r"\d", named[0]))
    return not all(map(_UNIT.fullmatch, row)), len(named), not faulty


def _holds_units(row: list[str], kinds: list[Kind]) -> bool:
    if all(map(_UNIT.fullmatch, row)):
        return True
    filled = [kind for cell, kind in zip(row, kinds, strict=True) if cell]
    words = all(kind_of(cell) is Kind.TEXT and not re.search(r"\d", cell) for cell in row if cell)
    return words and len(kinds) > 1 and all(kind.is_value for kind in filled)


def _may_be_header(head: list[list[str]]) -> bool:
    """Whether the first row alone holds a run of years, or the 0, 1, 2 that pandas writes."""
    first, *others = [[cell for cell in row if cell.isdecimal() and len(cell) < 5] for row in head]
    run = [int(cell) for cell in first]
    if len(run) < 2 or run != list(range(run[0], run[0] + len(run))) or first in others:
        return False
    later = [cell for row in others for cell in row if cell in first]
    return (run[0] == 0 or bool(YEAR.fullmatch(first[0]))) and not later


def _repeats(header: list[str], rows: pd.DataFrame, kinds: list[Kind]) -> list[int]:
    if not any(kind.is_value for kind in kinds):
        return []
    place = next(place for place, name in enumerate(header) if name)
    alike = rows[rows[place].to_numpy() == header[place]]
    return [line for line, *row in alike.itertuples() if [c.strip() for c in row] == header]


def _without_hidden(rows: pd.DataFrame, grid: Grid, source: Source) -> pd.DataFrame:
    hidden = list(rows.index.intersection(list(grid.hidden)))
    if hidden and source.form.hidden is None:
        source.warn(
            f"{len(hidden):,} of the {counted(len(rows), 'row')} are hidden, as by a filter, and "
            f"were used: {source.at(hidden)}. Say which is meant: --hidden skip or --hidden keep."
        )
    return (
        _skipping(rows, hidden, "what is hidden", source) if source.form.hidden == "skip" else rows
    )


def _skipping(rows: pd.DataFrame, lines: list[int], what: str, source: Source) -> pd.DataFrame:
    source.skip(lines, what)
    return rows.drop(lines) if lines else rows


def _footnotes(rows: pd.DataFrame, kinds: list[Kind]) -> list[int]:
    if not any(kind.is_value for kind in kinds):
        return []
    last = rows[:-ROWS_EXAMINED:-1].itertuples()
    return sorted(line for line, *_ in takewhile(lambda row: _is_note(row[1:], kinds), last))


def _is_note(row: Sequence[str], kinds: list[Kind]) -> bool:
    """Words with no value beside them, unless they may be a row with a missing or faulty value."""
    first, *others = [cell.strip() for cell in row if cell.strip()]
    if kind_of(first) is not Kind.TEXT or not _is_label(row, kinds):
        return False
    if re.search(r"[^\W\d]:|\d (rows?|records)", first):
        return True
    if kinds[0] is Kind.TEXT or sum(kind is not Kind.MISSING for kind in kinds) == 1:
        return not others and (len(first.split()) > 3 or is_total_word(first))
    return not others and not first[0].isdigit()


def _refuse_long_rows(rows: pd.DataFrame, width: int, source: Source) -> None:
    beyond = (rows.iloc[:, width:].to_numpy() != "").any(axis=1)
    if beyond.any():
        raise source.refusal(
            f"the table has {counted(width, 'column')}, but there are more cells on "
            f"{source.at(rows.index[beyond])}. Put quotes around cells that hold the separator, "
            "or give --separator or --header."
        )


def _without_idle_columns(
    names: list[str], rows: pd.DataFrame, source: Source
) -> tuple[list[str], pd.DataFrame]:
    kept = [place for place, name in enumerate(names) if name or any(map(str.strip, rows[place]))]
    first = [cell.strip() for cell in rows[kept[0]][:ROWS_EXAMINED]]
    numbered = all(map(str.isdecimal, first)) and len(set(first)) == len(first)
    unnamed = names[kept[0]] in ("", "Unnamed: 0") and any(names[place] for place in kept[1:])
    if unnamed and numbered and not are_bare_dates(first, ""):
        source.note("skipped the row names in the first column.")
        del kept[0]
    return [names[place] for place in kept], rows[kept]
