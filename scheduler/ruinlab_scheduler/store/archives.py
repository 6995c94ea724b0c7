"""The store inside an archive, read where it is. Nothing is unpacked, and no code is run."""

import stat
import zipfile
from collections import defaultdict
from pathlib import Path, PureWindowsPath

from ruinlab_core.errors import InputError

from .storage import METADATA, Storage

_LARGEST_FILE = 2**30


class Archive(Storage):
    def __init__(self, path: Path) -> None:
        super().__init__(path.absolute())
        self.folder = None
        try:
            self._zip = zipfile.ZipFile(path)
        except (zipfile.BadZipFile, OSError, NotImplementedError) as error:
            raise InputError(f"{path} is no whole archive ({error}). Copy it again.") from None
        for member in self._zip.infolist():
            place = PureWindowsPath(member.filename)  # which splits at either slash
            if place.anchor or ".." in place.parts or stat.S_ISLNK(member.external_attr >> 16):
                raise InputError(
                    f"{path} holds {member.filename!r}, which leads out of its folder. "
                    "ruinlab did not write this archive. Do not unpack it."
                )
        self._root = self._zip.comment.decode(errors="replace")
        names = self._zip.namelist()
        if f"{self._root}/{METADATA}" not in names:  # as after it was unpacked and packed again
            ends = (name for name in names if name.endswith(f"/runs/{METADATA}"))
            if len(roots := [name.removesuffix(f"/runs/{METADATA}") for name in ends]) != 1:
                raise InputError(f"{path} holds no store, or several. `ruinlab archive` makes one.")
            self._root = roots[0]
        self._children: dict[str, set[str]] = defaultdict(set)
        for name in names:
            if name.startswith(f"{self._root}/"):
                parts = name.removeprefix(f"{self._root}/").rstrip("/").split("/")
                for depth, part in enumerate(parts):
                    self._children["/".join(parts[:depth])].add(part)

    def read(self, key: str) -> bytes | None:
        try:
            member = self._zip.getinfo(f"{self._root}/{key}")
        except KeyError:
            return None
        if member.file_size > _LARGEST_FILE:
            raise InputError(f"{key} in {self.location} is larger than any file of a store.")
        with self._must_be("read"):
            return self._zip.read(member)

    def children(self, path: str = "") -> list[str]:
        return sorted(self._children.get(path, set()) - {""})
