"""Builds an estimator's columns: selects rows, orders them, sums periods, then applies formulas."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from ruinlab_core.errors import InputError, advice, shown
from ruinlab_core.loading.signatures import Signature

from .cells import Kind
from .choosing import chosen_terms, date_column, used_columns
from .periods import Periods
from .source import counted, listed
from .table import Column, Table
from .terms import Term, compared_values, days_since


@dataclass(frozen=True)
class Selection:
    columns: Sequence[str] = ()
    where: Sequence[str] = ()
    per: str | None = None
    date: str | None = None
    drop_missing: bool = False
    transpose: Sequence[str] = ()


@dataclass(frozen=True)
class Data:
    columns: dict[str, np.ndarray]
    labels: dict[str, str]
    """What each column is in the table's own words."""
    dates: np.ndarray | None


def build(table: Table, selection: Selection, signature: Signature) -> Data:
    terms = chosen_terms(table, selection.columns, signature)
    used = used_columns(term for each in terms.values() for term in each)
    dated = date_column(table, selection.date, used, needed=bool(selection.per))
    needed = [dated, *used] if dated and (selection.per or selection.date) else used
    rows = _complete(table, _matching(table, selection), needed, selection.drop_missing)
    rows, dates = _in_date_order(table, rows, dated)
    values = {column: column.values[rows] for column in used}
    places = table.lines[rows]
    if selection.per:
        assert dates is not None
        values, dates = _summed(table, values, dated, dates, selection.per)
        places = dates
    values |= _as_days(table, values)
    # A difference has no value in the first row, which therefore leaves every column.
    start = int(any(term.differenced for each in terms.values() for term in each))
    columns = {name: _stacked(table, each, values, places, start) for name, each in terms.items()}
    for name in selection.transpose:
        if name not in columns:
            raise InputError(
                f"--transpose {name} names no column that is fed. {advice(name, columns)}"
            )
        columns[name] = np.ascontiguousarray(np.atleast_2d(columns[name].T))
    labels = {name: _label(each) for name, each in terms.items()}
    size = counted(len(places) - start, selection.per or "row")
    fed = "; ".join(f"{name} = {label}" for name, label in labels.items())
    table.source.note(f"using {size}{' with ' if fed else ''}{fed}.")
    return Data(columns, labels, None if dates is None else dates[start:])


def _stacked(
    table: Table,
    terms: list[Term],
    values: dict[Column, np.ndarray],
    places: np.ndarray,
    start: int,
) -> np.ndarray:
    parts = []
    for term in terms:
        part = _evaluated(table, term, values, places)
        parts.append(np.diff(part) if term.differenced else part[start:])
    return parts[0] if len(parts) == 1 else np.column_stack(parts)


def _label(terms: list[Term]) -> str:
    texts = [term.text for term in terms]
    return ", ".join(texts) if len(texts) <= 4 else f"{texts[0]}, ..., {texts[-1]}"


def _matching(table: Table, selection: Selection) -> np.ndarray:
    """The places of the rows that meet every condition."""
    rows = np.arange(len(table.lines))
    for text in selection.where:
        term = Term.from_formula(text, table)
        read = [column for column in term.columns.values() if column.kind is not Kind.TEXT]
        rows = _complete(table, rows, read, selection.drop_missing)
        meets = term.evaluate(compared_values)
        if meets.dtype != bool or meets.shape != table.lines.shape:
            raise InputError(f'--where "{text}" is no condition. Write one such as "amount > 0".')
        before, rows = len(rows), rows[meets[rows]]
        if not len(rows):
            held = [f"{c} holds {c.kind.value} such as {c.example}" for c in term.columns.values()]
            raise table.source.refusal(f"no row meets {text}; {listed(held)}. Change --where.")
        table.source.note(f"kept the {len(rows):,} of {counted(before, 'row')} with {text}.")
    return rows


