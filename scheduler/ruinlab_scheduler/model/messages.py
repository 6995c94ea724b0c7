"""Errors and warnings, grouped by their text with the numbers masked."""

import re
import traceback
import warnings
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import lru_cache
from pathlib import Path

import ruinlab_core
from ruinlab_core.errors import Hint

MOST_MESSAGES = 200
_LONGEST_TEXT = 1000
_NUMBER = re.compile(r"0x[0-9a-f]+|[-+]?\d+\.?\d*(?:e[-+]?\d+)?", re.IGNORECASE)
_OWN_FOLDERS = {Path(__file__).parents[1], Path(ruinlab_core.__file__).parent}


@dataclass(frozen=True)
class Message:
    text: str
    traceback: str = ""
    is_refusal: bool = field(default=False, compare=False)
    """Whether it is an `InputError`, which needs no traceback. The store does not keep this."""

    @property
    def id(self) -> int:
        """The number that stands for this kind of message in the store; never 0."""
        return message_id(self.text)


@lru_cache(maxsize=256)
def message_id(text: str) -> int:
    return zlib.crc32(_NUMBER.sub("#", text).encode(errors="replace")) or 1


@contextmanager
def collected_warnings() -> Iterator[list[warnings.WarningMessage]]:
    with warnings.catch_warnings(record=True, action="always") as caught:
        # These depend on what the process did before, and so would change the stored notes.
        for category in (DeprecationWarning, ImportWarning, ResourceWarning):
            warnings.simplefilter("ignore", category)
        yield caught


def text_of(problem: BaseException) -> str:
    hints = [each for each in getattr(problem, "__notes__", ()) if isinstance(each, Hint)]
    text = " ".join([f"{type(problem).__name__}: {problem}"[:_LONGEST_TEXT], *hints])
    return text.encode(errors="replace").decode()


def traceback_of(error: BaseException) -> str:
    """The traceback from the first line that is not ruinlab's own."""
    frames = error.__traceback__
    while frames and _OWN_FOLDERS & {*Path(frames.tb_frame.f_code.co_filename).parents}:
        frames = frames.tb_next
    text = "".join(traceback.format_exception(type(error), error, frames, limit=-20))
    return text[-8 * _LONGEST_TEXT :].encode(errors="replace").decode()
