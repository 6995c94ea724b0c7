"""Decides which of a table's columns feed an estimator, and which one holds the dates."""

import re
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress

import numpy as np

from ruinlab_core.errors import InputError, advice
from ruinlab_core.loading.signatures import Signature

from .cells import Kind
from .date_spellings import YEAR, quarter_start
from .dates import are_digit_dates, mostly
from .headers import Topic, topic_of
from .numbers import is_abbreviated
from .source import listed
from .table import Column, Table
from .terms import Term, read_terms

TIME_NAMES = ("time", "times", "date", "dates")
"""An estimator's column with such a name holds the moments of events."""
_NEAR_NUMBER = re.compile(r"([^\W\d]+\.? |[^\w\s])? ?\d[\d.,' ]*\D{0,12}")


def named_dates(table: Table, given: str | None) -> tuple[Table, Column | None]:
    """The column that `--date` names, read as dates. Years stay numbers in formulas."""
    if given is None or (given == "none" and not table.named(given)):
        return table, None
    column = table.get(given)
    if (dated := column.as_dates) is None:
        raise table.source.refusal(f"{column} holds no dates. Write them as 2023-01-31.")
    return table if mostly(YEAR.fullmatch, column.some) else table.with_column(dated), dated


def date_column(table: Table, used: list[Column], needed: bool) -> Column | None:
    """The column that orders the rows, where `--date` names none."""
    dates = [column for column in used if column.kind is Kind.DATE] or table.of_kind(Kind.DATE)
    dates = dates or (_periods(table) if needed else [])
    if len(dates) == 1:
        return dates[0]
    several = f"{listed(map(str, dates))} each hold dates. Choose one with --date." if dates else ""
    if needed:
        cure = "If a column holds them as bare numbers, name it with --date."
        raise table.source.refusal(several or f"--per needs dates, but there are none. {cure}")
    if several:
        table.source.note(f"kept the order of the rows, since {several}")
    return None


def chosen_terms(
    table: Table,
    options: Sequence[str],
    signature: Signature,
    dated: Column | None,
    taken: Iterable[Column],
) -> dict[str, list[Term]]:
    """The terms for each column of the estimator that is fed, in the estimator's order.

    `dated` is what `--date` names, and `taken` the columns that other options use up.
    """
    terms = {name: read_terms(text, table) for name, text in by_name(options, signature).items()}
    for name in (each for each in signature.columns if each not in signature.tables):
        column = None if name in terms else table.named(name)
        if name in TIME_NAMES and name not in terms:
            clock = column and column.kind is Kind.TEXT and table.of_kind(Kind.DATE)  # 14:30
            column = dated if column is None or clock else column
        if column:
            terms[name] = [Term.of(column)]
        if name in TIME_NAMES and name in terms:
            terms[name] = [_as_time(term, name, dated) for term in terms[name]]
    lacking = [name for name in signature.required_columns if name not in terms]
    for name in lacking:
        used = [*used_columns(terms), *taken, *([dated] if dated else [])]
        rivals = [other for other in lacking if (other in TIME_NAMES) == (name in TIME_NAMES)]
        terms[name] = [Term.of(_only_choice(table, rivals, {each.position for each in used}))]
    first, *rest = signature.columns or [""]
    if (
        rest
        and not signature.required_columns
        and terms.keys() == {*rest}
        and first not in TIME_NAMES
    ):
        # An estimator's first column may be optional only because a parameter can stand for it.
        with suppress(InputError):
            used = [*used_columns(terms), *taken, *([dated] if dated else [])]
            terms[first] = [Term.of(_only_choice(table, [first], {c.position for c in used}))]
    return {name: terms[name] for name in signature.columns if name in terms}


def used_columns(terms: Mapping[str, list[Term]]) -> list[Column]:
    columns = (c for each in terms.values() for term in each for c in term.columns.values())
    return list(dict.fromkeys(columns))


def by_name(options: Sequence[str], signature: Signature) -> dict[str, str]:
    """What `--column` says of each column. Without a name it feeds the only one besides time."""
    required = signature.required_columns
    required = [name for name in required if name not in TIME_NAMES] or required
    texts: dict[str, str] = {}
    for option in options:
        name, equals, text = (part.strip() for part in option.partition("="))
        if not equals and len(required) == 1:
            name, text = required[0], option
        elif not text:
            example = next(iter(signature.columns), "x")
            raise InputError(f"--column {option} must be NAME=HEADER, such as {example}=amount.")
        if name not in signature.columns:
            raise InputError(
                f"--column {option}: the estimator takes no column {name!r}. "
                f"{advice(name, signature.columns)}"
            )
        if name in texts:
            raise InputError(f"--column gives {name} twice. For several, write {name}=a,b.")
        texts[name] = text
    return texts