def _complete(table: Table, rows: np.ndarray, columns: list[Column], drop: bool) -> np.ndarray:
    """The rows, which must have a value in each of the columns, unless they may be dropped."""
    source, gaps = table.source, []
    absent = np.zeros(len(rows), dtype=bool)
    for column in dict.fromkeys(columns):
        if column.kind is Kind.MISSING:
            raise source.refusal(f"{column} has no values. Choose another column.")
        if len(faulty := rows[column.unreadable[rows]]):
            cell = shown(column.cells.iloc[faulty[0]])
            raise source.refusal(
                f"{column} holds {column.kind.value}, but not on {source.at(table.lines[faulty])}: "
                f"{cell} cannot be read as one. Correct it, or if it stands for a missing value, "
                "say so with --missing."
            )
        if (missing := column.missing[rows]).any():
            gaps.append(f"{column} is missing on {source.at(table.lines[rows[missing]])}")
            absent |= missing
    if absent.all():
        raise source.refusal(f"no row is complete: {'; '.join(gaps)}. Fill them in.")
    if gaps and not drop:
        raise source.refusal(
            f"{'; '.join(gaps)}. Fill them in, or give --drop-missing to leave those rows out."
        )
    if gaps:
        source.note(f"dropped {counted(absent.sum(), 'row')}: {'; '.join(gaps)}.")
    return rows[~absent]


def _in_date_order(
    table: Table, rows: np.ndarray, dated: Column | None
) -> tuple[np.ndarray, np.ndarray | None]:
    if dated is None:
        return rows, None
    dates = dated.values[rows]
    if (undated := np.isnat(dates)).any():
        lines = table.source.at(table.lines[rows[undated]])
        table.source.note(f"kept the order of the rows, since {dated} has no date on {lines}.")
        return rows, None
    if (dates[1:] < dates[:-1]).any():
        table.source.note(f"put the rows in the order of {dated} (see --date).")
    order = np.argsort(dates, kind="stable")
    return rows[order], dates[order]


def _summed(
    table: Table,
    values: dict[Column, np.ndarray],
    dated: Column | None,
    dates: np.ndarray,
    per: str,
) -> tuple[dict[Column, np.ndarray], np.ndarray]:
    periods = Periods(dates, per)
    for column in values:
        if column is not dated and column.kind is not Kind.NUMBER:
            raise table.source.refusal(
                f"--per cannot sum {column}, which holds {column.kind.value}. Choose numbers."
            )
    table.source.note(
        f"summed {counted(len(dates), 'row')} from {_day(dates[0])} to {_day(dates[-1])} into "
        f"{counted(len(periods.starts), per)}, {periods.empty or 'none'} of them empty."
    )
    sums = {c: periods.starts if c is dated else periods.sums(each) for c, each in values.items()}
    return sums, periods.starts


def _as_days(table: Table, values: dict[Column, np.ndarray]) -> dict[Column, np.ndarray]:
    """All dates count from one origin, so that their differences are right."""
    dates = {column: each for column, each in values.items() if column.kind is Kind.DATE}
    if not dates:
        return {}
    origin = min(each.min() for each in dates.values())
    table.source.note(f"counted {listed(map(str, dates))} in days since {_day(origin)}.")
    return {column: days_since(each, origin) for column, each in dates.items()}


def _evaluated(
    table: Table, term: Term, values: dict[Column, np.ndarray], places: np.ndarray
) -> np.ndarray:
    """`places` holds each row's line, or each period's start."""
    result = term.evaluate(values.__getitem__)
    if result.shape != places.shape:
        raise InputError(f"the formula {term.text!r} gives one number. Make it one for each row.")
    if result.dtype == object:
        if term.differenced:
            raise table.source.refusal(f"{term.text} needs numbers, but finds {shown(result[0])}.")
        table.source.note(f"{term.text!r} holds text, such as {shown(result[0])}, not numbers.")
        return result.astype(str)
    if len(faulty := places[~np.isfinite(result)]):
        periods = places.dtype.kind == "M"
        where = f"the period from {_day(faulty[0])}" if periods else table.source.at(faulty)
        raise table.source.refusal(
            f"{term.text} is not a finite number on {where}. Change it, or give --where."
        )
    return result.astype(np.float64)


def _day(moment: np.datetime64) -> str:
    return pd.Timestamp(moment).date().isoformat()
