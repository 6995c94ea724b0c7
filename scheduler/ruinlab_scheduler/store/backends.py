"""Bytes under keys, in a folder or behind an fsspec URL."""

import os
import shutil
import sys
import time
import uuid
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import TypeVar

from ruinlab_core.errors import InputError

Content = bytes | memoryview
_Result = TypeVar("_Result")
_WINDOWS_ATTEMPTS = 200


class Folder:
    def __init__(self, root: Path) -> None:
        self._root = root
        self.syncs = False

    def read(self, key: str) -> bytes | None:
        with suppress(FileNotFoundError, NotADirectoryError, IsADirectoryError):
            return _once_free((self._root / key).read_bytes)
        return None

    def write(self, key: str, content: Content) -> None:
        with self._draft(key, content) as draft:
            _once_free(lambda: draft.replace(self._root / key))

    def create(self, key: str, content: bytes) -> None:
        with self._draft(key, content) as draft:
            try:
                os.link(draft, self._root / key)
            except FileExistsError:
                raise
            except OSError:  # no hard links here; a rival may then see the file while it is empty
                with (self._root / key).open("xb") as file:
                    file.write(content)

    def delete(self, key: str) -> None:
        if (path := self._root / key).is_dir():
            shutil.rmtree(path)
        _once_free(lambda: path.unlink(missing_ok=True))

    def children(self, path: str) -> list[str]:
        folder = self._root / path
        return [each.name for each in folder.iterdir()] if folder.is_dir() else []

    @contextmanager
    def _draft(self, key: str, content: Content) -> Iterator[Path]:
        draft = self._root / f"{key}.{uuid.uuid4().hex}.partial"
        draft.parent.mkdir(parents=True, exist_ok=True)
        try:
            with draft.open("wb") as file:
                file.write(content)
                if self.syncs:
                    file.flush()
                    _sync(file.fileno())
            yield draft
            if self.syncs and os.name == "posix":  # the new name is the folder's content
                _sync(folder := os.open(draft.parent, os.O_RDONLY))
                os.close(folder)
        finally:
            draft.unlink(missing_ok=True)


def _once_free(action: Callable[[], _Result]) -> _Result:
    """Windows refuses for a moment to replace a file that a reader or a virus scanner has open."""
    for _ in range(_WINDOWS_ATTEMPTS if sys.platform == "win32" else 0):
        try:
            return action()
        except PermissionError as error:
            if Path(error.filename).is_dir():
                raise IsADirectoryError(error.filename) from None
            time.sleep(0.05)
    return action()


def _sync(descriptor: int) -> None:
    with suppress(OSError):  # some file systems cannot
        os.fsync(descriptor)


class Remote:
    syncs = True
    """A server answers only when the content is safe."""

    def __init__(self, url: str) -> None:
        import fsspec

        try:
            self._system, root = fsspec.url_to_fs(url, use_listings_cache=False)
        except (ImportError, ValueError) as error:
            raise InputError(
                f"{url} cannot be opened: {error}. For S3, install ruinlab's extra `s3`."
            ) from None
        self._url, self._root = url, root.rstrip("/")

    def read(self, key: str) -> bytes | None:
        with self._unless_absent():
            return bytes(self._system.cat_file(f"{self._root}/{key}"))
        return None

    def write(self, key: str, content: Content) -> None:
        self._system.pipe_file(f"{self._root}/{key}", bytes(content))

    def create(self, key: str, content: bytes) -> None:
        self._system.pipe_file(f"{self._root}/{key}", content, mode="create")

    def delete(self, key: str) -> None:
        """Deletes key by key, since fsspec's `rm` takes `*`, `?` and `[` for patterns."""
        for found in self._system.find(f"{self._root}/{key}"):
            self._system.rm_file(found)

    def children(self, path: str) -> list[str]:
        prefix = f"{self._root}/{path}".rstrip("/")
        with self._unless_absent():
            keys = self._system.ls(prefix, detail=False)
            return [key.rstrip("/").rpartition("/")[2] for key in keys if key != f"{prefix}/"]
        return []

    @contextmanager
    def _unless_absent(self) -> Iterator[None]:
        try:
            yield
        except FileNotFoundError as error:
            response = getattr(error.__cause__, "response", {})
            if response.get("Error", {}).get("Code") == "NoSuchBucket":
                raise InputError(
                    f"the bucket of {self._url} does not exist. "
                    "Create it, or check its name and AWS_ENDPOINT_URL."
                ) from None
