"""Finds what a file imports, without importing it."""

import ast
import importlib.util
import os
import sys
import sysconfig
import tokenize
from collections.abc import Iterable, Iterator
from functools import lru_cache
from pathlib import Path

OWN_PACKAGES = ("ruinlab", "ruinlab_core", "ruinlab_scheduler")
_NOT_USERS = {"site-packages", "dist-packages", "ruinlab_core", "ruinlab_scheduler"}


@lru_cache(maxsize=4096)
def is_users(file: str) -> bool:
    """Whether a file is the user's own work, and not Python's, a library's or ruinlab's."""
    app = getattr(sys.modules.get("ruinlab"), "__path__", ())
    elsewhere = [sysconfig.get_path("stdlib"), *app]
    path = Path(file)
    in_library = _NOT_USERS & {*path.parts} or any(map(path.is_relative_to, elsewhere))
    return not (in_library or file.startswith("<frozen") or _is_installed(path))


def _is_installed(path: Path) -> bool:
    """Whether pip put it into another folder on `sys.path`, as `--target` does."""
    return any(
        part.name in _installed_names(part.parent)
        for part in (path, *path.parents)
        if str(part.parent) in sys.path
    )


@lru_cache(maxsize=256)
def _installed_names(folder: Path) -> set[str]:
    records = folder.glob("*.dist-info/RECORD")
    lines = (line for each in records for line in each.read_bytes().splitlines())
    return {os.fsdecode(line.partition(b",")[0].partition(b"/")[0]) for line in lines}


def read_source(path: Path) -> str:
    with tokenize.open(path) as file:
        return file.read()


@lru_cache(maxsize=256)
def parsed(source: str) -> ast.Module:
    return ast.parse(source)


def imported_sources(path: Path, nodes: Iterable[ast.AST] | None = None) -> dict[Path, str]:
    """The text of each nearby file imported by `nodes` (by default all of `path`), in turn."""
    root, package = _surroundings(path)
    start = [parsed(read_source(path))] if nodes is None else nodes
    waiting = [file for node in start for file in _imported(node, path, root, package)]
    sources: dict[Path, str] = {}
    while waiting:
        file = waiting.pop()
        if file != path and file not in sources:
            sources[file] = read_source(file)
            waiting += _imported(parsed(sources[file]), file, root, package)
    return sources


def _surroundings(path: Path) -> tuple[Path, str | None]:
    """The folder that absolute imports start from, and the package to stay within, if any."""
    root, package = path.parent, None
    while (root / "__init__.py").is_file():
        root, package = root.parent, root.name
    if root.name in ("site-packages", "dist-packages"):
        package = package or path.stem
    return root, package


def imported_anywhere(nodes: Iterable[ast.AST], path: Path) -> tuple[set[Path], set[str]]:
    """The user's files that these parts of a file import, from any folder, and the libraries."""
    files, libraries = set(), set()
    for level, parts in (each for node in nodes for each in _imports_in(node)):
        if level:
            files.update(_relative(path, level, parts))
        elif parts[0] not in (*sys.stdlib_module_names, *OWN_PACKAGES):
            for place in _places(parts[0]):
                if is_users(str(place)):
                    files.update(_files(place.parent, [place.stem, *parts[1:]]))
                else:
                    libraries.add(parts[0])
    return files, libraries


def _places(name: str) -> list[Path]:
    """The file of a top-level module, or the folders of a package."""
    try:
        spec = importlib.util.find_spec(name)
    except (ImportError, ValueError):
        return []
    places = (spec.submodule_search_locations or [spec.origin or ""]) if spec else []
    return [Path(place).absolute() for place in places if place]


@lru_cache(maxsize=1024)
def _imports_in(tree: ast.AST) -> list[tuple[int, list[str]]]:
    """The number of leading dots and the parts of each imported name."""
    found = []
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            found += [(0, alias.name.split(".")) for alias in node.names]
        elif isinstance(node, ast.ImportFrom):
            stem = node.module.split(".") if node.module else []
            found += [(node.level, [*stem, alias.name]) for alias in node.names]
    return found


def _imported(tree: ast.AST, path: Path, root: Path, package: str | None) -> Iterator[Path]:
    for level, parts in _imports_in(tree):
        if level:
            yield from _relative(path, level, parts)
        elif parts[0] == package:
            yield from _in_package(root / package, parts[1:])
        elif parts[0] not in sys.stdlib_module_names and (package is None or root != path.parent):
            yield from _files(root if package is None else path.parent, parts)


def _relative(path: Path, level: int, parts: list[str]) -> list[Path]:
    return _in_package(path.parents[min(level, len(path.parents)) - 1], parts)


def _in_package(folder: Path, parts: list[str]) -> list[Path]:
    """A name that is no file of the package comes from its `__init__.py`."""
    return list(_files(folder, parts)) or list(folder.glob("__init__.py"))


def _files(folder: Path, parts: list[str]) -> Iterator[Path]:
    """The files that importing a dotted name runs, below a folder."""
    for part in parts:
        if (folder / part / "__init__.py").is_file():
            yield folder / part / "__init__.py"
        elif (folder / f"{part}.py").is_file():
            yield folder / f"{part}.py"
            return
        folder /= part
