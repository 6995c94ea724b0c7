"""Finds rows that hold totals, which would otherwise pass for the largest claims.

A word such as "Total" proves nothing, since it may be a kind of loss or a client. A label or an
empty cell only singles a row out. The proof is that its number sums other rows.
"""

import re
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ruinlab_core import Floats

from .cells import Kind, kind_of
from .numbers import rough_readings
from .source import Source
from .sums import CONVINCING_ROWS, Counts, Flags, add_up_by_chance, sections, unmarked_sums

_STEMS = ("tota", "sum", "somm", "gesamt", "i alt", "average", "mean", "count", "合计", "合計")
_SUM = (
    r"(?:grand |sub-?)?tota(?:l|le|al|ux|ls)|sum|summ?a|(?:zwischen|gesamt)?summe|somme"
    r"|(?:ins)?gesamt|i alt|合计|合計"
)
_STATISTIC = r"average|avg|mean|median|count|rows|records|max(?:imum)?|min(?:imum)?|std|sd|stdev"
_BARE_LABEL = re.compile(rf"\s*(?:{_SUM}|average|mean|count)[\s:]*", re.IGNORECASE)
_LABEL = re.compile(rf"(?:\w+[ -]){{0,2}}(?:{_SUM}|average|mean|count)\b.{{0,40}}", re.IGNORECASE)
_CLOSING_LABEL = re.compile(rf"(?:{_STATISTIC})(?: \w+)?:?|number of .*|.*\w:", re.IGNORECASE)
_CLOSING_ROWS = 8


class _Marks(NamedTuple):
    """What singles rows out."""

    labelled: Flags
    misplaced: Flags
    """The label stands where a date or a number belongs, so the row cannot be data."""
    lacking: Counts
    """A code for the cells that the row lacks and most others have, or 0."""
    bare: Flags
    """The row holds only numbers, where others have several more cells."""
    statistic: Flags
    """The label is a word such as "Mean", and only labelled rows follow."""
    dated: bool
    """The table has dates. Beside one, a label is more likely a kind of loss."""

    @property
    def apart(self) -> Flags:
        return self.misplaced | (self.labelled & (self.lacking > 0))


def is_total_word(cell: str) -> bool:
    return bool(_BARE_LABEL.fullmatch(cell))


def total_lines(rows: pd.DataFrame, kinds: list[Kind], hidden: Flags, source: Source) -> list[int]:
    """The lines to skip. Rows that may be totals or data draw a warning or a refusal."""
    numeric = [place for place, kind in enumerate(kinds) if kind is Kind.NUMBER]
    if not numeric or source.form.totals == "keep":
        return []
    marks = _marks(rows, kinds)
    proved, possible = np.zeros((2, len(rows)), dtype=bool)
    largest_last = False
    for values in _readings(rows, numeric, marks, hidden):
        sure, unsure = _sums(values, marks)
        proved, possible = proved | sure, possible | unsure
        largest_last |= bool(np.abs(values).argmax() == len(values) - 1)
    blank = marks.apart.copy()
    blank[blank] = [Kind.NUMBER not in map(kind_of, row) for row in rows[blank][numeric].to_numpy()]
    proved |= blank
    category = marks.dated or marks.labelled.sum() >= max(10, len(rows) / 5)  # such as a method
    labelled = marks.apart | (marks.labelled & (not category))
    labelled[-1] |= (
        largest_last and marks.labelled[-1] and not (marks.labelled & ~proved)[:-1].any()
    )
    bare = marks.bare.copy()
    bare[-1] |= largest_last and marks.lacking[-1] > 0
    marks = marks._replace(bare=bare)
    labelled, possible = labelled & ~proved, (possible | bare) & ~proved
    if source.form.totals is None:
        _question(rows.index, labelled, possible & ~labelled, marks, source)
        return list(rows.index[proved | marks.misplaced])
    return list(rows.index[proved | labelled | possible])


def _question(
    lines: "pd.Index[int]", labelled: Flags, possible: Flags, marks: _Marks, source: Source
) -> None:
    cure = "Say which is meant: --totals skip or --totals keep."
    if len(found := lines[labelled & marks.apart & ~marks.misplaced]):
        raise source.refusal(
            f"{source.at(found)} may be a total or a row with empty cells: it has such a label, "
            f"but is no sum of the rows above. {cure}"
        )
    if len(found := lines[labelled & marks.misplaced]):
        source.warn(
            f"the total on {source.at(found)} is no sum of the rows above, so some may be missing "
            "from the file. If none is, give --totals skip."
        )
    if len(found := lines[labelled & ~marks.apart]):
        source.warn(f"kept {source.at(found)}, labelled like totals but no sums. {cure}")
    if len(found := lines[possible & marks.bare]):
        source.warn(f"kept {source.at(found)}, with empty cells, as totals have. {cure}")
    if len(found := lines[possible & ~marks.bare]):
        source.warn(f"kept {source.at(found)}, but it equals the sum of rows above. {cure}")


