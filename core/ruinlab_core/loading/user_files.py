"""A user's `.py` file with the neighbours it imports, in a form that can travel to workers."""

import importlib.util
import os
import sys
import tempfile
import traceback
from collections.abc import Sequence
from dataclasses import dataclass
from importlib.machinery import ModuleSpec, PathFinder, SourceFileLoader
from pathlib import Path
from types import CodeType, ModuleType
from typing import Self

from ..errors import InputError, advice
from ..machine import cache_folder
from ..values.canonical import digest
from .imports import imported_sources, read_source


class _TextLoader(SourceFileLoader):
    """Ignores bytecode files, which go by whole seconds and length, and so hide a quick edit."""

    def __init__(self, name: str, path: str, text: str | None) -> None:
        super().__init__(name, path)
        self._text = read_source(Path(path)) if text is None else text

    def get_code(self, fullname: str) -> CodeType:
        return compile(self._text, self.path, "exec", dont_inherit=True)


class _NeighbourFinder:
    """Lets users' files import their neighbours without putting whole folders on `sys.path`."""

    def __init__(self) -> None:
        self._folders: dict[str, Path] = {}
        self._offered: dict[Path, str] = {}
        self._unread: dict[Path, str] = {}

    def find_spec(
        self, name: str, path: Sequence[str] | None = None, target: object = None
    ) -> ModuleSpec | None:
        folder = self._folders.get(name.partition(".")[0])
        spec = PathFinder.find_spec(name, path or [str(folder)]) if folder else None
        if spec and isinstance(spec.loader, SourceFileLoader):
            file = spec.loader.path
            spec.loader = _TextLoader(name, file, self._unread.pop(Path(file), None))
        return spec

    def offer(self, sources: dict[str, str], folder: Path) -> None:
        """Makes imports of these files run these texts, whatever was imported before."""
        if self not in sys.meta_path:
            sys.meta_path.insert(0, self)
        names = {file.split("/")[0].removesuffix(".py") for file in sources}
        texts = {folder / file: text for file, text in sources.items()}
        outdated = names - self._folders.keys()
        moved = any(self._folders.get(name, folder) != folder for name in names)
        if moved or any(self._offered.get(file, text) != text for file, text in texts.items()):
            outdated |= self._folders.keys()  # any of them may hold on to the one that changed
            self._offered.clear()
        self._unread |= {file: text for file, text in texts.items() if file not in self._offered}
        self._offered |= texts
        self._folders |= dict.fromkeys(names, folder)
        if outdated:
            for loaded in [name for name in sys.modules if name.partition(".")[0] in outdated]:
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
            folder = Path(str(sys.modules[name].__file__)).parent
        else:
            folder = self.path.parent if self._is_in_place() else self._copy(name)
        others = dict(self.sources)
        loader = _TextLoader(name, str(folder / self.path.name), others.pop(self.path.name))
        _neighbours.offer(others, folder)
        if name in sys.modules:
            return sys.modules[name]
        spec = importlib.util.spec_from_file_location(name, loader.path, loader=loader)
        assert spec is not None
        module = sys.modules[name] = importlib.util.module_from_spec(spec)
        try:
            loader.exec_module(module)
        except BaseException as error:
            del sys.modules[name]
            if isinstance(error, KeyboardInterrupt):
                raise
            where = _last_line_in(folder, error)
            raise InputError(f"{self.path.name} fails{where}: {_described(error)}") from error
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
    if isinstance(error, ImportError) and "relative import" in str(error):
        return "it is not run as part of a package. Import a neighbour as `import name`."
    return f"{type(error).__name__}: {error}"


def _last_line_in(folder: Path, error: BaseException) -> str:
    for frame in reversed(traceback.extract_tb(error.__traceback__)):
        if Path(frame.filename).parent == folder:
            return f" at line {frame.lineno} of {Path(frame.filename).name}"
    return ""