def _as_time(term: Term, name: str, dated: Column | None) -> Term:
    """A column that feeds `time` is read as dates if `--date` names it, or if it is text."""
    if (column := term.columns.get("")) is None or term.differenced:
        return term
    if dated and dated.position == column.position:
        return Term.of(dated)
    if column.kind is Kind.NUMBER and column.some:
        tied_years = _look(column) == "years" and len(set(column.some)) < len(column.some)
        if tied_years or are_digit_dates(column.some, (6,)):
            column.source.warn(
                f"{column} feeds {name} as plain numbers, but looks like dates, such as "
                f"{column.example}. If so, give --date {column.position}."
            )
        return term
    return Term.of(column.as_dates or column)


def _periods(table: Table) -> list[Column]:
    """Years, quarters and months, read as dates. They serve where a table has no finer ones."""
    found = [
        column.as_dates
        for column in table.columns
        if mostly(quarter_start, column.some)
        or (topic_of(column.header) in (Topic.DATE, Topic.PERIOD) and _are_periods(column))
    ]
    return [column for column in found if column]


def _are_periods(column: Column) -> bool:
    return mostly(YEAR.fullmatch, column.some) or are_digit_dates(column.some, (6,))


def _only_choice(table: Table, names: list[str], used: set[int]) -> Column:
    """The one column that can feed `names`, which must be a single name."""
    kind = Kind.DATE if names[0] in TIME_NAMES else Kind.NUMBER
    columns = table.of_kind(kind)
    columns = [*columns, *table.derived] if kind is Kind.NUMBER else columns or _periods(table)
    free = [column for column in columns if column.position not in used]
    looks = {
        c: look for c in free if kind is Kind.NUMBER and (look := _look(c, len(table.columns)))
    }
    left = [column for column in free if column not in looks]
    # Bands such as 10K and 50K are no rival to a column of amounts.
    plain = [c for c in left if _is_amounts(c) or not mostly(is_abbreviated, c.some)]
    left = plain if len(plain) == 1 and _is_amounts(plain[0]) else left
    passed = [f"{column} looks like {look}" for column, look in looks.items()]
    if len(left) == len(names) == 1:
        unread = [c for c in table.columns if kind is Kind.NUMBER and _is_unread(c, left[0])]
        if not unread:
            if passed:
                table.source.note(f"chose {left[0]}, since {listed(passed)}.")
            return left[0]
        found = f"{unread[0]} may be the amounts, but holds {_described(unread[0])}."
    elif left:
        found = f"Columns with {kind.value}: {listed(map(str, free))}."
    else:
        others = [f"{c} holds {_described(c)}" for c in table.columns[:8] if c not in looks]
        rest = " left" if columns else ""
        found = f"There are no {kind.value}{rest}: {listed([*passed, *others])}."
    options = " ".join(f"--column {name}=HEADER" for name in names)
    options += " or --date HEADER" if kind is Kind.DATE and len(names) == 1 else ""
    raise table.source.refusal(f"the estimator needs {listed(names)}. {found} Give {options}.")


def _look(column: Column, width: int = 2) -> str:
    """What a column of numbers seems to hold, if that is no measurement."""
    topic, cells = topic_of(column.header), column.some
    whole = [cell.removesuffix(".0") for cell in cells]
    if not cells or not all(cell.isdecimal() and len(cell) < 30 for cell in whole):
        return ""
    numbers = np.sort(np.array(whole, dtype=np.float64))
    low, high = numbers[0], numbers[-1]
    if topic is Topic.IDENTIFIER:
        return "an identifier"
    if topic in (Topic.PERIOD, Topic.DATE) and all(map(YEAR.fullmatch, cells)):
        return "years"
    if topic is Topic.DATE or (topic is Topic.PERIOD and high <= 99 and column.header.isalpha()):
        return "dates"
    if topic is Topic.AMOUNT or len(cells) < 5:
        return ""
    if are_digit_dates(cells, (6,)):
        return "dates"
    if width == 1:
        return ""
    if low >= 1950 and high <= 2050:
        return "years"
    distinct = len(set(cells)) == len(cells)
    numbered = high - low < len(column.written) or (low >= 1000 and high - low < low / 100)
    padded = any(len(cell) > 2 and cell.startswith("0") for cell in whole)
    return "an identifier" if padded or (distinct and numbered) else ""


def _is_amounts(column: Column) -> bool:
    return topic_of(column.header) is Topic.AMOUNT


def _is_unread(column: Column, choice: Column) -> bool:
    """Whether a column that holds no numbers looks at least as much like amounts as `choice`."""
    if column.kind.is_value or choice.known_kind:
        return False
    near = [cell for cell in column.some if _NEAR_NUMBER.fullmatch(cell)]
    numeric = len(near) > len(column.some) / 4
    if _is_amounts(column):
        return numeric or (column.kind is Kind.MISSING and not _is_amounts(choice))
    decimals = any(re.search(r"\d[.,]\d", cell) for cell in near)
    return (
        numeric and decimals and topic_of(column.header) is Topic.OTHER and not _is_amounts(choice)
    )


def _described(column: Column) -> str:
    return f"text such as {column.example}" if column.kind is Kind.TEXT else column.kind.value
