"""Digests of the files that results depend on."""

import hashlib
from contextlib import suppress
from pathlib import Path

from ..machine import cache_folder
from .definitions import hashed, of_source
from .imports import read_source

ABSENT = ""
"""The digest of a file that cannot be read."""
_LARGE_BYTES = 2**20


def stamp_of(path: Path) -> str:
    """Text that differs once a file has been written to, replaced or removed."""
    try:
        status = path.stat()
    except (OSError, ValueError):
        return ABSENT
    return f"{status.st_size} {status.st_mtime_ns} {status.st_ctime_ns} {status.st_ino}"


def file_digest(path: Path) -> str:
    """Of a `.py` file's code, or of another file's bytes."""
    with suppress(OSError):
        if path.suffix == ".py":
            with suppress(SyntaxError, ValueError):
                return of_source(read_source(path))
        if path.is_file():
            return _of_large(path) if path.stat().st_size > _LARGE_BYTES else _of_bytes(path)
    return ABSENT


def _of_bytes(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()[:16]


def _of_large(path: Path) -> str:
    """Kept in the user's cache under the file's stamp, for other processes and later runs."""
    folder, stamp = cache_folder("digests"), stamp_of(path)
    if folder is None:
        return _of_bytes(path)
    kept = folder / hashed([str(path.absolute())])
    with suppress(OSError, ValueError):
        digest, _, then = kept.read_text().partition(" ")
        if then == stamp:
            return digest
    digest = _of_bytes(path)
    with suppress(OSError):
        kept.write_text(f"{digest} {stamp}")
    return digest
