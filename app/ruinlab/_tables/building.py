"""Builds an estimator's columns: `--where`, date order, `--derive`, sums, then `--column`."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ruinlab_core.errors import InputError, advice, shown
from ruinlab_core.loading.signatures import Signature

from . import doubts
from .cells import Kind
from .choosing import TIME_NAMES, chosen_terms, date_column, named_dates, used_columns
from .periods import day_of
from .rows import Rows, complete, in_date_order, matching, summed_by, summed_per
from .source import Source, counted, listed
from .table import Column, Table
from .terms import Term, compared_values, days_since, read_derived, read_keys


@dataclass(frozen=True)
class Selection:
    columns: Sequence[str] = ()
    where: Sequence[str] = ()
    per: str | None = None
    date: str | None = None
    drop_missing: bool = False
    transpose: Sequence[str] = ()
    derive: Sequence[str] = ()
    sum_by: str | None = None


@dataclass(frozen=True)
class Data:
    columns: dict[str, np.ndarray]
    labels: dict[str, str]
    """What each column is in the table's own words."""
    dates: np.ndarray | None
    per: str | None
    before_periods: Rows
    """The table's columns that are used, before `--per` and the formulas of `--column`."""


def build(table: Table, selection: Selection, signature: Signature) -> Data:
    source = table.source
    table, dated = named_dates(table, selection.date)
    keys = read_keys(selection.sum_by, table)
    full, derived = read_derived(selection.derive, table)
    inputs = [column for term in derived.values() for column in term.columns.values()]
    terms = chosen_terms(full, selection.columns, signature, dated, [*inputs, *keys])
    used = used_columns(terms)
    whole = _whole_table(full, selection) if signature.tables else []
    _refuse_idle(derived, [*used, *inputs, *whole])
    if selection.date is None or (dated is None and selection.per):
        dated = date_column(table, used, needed=bool(selection.per))
    read = [column for column in dict.fromkeys([*used, *inputs, *whole]) if column not in derived]
    needed = [dated] if dated and (selection.per or selection.date) else []

    _refuse_late_conditions(selection.where, full)
    places = matching(table, selection.where, selection.drop_missing)
    places = complete(table, places, [*needed, *read, *keys], selection.drop_missing)
    _doubt(table, places, [*read, *([dated] if dated else [])], selection)
    rows = in_date_order(table, places, [*read, *keys], dated)
    rows = _with_derived(rows, derived, source)
    by_header = {column.header: rows.values[column] for column in whole}
    rows = replace(rows, values={c: rows.values[c] for c in (*used, *keys)})
    if keys:
        _doubt_formulas(terms, derived, rows, "--sum-by", source)
        rows = summed_by(rows, keys, terms, source)
    before_periods = rows = replace(rows, values={column: rows.values[column] for column in used})
    if dated and selection.per:
        _doubt_formulas(terms, {}, rows, "--per", source)
        rows = summed_per(rows, dated, selection.per, source)

    columns, start = _fed(terms, rows, selection.transpose, source)
    columns = {name: values[start:] for name, values in by_header.items()} | columns
    labels = {name: name for name in by_header} | {
        name: _label(each) for name, each in terms.items()
    }
    fed = "; ".join(f"{name} = {label}" for name, label in labels.items())
    size = counted(len(rows) - start, selection.per or "row")
    source.note(f"using {size}{' with ' if fed else ''}{fed}.")
    unfed = [name for name in signature.columns if name in TIME_NAMES and name not in terms]
    if dated and unfed:
        source.note(f"the optional {unfed[0]} is not fed. For that, give --date {dated.position}.")
    dates = None if rows.dates is None else rows.dates[start:]
    return Data(columns, labels, dates, selection.per, before_periods)


def _whole_table(table: Table, selection: Selection) -> list[Column]:
    """For an estimator that takes a DataFrame: every column that has a header and values."""
    if selection.per or selection.sum_by:
        raise InputError(
            "an estimator that takes the whole table gets no sums. Leave out --per and --sum-by."
        )
    return [*(each for each in table.columns if each.header and each.some), *table.derived]


def _refuse_idle(derived: dict[Column, Term], used: list[Column]) -> None:
    for column in derived:
        if column not in used:
            raise InputError(
                f"--derive makes {column}, but nothing uses it. Give --column NAME={column.header}."
            )