def _marks(rows: pd.DataFrame, kinds: list[Kind]) -> _Marks:
    labelled, misplaced, statistic = np.zeros((3, len(rows)), dtype=bool)
    lacking, everything = np.zeros(len(rows), dtype=np.intp), 0
    for place, kind in enumerate(kinds):
        cells = rows[place].to_numpy()
        found = _labelled(cells.tolist())
        for row in range(max(len(cells) - _CLOSING_ROWS, 1), len(cells)):
            if _CLOSING_LABEL.fullmatch(cells[row].strip()) and np.sum(cells == cells[row]) == 1:
                statistic[row] = True
                found += [row] if kind.is_value else []
        labelled[found] = True
        misplaced[found] |= kind.is_value
        empty = cells == ""
        if kind is Kind.DATE:
            empty[found] = False
            empty[-1] |= not labelled[-1] and not kind_of(cells[-1]).is_value
        if kind in (Kind.DATE, Kind.TEXT) and empty.mean() <= 0.5:
            lacking |= empty.astype(np.intp) << min(place, 30)
            everything |= 1 << min(place, 30)
    statistic &= np.logical_and.accumulate((labelled | statistic)[::-1])[::-1]
    bare = (lacking == everything) & (everything.bit_count() > 1)
    return _Marks(labelled | statistic, misplaced, lacking, bare, statistic, Kind.DATE in kinds)


def _labelled(cells: list[str]) -> list[int]:
    whole = "\n".join(cells).lower()
    if (whole.isascii() and whole == whole.upper()) or not any(stem in whole for stem in _STEMS):
        return []
    labels = {cell for cell in set(cells) if _LABEL.fullmatch(cell.strip())}
    return [row for row, cell in enumerate(cells) if cell in labels]


def _readings(
    rows: pd.DataFrame, numeric: list[int], marks: _Marks, hidden: Flags
) -> Iterator[Floats]:
    """The numbers of each column that may hold a sum. A filtered sheet sums its visible rows."""
    marked = marks.apart.any() or marks.labelled[-1]
    for place in numeric:
        cells = rows[place].to_numpy()
        if marked or len(cells) <= 5000 or _shows_sums(cells, marks):
            for values in rough_readings(cells.tolist()):
                yield np.nan_to_num(values)
                if hidden.any():
                    yield np.where(hidden, 0, np.nan_to_num(values))


def _shows_sums(cells: NDArray[np.object_], marks: _Marks) -> bool:
    """Judges a long column by its two ends, which spares reading most columns twice."""
    head, tail = (np.nan_to_num(rough_readings(c.tolist())[0]) for c in (cells[:2000], cells[-50:]))
    singled_out = (marks.labelled | (marks.lacking > 0))[:2000]
    if sections(head, singled_out, marks.apart[:2000]).max() > 1:
        return True
    before = np.cumsum(tail[-2::-1])
    return bool(abs(tail[-1]) >= abs(before[-1]) or np.isclose(before, tail[-1], 1e-9).any())


def _sums(values: Floats, marks: _Marks) -> tuple[Flags, Flags]:
    """The rows that surely are totals of this column, and those whose sum may be chance."""
    singled_out = marks.labelled | (marks.lacking > 0)
    apart = marks.apart | marks.statistic
    if by_chance := add_up_by_chance(values):
        singled_out = apart.copy()
        singled_out[-1] |= marks.labelled[-1]
    summed = sections(values, singled_out, apart)
    # A pivot table puts each total above its rows.
    above = marks.labelled & singled_out & (summed == 0)
    from_below = sections(np.where(summed, 0, values)[::-1], above[::-1], apart[::-1])[::-1]
    summed += from_below if from_below.max() > 1 else 0
    sure = (summed > 0) & apart
    sure[-_CLOSING_ROWS:] |= marks.labelled[-_CLOSING_ROWS:] & (
        summed[-_CLOSING_ROWS:] >= CONVINCING_ROWS
    )
    sure[-1] |= summed[-1] > 1
    # Rows that are singled out alike are totals if most of them add up.
    style = 2 * marks.lacking + marks.labelled
    for each in np.unique(style[summed > 1]):
        alike = (style == each) & ~marks.statistic
        trusted = marks.labelled[alike].any() and (not marks.dated or apart[alike].any())
        enough = trusted or summed[alike].sum() >= CONVINCING_ROWS
        if enough and 2 * np.count_nonzero(summed[alike]) >= alike.sum():
            sure |= alike & (summed > 0)
    sure |= _statistics(values, sure | apart, marks)
    rest = np.flatnonzero(~(sure | apart))
    chain, convincing = ([], False) if by_chance else unmarked_sums(values[rest])
    unsure = summed > 1
    (sure if convincing else unsure)[rest[chain]] = True
    return sure, unsure


def _statistics(values: Floats, others: Flags, marks: _Marks) -> Flags:
    """The closing rows that hold the count, the mean or the like of the rows of data."""
    data, found = values[~others], np.zeros(len(values), dtype=bool)
    if len(data) > 1:
        figures = [
            len(data),
            data.mean(),
            np.median(data),
            data.max(),
            data.min(),
            data.std(ddof=1),
        ]
        for row in np.flatnonzero(marks.statistic):
            found[row] = np.isclose(figures, values[row], 2e-3, 0).any()
    return found
