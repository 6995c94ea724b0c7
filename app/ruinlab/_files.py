"""Files that commands write for the user."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from ruinlab_core.errors import InputError


def check_destination(out: Path) -> None:
    if out.is_dir() or not out.parent.is_dir():
        raise InputError(f"--out {out} must name a file in a folder that exists.")


@contextmanager
def drafted(out: Path) -> Iterator[Path]:
    """A file that takes the place of `out` once it is whole, so that half of one is never read."""
    check_destination(out)
    draft = out.with_name(f".{out.name}.{os.getpid()}.partial")
    try:
        yield draft
        draft.replace(out)
    finally:
        draft.unlink(missing_ok=True)
