"""A file that is being read: what the user said about it, and how to speak of it."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field

import pandas as pd

from ruinlab_core.errors import InputError

MOST_LINES_NAMED = 8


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


@dataclass(frozen=True)
class Source:
    name: str
    form: Form
    tell: Callable[[str], None]
    line_word: str = "line"

    def note(self, text: str) -> None:
        """Says what was assumed or skipped."""
        self.tell(f"{self.name}: {text}")

    def refusal(self, text: str) -> InputError:
        return InputError(f"{self.name}: {text}")

    def at(self, lines: Iterable[int]) -> str:
        """Such as "line 5" or "lines 5, 12 and 18"."""
        numbers = list(lines)
        words = [str(number) for number in numbers[:MOST_LINES_NAMED]]
        if len(numbers) > MOST_LINES_NAMED:
            words.append(f"{len(numbers) - MOST_LINES_NAMED:,} more")
        return f"{self.line_word}{'s' if len(numbers) > 1 else ''} {listed(words)}"


@dataclass(frozen=True)
class Grid:
    """Every cell as text, titles and totals included. The index holds the lines' numbers."""

    cells: pd.DataFrame
    separator: str = ""
    widths: dict[int, int] = field(default_factory=dict)
    """How many cells the first lines of a text file have, empty ones included."""


def listed(words: Iterable[str], joint: str = "and") -> str:
    *others, last = words
    return f"{', '.join(others)} {joint} {last}" if others else last


def counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"