def _refuse_late_conditions(conditions: Sequence[str], table: Table) -> None:
    for text in conditions:
        if any(c in table.derived for c in Term.from_formula(text, table).columns.values()):
            raise InputError(f'--where comes before --derive. In "{text}", write out the formula.')


def _doubt(table: Table, places: np.ndarray, columns: list[Column], selection: Selection) -> None:
    for column in dict.fromkeys(columns):
        if column.kind is Kind.DATE:
            doubts.stray_dates(column, places)
        elif column.kind is Kind.NUMBER:
            doubts.placeholder_numbers(column, places)
    if selection.sum_by is None and not selection.per:
        doubts.repeated_claims(table, places)


def _doubt_formulas(
    terms: dict[str, list[Term]], derived: dict[Column, Term], rows: Rows, step: str, source: Source
) -> None:
    summed = {column for column in rows.values if column.kind is Kind.NUMBER}
    for term in (term for each in terms.values() for term in each):
        doubts.formula_on_sums(term, summed, step, source)
    for column, term in derived.items():
        doubts.cap_before_sums(column, term)


def _with_derived(rows: Rows, derived: dict[Column, Term], source: Source) -> Rows:
    for column, term in derived.items():
        values = {each: rows.values[each] for each in term.columns.values()}
        if term.quotes_a_date:
            result = term.evaluate(lambda each: compared_values(each, rows.values[each]))  # noqa: B023
        else:
            result = term.evaluate(_in_days(values, source).__getitem__)
        if result.dtype == object:
            raise source.refusal(f"--derive needs numbers, but {term.text} is text.")
        rows = replace(rows, values=rows.values | {column: _checked(term, result, rows, source)})
        source.note(f"derived {column.header} = {term.text} for each row.")
    return rows


def _fed(
    terms: dict[str, list[Term]], rows: Rows, transposed: Sequence[str], source: Source
) -> tuple[dict[str, np.ndarray], int]:
    """The estimator's columns, and the first row that they hold."""
    values = _in_days(rows.values, source)
    # A difference has no value in the first row, which therefore leaves every column.
    start = int(any(term.differenced for each in terms.values() for term in each))
    columns = {}
    for name, each in terms.items():
        parts = [_checked(term, term.evaluate(values.__getitem__), rows, source) for term in each]
        parts = [
            np.diff(p) if t.differenced else p[start:] for t, p in zip(each, parts, strict=True)
        ]
        columns[name] = parts[0] if len(parts) == 1 else np.column_stack(parts)
    for name in transposed:
        if name not in columns:
            raise InputError(
                f"--transpose {name} names no column that is fed. {advice(name, columns)}"
            )
        columns[name] = np.ascontiguousarray(np.atleast_2d(columns[name].T))
    return columns, start


def _label(terms: list[Term]) -> str:
    texts = [term.text for term in terms]
    return ", ".join(texts) if len(texts) <= 4 else f"{texts[0]}, ..., {texts[-1]}"


def _in_days(values: dict[Column, np.ndarray], source: Source) -> dict[Column, np.ndarray]:
    """All dates count from one origin, so that their differences are right."""
    dates = {column: each for column, each in values.items() if column.kind is Kind.DATE}
    if not dates:
        return values
    origin = min(each.min() for each in dates.values())
    source.note(f"counted {listed(map(str, dates))} in days since {day_of(origin)}.")
    return values | {column: days_since(each, origin) for column, each in dates.items()}


def _checked(term: Term, result: np.ndarray, rows: Rows, source: Source) -> np.ndarray:
    """A term's values, which must be text or finite numbers, one for each row."""
    if result.shape != (len(rows),):
        raise InputError(f"the formula {term.text!r} gives one number. Make it one for each row.")
    if result.dtype == object:
        if term.differenced:
            raise source.refusal(f"{term.text} needs numbers, but finds {shown(result[0])}.")
        source.note(f"{term.text!r} holds text, such as {shown(result[0])}, not numbers.")
        return result.astype(str)
    if (faulty := ~np.isfinite(result)).any():
        raise source.refusal(
            f"{term.text} is not a finite number on {rows.named(faulty, source)}. "
            "Change it, or give --where."
        )
    return result.astype(np.float64)
