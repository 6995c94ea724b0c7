"""How a run tells of its progress."""

import sys


class Observer:
    """This one passes notes to standard error, and ignores progress."""

    def note(self, text: str) -> None:
        print(text, file=sys.stderr)

    def phase(self, name: str, total: int | None = None, done: int = 0) -> None:
        """A phase begins, with so many calls if that is known."""

    def advance(self, calls: int) -> None:
        """So many more calls are made."""
