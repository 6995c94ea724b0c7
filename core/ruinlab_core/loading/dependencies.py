"""The modules, files and libraries that a component uses, as far as they have been seen."""

import ast
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cache
from importlib import metadata
from pathlib import Path

from .contents import file_digest
from .imports import imported_anywhere, parsed, read_source
from .observing import Read, notes

WHOLE = (slice(0, 2**31),)


@dataclass(frozen=True)
class Reach:
    """A component's own code, which its fingerprint covers."""

    lines: Mapping[str, Sequence[slice]] = field(default_factory=dict)
    """The parts of each file, by the name that Python has for it."""
    imports: Mapping[Path, Sequence[ast.AST]] = field(default_factory=dict)
    """The parts of each file whose imports it may use."""
    package: Path | None = None
    """A plugin's folder or file, all of which is its own code."""

    def covers(self, read: Read) -> bool:
        in_lines = any(s.start < read.line <= s.stop for s in self.lines.get(read.by, ()))
        return in_lines or self.owns(Path(read.by))

    def owns(self, path: Path) -> bool:
        return self.package is not None and path.is_relative_to(self.package)


def used_by(reach: Reach) -> tuple[dict[Path, str], set[str]]:
    """The digests of the user's modules and data files, and the names of the imported libraries."""
    files: dict[Path, str] = {}
    libraries: set[str] = set()
    waiting = _read_by(reach, files) | _imported(reach.imports, libraries)
    while waiting:
        path = waiting.pop()
        if path not in files and not reach.owns(path):
            files[path] = notes.modules.get(path) or file_digest(path)
            waiting |= _read_by(Reach({str(path): WHOLE}), files)
            with suppress(OSError, SyntaxError, ValueError):
                waiting |= _imported({path: [parsed(read_source(path))]}, libraries)
    return files, libraries


def library_versions(modules: Iterable[str]) -> dict[str, str]:
    """The versions of the installed distributions that provide these top-level modules."""
    return {name: number for module in sorted(modules) for name, number in _providers(module)}


def _read_by(reach: Reach, files: dict[Path, str]) -> set[Path]:
    """Adds the data files that this code has read, and returns the code that it has run."""
    modules = set()
    for read, content in list(notes.reads.items()):
        if reach.covers(read) and content.path not in notes.written:
            if content.path.suffix == ".py":
                modules.add(content.path)
            else:
                files[read.path] = content.digest
    return modules


def _imported(imports: Mapping[Path, Sequence[ast.AST]], libraries: set[str]) -> set[Path]:
    modules = set()
    for path, nodes in imports.items():
        files, names = imported_anywhere(nodes, path)
        modules |= files
        libraries |= names
    return modules


@cache
def _providers(module: str) -> list[tuple[str, str]]:
    """Most distributions have their module's name, and listing all of them is slow."""
    with suppress(metadata.PackageNotFoundError):
        return [(module, metadata.version(module))]
    return [(name, metadata.version(name)) for name in _distributions().get(module, [])]


_distributions = cache(metadata.packages_distributions)
