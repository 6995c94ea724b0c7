"""Finds the source files that a file imports from its own package or folder."""

import ast
import sys
import tokenize
from collections.abc import Iterable, Iterator
from functools import lru_cache
from pathlib import Path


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


def _imported(tree: ast.AST, path: Path, root: Path, package: str | None) -> Iterator[Path]:
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            modules = [alias.name.split(".") for alias in node.names]
        elif isinstance(node, ast.ImportFrom):
            stem = node.module.split(".") if node.module else []
            modules = [[*stem, alias.name] for alias in node.names]
        else:
            continue
        level = getattr(node, "level", 0)
        for parts in modules:
            if level:
                yield from _in_package(path.parents[min(level, len(path.parents)) - 1], parts)
            elif parts[0] == package:
                yield from _in_package(root / package, parts[1:])
            elif parts[0] not in sys.stdlib_module_names and (
                package is None or root != path.parent
            ):
                yield from _files(root if package is None else path.parent, parts)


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
