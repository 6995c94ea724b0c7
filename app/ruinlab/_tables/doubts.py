"""Warnings about data that were read as written, but that the user may not have meant."""

import ast
import re
from collections.abc import Iterator

import numpy as np
import pandas as pd

from .headers import identifies_claims
from .periods import DAY, DAYS_IN, Periods, day_of, rounding_of
from .source import Source, counted, listed
from .table import Column, Table
from .terms import Term

_REDUCTIONS = ("mean", "sum", "min", "max")


def stray_dates(column: Column, rows: np.ndarray) -> None:
    """Dates in the future, or far from all the others, as placeholders and slips of a digit are."""
    source, days = column.source, column.values[rows].astype("datetime64[D]")
    known = np.sort(pd.unique(days[~np.isnat(days)].view(np.int64))).view(days.dtype)
    future = days > np.datetime64("today") + DAY
    short_years = not any(re.search(r"\d{4}", c) and len(c) > 6 for c in column.some)
    for which, what in ((future, "in the future"), (_far(days, known), "far from the others")):
        if not which.any() or (which is future and source.form.century):
            continue
        first = rows[which][0]
        century = "give --century 1900 (the first of the hundred years that two digits stand for), "
        source.warn(
            f"{column} has {'a date' if which.sum() == 1 else 'dates'} {what} on "
            f"{source.at(column.written.index[rows[which]].sort_values())}, such as "
            f"{day_of(column.values[first])}. Correct the file, {century if short_years else ''}"
            f"or leave such rows out with --where, or --missing '{column.cells.iloc[first]}' "
            "--drop-missing."
        )
        return


def _far(days: np.ndarray, known: np.ndarray) -> np.ndarray:
    """The days beyond a gap that is long both for the record and for its usual gaps."""
    outer = max(len(known) // 10, 1)
    if len(known) < 5:  # too few to show their usual gaps
        middle = known[len(known) // 2] if len(known) else days
        return np.asarray(np.abs(days - middle) / DAY > 40 * DAYS_IN["year"])
    gaps = np.diff(known) / DAY
    inner = gaps[outer:-outer]
    wide = np.flatnonzero(gaps > max(15 * inner.mean(), inner.sum() / 10, 180))
    first = known[max(wide[wide < outer] + 1, default=0)]
    last = known[min(wide[wide >= len(gaps) - outer], default=-1)]
    return np.asarray((days < first) | (days > last))


def placeholder_numbers(column: Column, rows: np.ndarray) -> None:
    """A lone -999 or 9999999, which databases write for a missing value."""
    values = column.values[rows]
    for extreme in (values.min(), values.max()):
        if not re.fullmatch(r"-99+|99999+", f"{extreme:.15g}"):
            continue
        others = values[values != extreme]
        if len(others) and (others.min() >= 0 if extreme < 0 else others.max() < extreme / 10):
            found = rows[values == extreme]
            column.source.warn(
                f"{column} has {extreme:.0f} on {column.source.at(column.written.index[found])}. "
                f"If it means unknown, give --missing={column.cells.iloc[found[0]]} --drop-missing."
            )


def repeated_claims(table: Table, rows: np.ndarray) -> None:
    """Payments that pass for claims make the claims look many and small."""
    for column in (each for each in table.columns if identifies_claims(each.header)):
        keys = column.written.to_numpy()[rows[:20_000]]
        keys = keys[keys != ""]
        if len(set(keys)) < len(keys):
            again = rows[column.written.iloc[rows].duplicated().to_numpy() & ~column.missing[rows]]
            if len(again):
                table.source.warn(
                    f"{column} repeats on {table.source.at(np.sort(table.lines[again]))}, and each "
                    f"row counts as a claim. If the rows are payments, give --sum-by "
                    f"{column}; if not, --sum-by none."
                )


def uneven_periods(periods: Periods, dates: np.ndarray, per: str, source: Source) -> None:
    """Periods that the dates are too coarse to fill, or that the record covers only in part."""
    rounding = rounding_of(dates)
    if rounding and rounding.days > DAYS_IN[per]:
        source.warn(
            f"the dates are rounded to {rounding.period}s, so most {per}s are empty. "
            f"Give --per {rounding.period}."
        )
        return
    slack = rounding.days if rounding else 0.0
    rate = len(dates) / ((dates[-1] - dates[0]) / DAY + max(slack, 1))
    for which, gap in (
        ("first", dates[0] - periods.starts[0]),
        ("last", periods.ends[-1] - dates[-1]),
    ):
        days = gap / DAY - slack
        if (
            days * rate > 10
            and days > DAYS_IN[per] / 3
            and len(periods.starts) < 200
            and per != "day"
        ):
            source.warn(
                f"the {which} {per} counts as whole, but {counted(round(gap / DAY), 'day')} of it "
                "lie outside the dates. If it is incomplete, leave it out with --where."
            )


def formula_on_sums(term: Term, summed: set[Column], option: str, source: Source) -> None:
    """Formulas whose value on sums is not the sum of their values on rows."""
    names = {name for name, column in term.columns.items() if column in summed}

    def varies(node: ast.AST) -> bool:
        if (
            isinstance(node, ast.Call)
            and len(node.args) == 1
            and ast.unparse(node.func) in _REDUCTIONS
        ):
            return False
        own = isinstance(node, ast.Name) and node.id in names
        return own or any(map(varies, ast.iter_child_nodes(node)))

    faults = []
    for node in _nodes(term):
        match node:
            case ast.BinOp(left, ast.Mult() | ast.Div() as op, right) if varies(left) and varies(
                right
            ):
                faults.append(
                    f"{'multiplies' if isinstance(op, ast.Mult) else 'divides'} two summed columns"
                )
            # After --sum-by, a cap applies to each claim, as a retention should.
            case ast.Call(args=[_, _, *_]) if varies(node) and option == "--per":
                faults.append("caps a sum")
    if faults:
        source.warn(
            f"{term.text} {listed(dict.fromkeys(faults))}, since {option} sums before it. To apply "
            f'it to each row, give --derive "net={term.text}" and use net.'
        )


def cap_before_sums(column: Column, term: Term) -> None:
    """A `--derive` that caps each payment, where a retention caps the claim."""
    if any(isinstance(node, ast.Call) and len(node.args) > 1 for node in _nodes(term)):
        column.source.warn(
            f"--derive caps each row before --sum-by adds them. To cap each sum, as a retention or "
            f'a deductible does, give --column "NAME={term.text}" in its place.'
        )


def repeated_in_sums(term: Term, repeated: set[Column], source: Source) -> None:
    """A deductible or a limit that stands on each payment of a claim is summed with them."""
    found = [str(column) for column in term.columns.values() if column in repeated]
    if found and len(term.columns) > 1:
        source.warn(
            f"--sum-by added up {listed(found)}, with one value on all the rows of each sum. For a "
            "column that should count once, such as a deductible, add it to --sum-by: a,b."
        )


def _nodes(term: Term) -> Iterator[ast.AST]:
    return ast.walk(ast.parse(term.formula.text if term.formula else "0", mode="eval"))
