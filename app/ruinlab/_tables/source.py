"""A file that is being read: what the user said about it, and what the reader tells the user."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple, Self

import numpy as np
import pandas as pd

from ruinlab_core.errors import InputError

MOST_LINES_NAMED = 8
WARNING = "warning: "
Lines = Sequence[int] | np.ndarray | pd.Index


@dataclass(frozen=True)
class Form:
    """What the user has settled. Whatever is None is worked out from the file."""

    separator: str | None = None
    decimal: str | None = None
    date_order: str | None = None
    encoding: str | None = None
    sheet: str | None = None
    header: int | None = None
    """The header's line, or 0 if there is none."""
    missing: tuple[str, ...] = ()
    """Further texts that stand for a missing value."""
    totals: str | None = None
    hidden: str | None = None
    century: int | None = None


@dataclass(frozen=True)
class Log:
    """Passes on each note and warning once, and keeps them for the report."""

    tell: Callable[[str], None]
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    prefix: str = ""

    def about(self, subject: str) -> Self:
        """The same log, with the subject before each warning."""
        return replace(self, prefix=f"{subject}: ")

    def note(self, text: str) -> None:
        if text not in self.notes:
            self.notes.append(text)
            self.tell(text)

    def warn(self, text: str) -> None:
        if (text := self.prefix + text) not in self.warnings:
            self.warnings.append(text)
            self.tell(WARNING + text)


class Source:
    def __init__(
        self, name: str, form: Form, tell: Callable[[str], None], line_word: str = "line"
    ) -> None:
        self.name, self.form, self.log = name, form, Log(tell)
        self.line_word = line_word
        self.digest = ""
        """The SHA-256 of the file."""
        self.left_out: dict[str, Lines] = {}
        """The lines that are not used, by the reason."""

    def note(self, text: str) -> None:
        """Says what was concluded from the file."""
        self.log.note(f"{self.name}: {text}")

    def warn(self, text: str) -> None:
        """Says that another reading would give other numbers."""
        self.log.warn(f"{self.name}: {text}")

    def skip(self, lines: Lines, what: str, option: str = "") -> None:
        if len(lines):
            self.left_out[what] = lines
            self.note(f"skipped {what} on {self.at(lines)}{f' (see {option})' if option else ''}.")

    def refusal(self, text: str) -> InputError:
        return InputError(f"{self.name}: {text}")

    def at(self, lines: Lines) -> str:
        """Such as "line 5" or "lines 5, 12 and 18"."""
        words = [str(number) for number in lines[:MOST_LINES_NAMED]]
        if len(lines) > MOST_LINES_NAMED:
            words.append(f"{len(lines) - MOST_LINES_NAMED:,} more")
        return f"{self.line_word}{'s' if len(lines) > 1 else ''} {listed(words)}"


class Grid(NamedTuple):
    """Every cell as text, titles and totals included. The index holds the lines' numbers."""

    cells: pd.DataFrame
    separator: str = ""
    widths: dict[int, int] | None = None
    """How many cells the first lines of a text file have, empty ones included."""
    comments: dict[int, str] | None = None
    """The text of the lines that are comments. Their cells are empty."""
    hidden: Sequence[int] = ()
    epoch: np.datetime64 = np.datetime64("1899-12-30", "us")
    """Day 0 of a spreadsheet's day numbers."""
    names: list[str] | None = None
    """The headers, where the format stores them apart from the cells."""
    typed: frozenset[int] = frozenset()
    """The columns that were stored as numbers, and so have decimal points."""


def listed(words: Iterable[str], joint: str = "and") -> str:
    *others, last = words
    return f"{', '.join(others)} {joint} {last}" if others else last


def counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"
