"""Fingerprints of code: equal while nothing that a component reaches is edited."""

import ast
import inspect
import sys
import sysconfig
from collections.abc import Iterator
from functools import partial
from hashlib import blake2b
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any

import numpy as np

from .imports import imported_sources, parsed, read_source

_DEFINITIONS = (ast.FunctionDef, ast.AsyncFunctionDef, ast.ClassDef)
_OURS = ("ruinlab", "ruinlab_core", "ruinlab_scheduler")


def of_definition(path: Path, name: str) -> str:
    """Covers a top-level name's text, all that it reaches by name, and the files it imports."""
    source = read_source(path)
    lines = source.split("\n")
    reached = _reached(parsed(source), name)
    texts = sorted(_text(node, lines) for node in reached)
    return _hash([*texts, *sorted(imported_sources(path, reached).values())])


def of_object(target: Any) -> str:
    """Covers an object from a notebook or script, with the user's code and constants it uses."""
    return _hash(list(_descriptions(target, seen=set())))


def is_users_module(name: str | None) -> bool:
    """Whether a module is the user's own work, as opposed to an installed library."""
    if name is None or name == "__main__" or name not in sys.modules:
        return True
    file = getattr(sys.modules[name], "__file__", None)
    if file is None or name.partition(".")[0] in _OURS:
        return False
    installed = {"site-packages", "dist-packages"} & set(Path(file).parts)
    return not installed and not file.startswith(sysconfig.get_path("stdlib"))


def _hash(texts: list[str]) -> str:
    return blake2b("\0".join(texts).encode(), digest_size=8).hexdigest()


def _reached(module: ast.Module, name: str) -> list[ast.stmt]:
    """The statements that define `name` or what it uses, and those that define no name."""
    defining: dict[str, list[ast.stmt]] = {}
    waiting: list[ast.stmt] = []
    for statement in _statements(module):
        names = _defined_names(statement)
        for defined in names:
            defining.setdefault(defined, []).append(statement)
        if not names:
            waiting.append(statement)
    waiting += defining.pop(name, [])
    reached = []
    while waiting:
        reached.append(waiting.pop())
        for node in ast.walk(reached[-1]):
            if isinstance(node, ast.Name):
                waiting += defining.pop(node.id, [])
    return reached


def _statements(module: ast.Module) -> Iterator[ast.stmt]:
    """Top-level statements that run on import, with each imported name as one of its own."""
    for statement in module.body:
        match statement:
            case ast.Import(names=aliases):
                yield from (ast.Import([alias]) for alias in aliases)
            case ast.ImportFrom(module=source, names=aliases, level=level):
                yield from (ast.ImportFrom(source, [alias], level) for alias in aliases)
            case ast.Expr(value=ast.Constant()):
                continue
            case ast.If(test=test, orelse=[]) if ast.unparse(test) == "__name__ == '__main__'":
                continue
            case _:
                yield statement


def _defined_names(statement: ast.stmt) -> list[str]:
    match statement:
        case ast.Import(names=[alias]) | ast.ImportFrom(names=[alias]) if alias.name != "*":
            return [alias.asname or alias.name.partition(".")[0]]
        case ast.Assign(targets=[ast.Name(id=name)]) | ast.AnnAssign(target=ast.Name(id=name)):
            return [name]
    return [statement.name] if isinstance(statement, _DEFINITIONS) else []


def _text(statement: ast.stmt, lines: list[str]) -> str:
    if isinstance(statement, ast.Import | ast.ImportFrom):
        return ast.unparse(statement)
    first = min(node.lineno for node in [statement, *getattr(statement, "decorator_list", [])])
    return "\n".join(lines[first - 1 : statement.end_lineno])


def _descriptions(value: Any, seen: set[int]) -> Iterator[str]:
    """Lists and dicts are left out: they may be caches. Recomputing stored cells covers them."""
    if value is None or isinstance(value, bool | int | float | complex | str | bytes | np.generic):
        yield repr(value)
    elif isinstance(value, np.ndarray) and value.dtype != object:
        yield f"{value.shape} {blake2b(value.tobytes()).hexdigest()}"
    elif isinstance(value, frozenset):
        yield repr(sorted(map(repr, value)))
    elif isinstance(value, tuple):
        for item in value:
            yield from _descriptions(item, seen)
    elif id(value) not in seen:
        seen.add(id(value))
        yield from _descriptions(_contents(value), seen)


def _contents(value: Any) -> tuple[Any, ...]:
    if isinstance(value, CodeType):
        return value.co_code, value.co_names, value.co_consts
    if isinstance(value, partial):
        return value.func, value.args, tuple(value.keywords.items())
    if isinstance(value, ModuleType):
        file = getattr(value, "__file__", None) or ""
        if not (file.endswith(".py") and is_users_module(value.__name__)):
            return (value.__name__,)
        return read_source(Path(file)), *sorted(imported_sources(Path(file)).values())
    if isinstance(value, property):
        return (value.fget,)
    if not isinstance(value, FunctionType | type) and hasattr(value, "__wrapped__"):
        return (value.__wrapped__,)
    if not is_users_module(getattr(value, "__module__", "builtins")):
        return getattr(value, "__name__", type(value).__name__), getattr(value, "__wrapped__", None)
    if isinstance(value, FunctionType):
        return _function_contents(value)
    members = sorted(getattr(value, "__dict__", {}).items())
    kept = [pair for pair in members if pair[0][:1] != "_" or inspect.isfunction(pair[1])]
    return value.__bases__ if isinstance(value, type) else type(value), *kept


def _function_contents(function: FunctionType) -> tuple[Any, ...]:
    if function.__code__.co_filename == "<string>" and function.__name__.startswith("__"):
        return ()  # written by `dataclass`, differently in each version of Python
    try:
        code: Any = inspect.getsource(function)
    except OSError:
        code = function.__code__
    names = sorted(set(_names(function.__code__)) & set(function.__globals__))
    enclosed = tuple(cell.cell_contents for cell in function.__closure__ or ())
    defaults = function.__defaults__, tuple((function.__kwdefaults__ or {}).items())
    return code, enclosed, defaults, *(function.__globals__[name] for name in names)


def _names(code: CodeType) -> Iterator[str]:
    yield from code.co_names
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _names(constant)
