"""A run's progress on standard error: a bar on a terminal, and occasional lines in a log."""

import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import timedelta
from typing import TYPE_CHECKING

from ruinlab_scheduler import Observer

from ._formats import printable

if TYPE_CHECKING:
    from rich.progress import Progress

_FIRST_LINE_SECONDS = 5.0
_LONGEST_SILENCE = 300.0


@contextmanager
def shown_progress() -> Iterator[Observer]:
    if not sys.stderr.isatty():
        yield _Log()
        return
    from rich.console import Console
    from rich.progress import (
        BarColumn,
        MofNCompleteColumn,
        Progress,
        TextColumn,
        TimeRemainingColumn,
    )

    columns = [TextColumn("{task.description}"), BarColumn(), MofNCompleteColumn()]
    with Progress(
        *columns,
        "calls,",
        TimeRemainingColumn(),
        "left",
        console=Console(stderr=True),
        transient=True,
        refresh_per_second=4,
        speed_estimate_period=120,
    ) as bar:
        yield _Bar(bar)


class _Bar(Observer):
    def __init__(self, bar: "Progress") -> None:
        self._bar = bar
        self._task = bar.add_task("Starting", total=None)

    def note(self, text: str) -> None:
        self._bar.console.print(printable(text), markup=False, highlight=False, emoji=False)

    def phase(self, name: str, total: int | None = None, done: int = 0) -> None:
        self._bar.remove_task(self._task)
        self._task = self._bar.add_task(name, total=total, completed=done)

    def advance(self, calls: int) -> None:
        if calls:
            self._bar.advance(self._task, calls)


class _Log(Observer):
    """Lines come further and further apart, so that a run of days leaves a short log."""

    def __init__(self) -> None:
        self.phase("Starting")

    def note(self, text: str) -> None:
        super().note(printable(text))

    def phase(self, name: str, total: int | None = None, done: int = 0) -> None:
        self._name, self._total, self._before, self._made = name, total or 0, done, 0
        self._began, self._next_line = time.monotonic(), _FIRST_LINE_SECONDS

    def advance(self, calls: int) -> None:
        self._made += calls
        elapsed, done = time.monotonic() - self._began, self._before + self._made
        if self._made and elapsed >= self._next_line:
            self._next_line = elapsed + min(max(elapsed / 2, _FIRST_LINE_SECONDS), _LONGEST_SILENCE)
            left = timedelta(seconds=round(elapsed * (self._total - done) / self._made))
            self.note(f"{self._name}: {done:,} of {self._total:,} calls, {left} left")
