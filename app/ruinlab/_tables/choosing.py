"""Decides which of a table's columns feed an estimator, and which one holds the dates."""

from collections.abc import Iterable, Sequence

from ruinlab_core.errors import InputError, advice
from ruinlab_core.loading.signatures import Signature

from .cells import Kind
from .source import listed
from .table import Column, Table
from .terms import Term, read_terms

TIME_NAMES = ("time", "times", "date", "dates")
"""An estimator's column with such a name holds the moments of events."""


def chosen_terms(
    table: Table, options: Sequence[str], signature: Signature
) -> dict[str, list[Term]]:
    """The terms for each column of the estimator that is fed, in the estimator's order."""
    terms = {name: read_terms(text, table) for name, text in _by_name(options, signature).items()}
    for name in signature.columns:
        if name not in terms and (column := table.named(name)):
            terms[name] = [Term.of(column)]
    lacking = [name for name in signature.required_columns if name not in terms]
    for name in lacking:
        kind = Kind.DATE if name in TIME_NAMES else Kind.NUMBER
        used = used_columns(term for each in terms.values() for term in each)
        free = [column for column in table.of_kind(kind) if column not in used]
        rivals = [other for other in lacking if (other in TIME_NAMES) == (name in TIME_NAMES)]
        if len(free) != 1 or len(rivals) > 1:
            raise _unsettled(table, rivals, kind, free)
        terms[name] = [Term.of(free[0])]
    return {name: terms[name] for name in signature.columns if name in terms}


def used_columns(terms: Iterable[Term]) -> list[Column]:
    return list(dict.fromkeys(column for term in terms for column in term.columns.values()))


def date_column(table: Table, given: str | None, used: list[Column], needed: bool) -> Column | None:
    """The column that orders the rows."""
    if given is not None and (given != "none" or table.named(given)):
        column = table.get(given)
        if column.kind is not Kind.DATE:
            raise table.source.refusal(f"{column} holds no dates. Write them as 2023-01-31.")
        return column
    dates = [] if given else table.of_kind(Kind.DATE)
    dates = [column for column in dates if column in used] or dates
    if len(dates) == 1:
        return dates[0]
    several = f"{listed(map(str, dates))} each hold dates. Choose one with --date." if dates else ""
    if needed:
        raise table.source.refusal(several or "--per needs dates, but there are none.")
    if several:
        table.source.note(f"kept the order of the rows, since {several}")
    return None


def _by_name(options: Sequence[str], signature: Signature) -> dict[str, str]:
    required = signature.required_columns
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


def _unsettled(table: Table, names: list[str], kind: Kind, free: list[Column]) -> InputError:
    options = " ".join(f"--column {name}=HEADER" for name in names)
    if free:
        found = f"Columns with {kind.value}: {listed(map(str, free))}."
    else:
        others = [f"{column} holds {_described(column)}" for column in table.columns[:8]]
        found = (
            f"There are no {kind.value}{' left' if table.of_kind(kind) else ''}: {listed(others)}."
        )
    return table.source.refusal(f"the estimator needs {listed(names)}. {found} Give {options}.")


def _described(column: Column) -> str:
    return f"text such as {column.example}" if column.kind is Kind.TEXT else column.kind.value
