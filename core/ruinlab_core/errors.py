"""Errors that reach users as one message, without a traceback."""

import re
import reprlib
import shlex
import signal
import sys
from collections.abc import Iterable
from difflib import get_close_matches

MOST_CHOICES_SHOWN = 20

_brief = reprlib.Repr()
_brief.maxstring = _brief.maxother = 80
_brief.maxlevel = 3


class InputError(ValueError):
    """The input is at fault. The message names the column or parameter, and the cure."""


class ContractError(InputError):
    """Components do not fit together. This stops a run, where other exceptions are results."""


class UnnamedOutputsError(ContractError):
    """A function returned something other than named outputs."""


class CrashError(Exception):
    """A program that was making a call for this process has died."""

    def __init__(self, program: str, code: int) -> None:
        super().__init__(program, code)
        self.program, self.code = program, code

    def __str__(self) -> str:
        signalled = self.code < 0 and signal.strsignal(-self.code)
        return f"{self.program} died: {signalled or f'it exited with status {self.code}'}"


class NotOneNumberError(InputError):
    """A parameter that takes a number was given something else."""


class Hint(str):
    """A cure that ruinlab adds, as a note, to an exception of the user's code."""


def shown(value: object) -> str:
    """A value as a message quotes it: cut short when it is long."""
    return _brief.repr(value)


def advice(name: object, choices: Iterable[str]) -> str:
    """A sentence that offers the nearest valid name, or failing that the valid names."""
    valid = list(choices)
    if nearest := get_close_matches(str(name)[:100], valid, n=1):
        return f"Did you mean {nearest[0]!r}?"
    if not valid:
        return "There are none to choose from."
    more = ", ..." if len(valid) > MOST_CHOICES_SHOWN else ""
    return f"Choose from: {', '.join(valid[:MOST_CHOICES_SHOWN])}{more}."


def quoted(word: str) -> str:
    """A word of a command that a message prints, as this system's shells read it."""
    if sys.platform != "win32":
        return shlex.quote(word)
    return word if re.fullmatch(r"[\w.:/\\-]+", word) else '"' + word.replace('"', '""') + '"'
