"""Keeps numba's `cache=True` in users' files from returning old results.

That cache notices neither an edited callee in another file nor a constant read from a data file.
So such functions are cached only for this process. `@kernel` has a cache that lasts.
"""

import os
import shutil
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import cache
from pathlib import Path
from tempfile import gettempdir
from uuid import uuid4

from ..machine import cache_folder

_VARIABLE = "NUMBA_CACHE_DIR"
_KEPT_SECONDS = 86400


@contextmanager
def private_numba_cache() -> Iterator[None]:
    """Functions that are decorated within get a new folder, which numba makes if it needs it."""
    previous = os.environ.get(_VARIABLE)
    _use(str(_root() / uuid4().hex))
    try:
        yield
    finally:
        _use(previous)


def _use(folder: str | None) -> None:
    os.environ.pop(_VARIABLE, None)
    os.environ.update({_VARIABLE: folder} if folder else {})
    if config := getattr(sys.modules.get("numba"), "config", None):
        config.CACHE_DIR = folder or ""


@cache
def _root() -> Path:
    """Killed processes cannot clean up, so what is a day old is deleted here."""
    root = cache_folder("numba")
    for folder in root.iterdir() if root else ():
        with suppress(OSError):
            if time.time() - folder.stat().st_mtime > _KEPT_SECONDS:
                shutil.rmtree(folder)
    return root or Path(gettempdir(), "ruinlab-numba")
