"""The keys of a store, on disk or behind an fsspec URL. Each write is all or nothing."""

import json
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from zarr.abc.store import Store
from zarr.core.buffer import cpu, default_buffer_prototype
from zarr.core.sync import sync
from zarr.storage import FsspecStore, LocalStore

from ruinlab_core.errors import InputError

from ..model.errors import RunError

METADATA = "zarr.json"


class Storage:
    def __init__(self, location: str | Path, writable: bool = False) -> None:
        self.location = str(location).removeprefix("file://")
        self.folder = (
            None if "://" in self.location else Path(self.location).expanduser().absolute()
        )
        self.zarr: Store
        if self.folder is not None:
            self.zarr = LocalStore(self.folder, read_only=not writable)
            return
        try:
            self.zarr = FsspecStore.from_url(
                self.location, {"use_listings_cache": False}, read_only=not writable
            )
        except (ImportError, ValueError) as error:
            raise InputError(
                f"{self.location} cannot be opened: {error}. For S3, install ruinlab's extra `s3`."
            ) from None

    def read(self, key: str) -> Any:
        """The bytes under a key, or None."""
        if self.folder is not None and not self.folder.is_dir():
            return None
        with self._must_be("read"):
            if isinstance(self.zarr, LocalStore):  # spares each chunk two changes of thread
                buffer = self.zarr.get_sync(key)
            else:
                buffer = sync(self.zarr.get(key, default_buffer_prototype()))
        return None if buffer is None else buffer.as_numpy_array()

    def write(self, key: str, content: Any) -> None:
        with self._must_be("written"):
            if isinstance(self.zarr, LocalStore):
                self.zarr.set_sync(key, cpu.Buffer.from_bytes(content))
            else:
                sync(self.zarr.set(key, cpu.Buffer.from_bytes(content)))

    def create(self, key: str, content: bytes) -> bool:
        """Writes a key only if it is absent, and says whether it now holds this content."""
        with self._must_be("written"):
            sync(self._create(key, content))
        found = self.read(key)
        return found is not None and bytes(found) == content

    def delete(self, key: str) -> None:
        with self._must_be("written"):
            sync(self.zarr.delete(key))

    def delete_node(self, path: str) -> None:
        """Deletes an array or a group, metadata first: half an array must not pass for one."""
        if self.children(path):
            self.delete(f"{path}/{METADATA}")
            with self._must_be("written"):
                sync(self.zarr.delete_dir(path))

    def children(self, path: str = "") -> list[str]:
        if self.folder is not None and not self.folder.is_dir():
            return []
        with self._must_be("read"):
            return sync(self._children(path))

    def metadata(self, path: str) -> dict[str, Any] | None:
        """A node's metadata, or None if that is absent or unreadable."""
        content = self.read(f"{path}/{METADATA}".lstrip("/"))
        try:
            document = json.loads(bytes(content))
        except (TypeError, ValueError, RecursionError):
            return None
        return document if isinstance(document, dict) else None

    def write_metadata(self, path: str, document: dict[str, Any]) -> None:
        self.write(f"{path}/{METADATA}".lstrip("/"), encoded(document))

    def delete_drafts(self) -> None:
        """Deletes the drafts that a killed run left behind."""
        for draft in self.folder.rglob("*.partial") if self.folder else ():
            if draft.is_file():
                draft.unlink(missing_ok=True)

    async def _create(self, key: str, content: bytes) -> None:
        try:
            if isinstance(self.zarr, FsspecStore):
                # Zarr's own method looks and then writes; this is one conditional PUT.
                await self.zarr.fs._pipe_file(f"{self.zarr.path}/{key}", content, mode="create")
            else:
                await self.zarr.set_if_not_exists(key, cpu.Buffer.from_bytes(content))
        except OSError:
            # The winner of a race may have swept this draft away, and S3 servers word a lost
            # race in several ways.
            if not await self.zarr.exists(key):
                raise

    async def _children(self, path: str) -> list[str]:
        if not isinstance(self.zarr, FsspecStore):
            return [name async for name in self.zarr.list_dir(path)]
        # Zarr's own method takes a missing bucket for an empty one.
        prefix = f"{self.zarr.path}/{path}".rstrip("/")
        try:
            keys = await self.zarr.fs._ls(prefix, detail=False)
        except FileNotFoundError as error:
            if _lacks_bucket(error):
                raise
            return []
        return [key.rstrip("/").rpartition("/")[2] for key in keys if key != f"{prefix}/"]

    @contextmanager
    def _must_be(self, verb: str) -> Iterator[None]:
        try:
            yield
        except Exception as error:  # each file system has exceptions of its own
            if _lacks_bucket(error):
                raise InputError(
                    f"the bucket of {self.location} does not exist. "
                    "Create it, or check its name and AWS_ENDPOINT_URL."
                ) from None
            raise RunError(
                f"the store {self.location} cannot be {verb}: {error}. "
                "What it holds is safe; run again when that is mended."
            ) from error


def _lacks_bucket(error: Exception) -> bool:
    return "NoSuchBucket" in str(error.__cause__)


def group(attributes: dict[str, Any]) -> dict[str, Any]:
    return {"zarr_format": 3, "node_type": "group", "attributes": attributes}


def encoded(document: dict[str, Any]) -> bytes:
    return json.dumps(document, allow_nan=False).encode()
