"""A user's `.py` file with the neighbours it imports, in a form that can travel to workers."""

import importlib.util
import os
import sys
import tempfile
import traceback
from dataclasses import dataclass
from importlib.machinery import ModuleSpec, PathFinder
from pathlib import Path
from types import ModuleType
from typing import Any, Self

from .canonical import digest
from .errors import InputError, advice
from .imports import imported_sources, read_source
from .machine import cache_folder


class _NeighbourFinder:
    """Lets users' files import their neighbours without putting whole folders on `sys.path`."""

    def __init__(self) -> None:
        self.folders: dict[str, Path] = {}

    def find_spec(self, name: str, path: Any = None, target: Any = None) -> ModuleSpec | None:
        if name not in self.folders:
            return None
        return PathFinder.find_spec(name, [str(self.folders[name])])

    def offer(self, names: set[str], folder: Path) -> None:
        """Makes the next import of each name read it afresh from the folder."""
        if self not in sys.meta_path:
            sys.meta_path.insert(0, self)
        self.folders |= dict.fromkeys(names, folder)
        for loaded in [module for module in sys.modules if module.partition(".")[0] in names]:
            del sys.modules[loaded]
        importlib.invalidate_caches()


_neighbours = _NeighbourFinder()


@dataclass(frozen=True)
class UserFile:
    path: Path
    sources: dict[str, str]
    """The text of the file and of its neighbours, by their paths from its folder."""

    @classmethod
    def read(cls, path: Path) -> Self:
        path = path.absolute()
        if not path.is_file():
            nearby = [file.name for file in path.parent.glob("*.py")]
            raise InputError(f"there is no file {path}. {advice(path.name, nearby)}")
        try:
            sources = {path: read_source(path), **imported_sources(path)}
        except (SyntaxError, ValueError, OSError) as error:
            raise InputError(
                f"{path.name}, or a file that it imports, cannot be read: {_described(error)}"
            ) from error
        below = [file for file in sources if file.is_relative_to(path.parent)]
        return cls(
            path, {file.relative_to(path.parent).as_posix(): sources[file] for file in below}
        )

    def load(self) -> ModuleType:
        """Imports exactly the text that was read: in place if it is still there, else a copy."""
        name = f"ruinlab_file_{digest([str(self.path), self.sources]).hex()}"
        if name in sys.modules:
            return sys.modules[name]
        folder = self.path.parent if self._is_in_place() else self._copy(name)
        others = [file for file in self.sources if file != self.path.name]
        _neighbours.offer({file.split("/")[0].removesuffix(".py") for file in others}, folder)
        spec = importlib.util.spec_from_file_location(name, folder / self.path.name)
        assert spec is not None
        module = sys.modules[name] = importlib.util.module_from_spec(spec)
        # Bytecode files go by whole seconds and length, and so can hide a quick edit.
        before, sys.dont_write_bytecode = sys.dont_write_bytecode, True
        try:
            exec(compile(self.sources[self.path.name], str(spec.origin), "exec"), vars(module))
        except (Exception, SystemExit) as error:
            del sys.modules[name]
            where = _last_line_in(folder, error)
            raise InputError(f"{self.path.name} fails{where}: {_described(error)}") from error
        finally:
            sys.dont_write_bytecode = before
        return module

    def _is_in_place(self) -> bool:
        try:
            return all(read_source(self.path.parent / f) == s for f, s in self.sources.items())
        except (OSError, SyntaxError, ValueError):
            return False

    def _copy(self, name: str) -> Path:
        folder = cache_folder("files", name) or Path(tempfile.mkdtemp(prefix="ruinlab-"))
        for file, source in self.sources.items():
            if not (folder / file).exists():
                (folder / file).parent.mkdir(parents=True, exist_ok=True)
                handle, draft = tempfile.mkstemp(dir=folder)
                with os.fdopen(handle, "w", encoding="utf-8") as stream:
                    stream.write(source)
                Path(draft).replace(folder / file)
        return folder


def _described(error: BaseException) -> str:
    if isinstance(error, SyntaxError):
        return f"line {error.lineno}: {error.msg}: {(error.text or '').strip()}"
    return f"{type(error).__name__}: {error}"


def _last_line_in(folder: Path, error: BaseException) -> str:
    for frame in reversed(traceback.extract_tb(error.__traceback__)):
        if Path(frame.filename).parent == folder:
            return f" at line {frame.lineno} of {Path(frame.filename).name}"
    return ""
