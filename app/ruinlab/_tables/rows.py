"""Selects, orders and sums the rows of a table. A row's place is its position, from 0."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from ruinlab_core.errors import InputError, shown

from . import doubts
from .cells import Kind
from .periods import Periods, day_of
from .source import Source, counted, listed
from .table import Column, Table
from .terms import Term, compared_values, read_condition


@dataclass(frozen=True)
class Rows:
    values: dict[Column, np.ndarray]
    dates: np.ndarray | None
    lines: np.ndarray | None
    """Each row's line, or the first of those that it sums. Periods have none."""

    def __len__(self) -> int:
        return next(len(each) for each in (self.lines, self.dates) if each is not None)

    def named(self, which: np.ndarray, source: Source) -> str:
        if self.lines is not None:
            return source.at(self.lines[which])
        assert self.dates is not None
        return f"the period from {day_of(self.dates[which][0])}"


def matching(table: Table, conditions: Sequence[str], drop: bool) -> np.ndarray:
    """The places of the rows that meet every condition."""
    source, places = table.source, np.arange(len(table.lines))
    for text in conditions:
        term = read_condition(text, table)
        read = [column for column in term.columns.values() if column.kind is not Kind.TEXT]
        places = complete(table, places, read, drop)
        meets = term.evaluate(lambda column: compared_values(column, column.values))
        if meets.dtype != bool or meets.shape != table.lines.shape:
            raise InputError(f'--where "{text}" is no condition. Write one such as "amount > 0".')
        before, places = places, places[meets[places]]
        if not len(places):
            held = [f"{c} holds {c.kind.value} such as {c.example}" for c in term.columns.values()]
            raise source.refusal(f"no row meets {text}; {listed(held)}. Change --where.")
        source.left_out[f"rows without {text}"] = table.lines[before[~meets[before]]]
        source.note(f"kept the {len(places):,} of {counted(len(before), 'row')} with {text}.")
    return places


def complete(table: Table, places: np.ndarray, columns: list[Column], drop: bool) -> np.ndarray:
    """The places, which must have a value in each of the columns, unless they may be dropped."""
    source, gaps = table.source, []
    absent = np.zeros(len(places), dtype=bool)
    for column in dict.fromkeys(columns):
        if column.kind is Kind.MISSING:
            raise source.refusal(f"{column} has no values. Choose another column.")
        if len(faulty := places[column.unreadable[places]]):
            cell = shown(column.cells.iloc[faulty[0]])
            raise source.refusal(
                f"{column} holds {column.kind.value}, but not on {source.at(table.lines[faulty])}: "
                f"{cell} cannot be read as one. Correct it, or if it stands for a missing value, "
                "say so with --missing."
            )
        if (missing := column.missing[places]).any():
            lines = source.left_out[f"rows that lack {column}"] = table.lines[places[missing]]
            gaps.append(f"{column} is missing on {source.at(lines)}")
            absent |= missing
    if absent.all():
        raise source.refusal(f"no row is complete: {'; '.join(gaps)}. Fill them in.")
    if gaps and not drop:
        raise source.refusal(
            f"{'; '.join(gaps)}. Fill them in, or give --drop-missing to leave those rows out."
        )
    if gaps:
        source.note(f"dropped {counted(absent.sum(), 'row')}: {'; '.join(gaps)}.")
    return places[~absent]


def in_date_order(
    table: Table, places: np.ndarray, columns: list[Column], dated: Column | None
) -> Rows:
    dates = None if dated is None else dated.values[places]
    if dates is not None and (undated := np.isnat(dates)).any():
        lines = table.source.at(table.lines[places[undated]])
        table.source.note(f"kept the order of the rows, since {dated} has no date on {lines}.")
        dates = None
    if dates is not None and (dates[1:] < dates[:-1]).any():
        table.source.note(f"put the rows in the order of {dated} (see --date).")
        order = np.argsort(dates, kind="stable")
        places, dates = places[order], dates[order]
    return Rows({column: column.values[places] for column in columns}, dates, table.lines[places])


def summed_by(rows: Rows, keys: list[Column], terms: dict[str, list[Term]], source: Source) -> Rows:
    """One row for each value of the keys, with the sums of its numbers and its earliest dates."""
    frame = pd.DataFrame(dict(enumerate(rows.values[key] for key in keys)))
    groups = frame.groupby(list(frame), sort=False).ngroup().to_numpy()
    first = np.unique(groups, return_index=True)[1]
    positions = {key.position for key in keys}
    values, repeated = {}, set()
    for column, each in rows.values.items():
        same = bool((each == each[first][groups]).all())
        if column.position in positions or (column.kind is Kind.TEXT and same):
            values[column] = each[first]
        elif column.kind is Kind.DATE:
            values[column] = pd.Series(each).groupby(groups).min().to_numpy()
        else:
            _refuse_to_sum(column, "--sum-by")
            values[column] = np.bincount(groups, weights=each)
            repeated |= {column} if same and len(first) < len(groups) else set()
    for term in (term for each in terms.values() for term in each):
        doubts.repeated_in_sums(term, repeated, source)
    by = listed(map(str, keys))
    source.note(f"summed {counted(len(rows), 'row')} into {len(first):,}, one for each {by}.")
    assert rows.lines is not None
    return Rows(values, None if rows.dates is None else rows.dates[first], rows.lines[first])


def summed_per(rows: Rows, dated: Column, per: str, source: Source) -> Rows:
    """One row for each calendar period, with the sums of its numbers."""
    assert rows.dates is not None
    periods, values = Periods(rows.dates, per), {}
    for column, each in rows.values.items():
        if column is not dated:
            _refuse_to_sum(column, "--per")
        values[column] = periods.starts if column is dated else periods.sums(each)
    source.note(
        f"summed {counted(len(rows), 'row')} from {day_of(rows.dates[0])} to "
        f"{day_of(rows.dates[-1])} into {counted(len(periods.starts), per)}, "
        f"{np.sum(periods.counts == 0) or 'none'} of them empty."
    )
    doubts.uneven_periods(periods, rows.dates, per, source)
    return Rows(values, periods.starts, None)


def _refuse_to_sum(column: Column, option: str) -> None:
    if column.kind is not Kind.NUMBER:
        raise column.source.refusal(
            f"{option} cannot sum {column}, which holds {column.kind.value}. Choose numbers."
        )
