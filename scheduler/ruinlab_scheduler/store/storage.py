"""The keys of a store, in a folder or behind an fsspec URL. Each write is all or nothing."""

import json
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from ruinlab_core.errors import InputError

from ..model.errors import RunError
from .backends import Content, Folder, Remote
from .cache import ChunkCache

METADATA = "zarr.json"


class Storage:
    def __init__(self, location: str | Path) -> None:
        self.location = str(location).removeprefix("file://")
        self.folder = (
            None if "://" in self.location else Path(self.location).expanduser().absolute()
        )
        self._backend = Remote(self.location) if self.folder is None else Folder(self.folder)
        self.chunks = ChunkCache()

    def read(self, key: str) -> bytes | None:
        with self._must_be("read"):
            return self._backend.read(key)

    def write(self, key: str, content: Content) -> None:
        with self._must_be("written"):
            self._backend.write(key, content)

    def create(self, key: str, content: bytes) -> bool:
        """Writes a key only if it is absent, and says whether it now holds this content."""
        with self._must_be("written"):
            try:
                self._backend.create(key, content)
            except OSError:
                # The winner of a race may have deleted this draft, and S3 servers report a lost
                # race in several ways.
                if self._backend.read(key) is None:
                    raise
        return self.read(key) == content

    def delete(self, key: str) -> None:
        """Deletes a key, or all keys below it."""
        with self._must_be("written"):
            self._backend.delete(key)

    def delete_node(self, path: str) -> None:
        """Deletes an array or a group, metadata first: half an array must not pass for one."""
        if self.children(path):
            self.delete(f"{path}/{METADATA}")
            self.delete(path)

    def children(self, path: str = "") -> list[str]:
        with self._must_be("read"):
            return self._backend.children(path)

    def keys(self, path: str) -> Iterator[str]:
        """All keys below a path, from that path on."""
        for name in self.children(path):
            below = [] if self.read(f"{path}/{name}") is not None else self.keys(f"{path}/{name}")
            yield from [f"{name}/{key}" for key in below] or [name]

    def metadata(self, path: str) -> dict[str, Any] | None:
        """A node's metadata, or None if that is absent or unreadable."""
        try:
            document = json.loads(self.read(f"{path}/{METADATA}".lstrip("/")) or b"")
        except (ValueError, RecursionError):
            return None
        return document if isinstance(document, dict) else None

    def write_metadata(self, path: str, document: dict[str, Any]) -> None:
        self.write(f"{path}/{METADATA}".lstrip("/"), encoded(document))

    @contextmanager
    def syncing(self) -> Iterator[None]:
        """Within, a write returns only when it would survive a power cut."""
        before, self._backend.syncs = self._backend.syncs, True
        try:
            yield
        finally:
            self._backend.syncs = before

    @property
    def ignores_case(self) -> bool:
        """Whether two names that differ in letter case are one, as on macOS and Windows."""
        return self.read(METADATA.upper()) is not None

    def delete_drafts(self) -> None:
        """Deletes the unfinished files that a killed run left behind."""
        for draft in self.folder.rglob("*.partial") if self.folder else ():
            if draft.is_file():
                draft.unlink(missing_ok=True)

    @contextmanager
    def _must_be(self, verb: str) -> Iterator[None]:
        try:
            yield
        except InputError:
            raise
        except Exception as error:  # each file system has exceptions of its own
            raise RunError(
                f"the store {self.location} cannot be {verb}: {error}. "
                "What it holds is safe; run again when that is mended."
            ) from error


def group(attributes: dict[str, Any]) -> dict[str, Any]:
    return {"zarr_format": 3, "node_type": "group", "attributes": attributes}


def encoded(document: dict[str, Any]) -> bytes:
    return json.dumps(document, allow_nan=False).encode()
