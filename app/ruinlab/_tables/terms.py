"""Reads the headers, positions and formulas in `--column`, `--where`, `--derive`, `--sum-by`."""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from ruinlab_core import Floats
from ruinlab_core.errors import InputError
from ruinlab_core.values.comparisons import Comparable, Days, Numbers
from ruinlab_core.values.formulas import CONSTANTS, Formula

from .cells import Kind
from .date_spellings import ISO, quarter_start
from .dates import mostly
from .numbers import is_abbreviated
from .table import Column, Table

_EPOCH = np.datetime64("1970-01-01")
_DIFFERENCE = re.compile(r"diff\((?!.*diff\()(.*)\)")
_QUOTED = re.compile(r"""(['"])(.*?)\1""")
_LONE_EQUALS = re.compile(r"""^[^'"]*[^=!<>'"]=(?!=)""")


@dataclass(frozen=True)
class Term:
    """One column of the table, or a formula of several."""

    text: str
    columns: Mapping[str, Column]
    formula: Formula | None = None
    differenced: bool = False
    """Whether it stands for the change from the row before."""

    @classmethod
    def of(cls, column: Column) -> Self:
        return cls(column.header or str(column), {"": column})

    @classmethod
    def read(cls, text: str, table: Table) -> Self:
        text = text.strip()
        if table.named(text) or text.isdecimal() or re.fullmatch(r"[\w ]*", text):
            return cls.of(table.get(text))
        if inner := _DIFFERENCE.fullmatch(text):
            return replace(cls.read(inner[1], table), text=text, differenced=True)
        return cls.from_formula(text, table)

    @classmethod
    def from_formula(cls, text: str, table: Table) -> Self:
        plain = re.sub("`(.*?)`", lambda name: f"column_{table.get(name[1]).position}", text)
        if re.search(r"\bdiff\(", plain):
            raise InputError(f"in {text!r}, diff must enclose a whole --column, as diff(date / 7).")
        if _LONE_EQUALS.match(plain):
            raise InputError(f"the formula {text!r} uses =. Write == to compare.")
        try:
            formula = Formula(plain)
        except InputError as error:
            hint = (
                " Put a header with spaces or signs between backticks, as in `Paid (EUR)` / 1000."
            )
            raise InputError(f"{error}{hint}") from None
        names = [
            name for name in sorted(formula.names) if table.named(name) or name not in CONSTANTS
        ]
        if not names:
            raise InputError(f"the formula {text!r} uses no column. Name one by its header.")
        try:
            return cls(text, {name: table.get(name) for name in names}, formula)
        except InputError as error:
            raise InputError(f"{error} In a formula, text goes in quotes.") from None

    @property
    def quotes_a_date(self) -> bool:
        return any(ISO.fullmatch(match[2]) for match in _QUOTED.finditer(self.text))

    def evaluate(self, values_of: Callable[[Column], np.ndarray | Comparable]) -> np.ndarray:
        values = {name: values_of(column) for name, column in self.columns.items()}
        return np.asarray(values[""] if self.formula is None else self.formula.apply(values))


def read_terms(text: str, table: Table) -> list[Term]:
    """The parts between commas, unless the whole is a header."""
    parts = [text] if table.named(text.strip()) else _between_commas(text)
    return [term for part in parts for term in _span(part, table) or [Term.read(part, table)]]


def read_condition(text: str, table: Table) -> Term:
    """A `--where`, in which a quarter or an amount such as '10K' may be quoted as it is written."""
    term = Term.from_formula(text, table)
    for column in term.columns.values():
        for match in _QUOTED.finditer(term.text):
            start = quarter_start(match[2])
            if start and column.as_dates and mostly(quarter_start, column.some):
                table, text = (
                    table.with_column(column.as_dates),
                    text.replace(match[0], f"'{start}'"),
                )
            elif column.kind is Kind.NUMBER and is_abbreviated(match[2]):
                for value in column.values[column.cells == match[2]][:1]:
                    text = text.replace(match[0], str(value))
    return Term.from_formula(text, table)


def read_derived(options: Sequence[str], table: Table) -> tuple[Table, dict[Column, Term]]:
    """The table with the columns of `--derive`, and the formula of each."""
    terms = {}
    for option in options:
        name, _, text = (part.strip() for part in option.partition("="))
        if not name.isidentifier() or text[:1] in ("", "="):
            raise InputError(f'--derive {option} must be NAME=FORMULA, such as "net=amount - 500".')
        if table.named(name):
            raise table.source.refusal(f"there is a column {name!r}. Give --derive another name.")
        term = Term.of(column) if (column := table.named(text)) else Term.from_formula(text, table)
        table = table.with_derived(name)
        terms[table.derived[-1]] = term
    return table, terms


def read_keys(text: str | None, table: Table) -> list[Column]:
    """The columns of `--sum-by`, as text, since long numbers would lose digits."""
    if text is None or (text == "none" and not table.named(text)):
        return []
    names = [text] if table.named(text) else text.split(",")
    return [replace(table.get(name.strip()), known_kind=Kind.TEXT) for name in names]


def _between_commas(text: str) -> list[str]:
    """Commas inside brackets or backticks belong to their part."""
    parts: list[str] = []
    for piece in text.split(","):
        if parts and (parts[-1].count("(") > parts[-1].count(")") or parts[-1].count("`") % 2):
            parts[-1] += f",{piece}"
        else:
            parts.append(piece)
    return parts


def _span(text: str, table: Table) -> list[Term]:
    """The columns of FIRST:LAST, if the text is that. Without LAST they run to the end."""
    first, colon, last = (part.strip() for part in text.partition(":"))
    if not colon or table.named(text.strip()) or set(text) & set("`'\""):
        return []
    end = table.get(last).position if last else None
    if not (columns := table.columns[table.get(first).position - 1 : end]):
        raise InputError(f"the columns {text} run backwards. Write {last}:{first}.")
    return [Term.of(column) for column in columns]


def days_since(moments: np.ndarray, origin: np.datetime64) -> Floats:
    days: Floats = (moments - origin) / np.timedelta64(1, "D")
    return days


def compared_values(column: Column, values: np.ndarray) -> np.ndarray | Comparable:
    """A column's values as a condition sees them."""
    if column.kind is Kind.DATE:
        return Days(days_since(values.astype("datetime64[D]"), _EPOCH))
    return Numbers(values) if column.kind is Kind.NUMBER else values
