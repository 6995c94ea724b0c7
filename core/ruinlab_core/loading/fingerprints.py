"""Fingerprints of objects in memory, with the user's code and data that they use."""

import ast
import dis
import inspect
import sys
from collections.abc import Callable, Iterator
from contextlib import suppress
from enum import Enum
from functools import cached_property, partial
from hashlib import blake2b
from pathlib import Path
from types import CodeType, EllipsisType, FunctionType, MethodType, ModuleType
from typing import Any

import numpy as np

from ..laws import Law
from .definitions import hashed, of_source, spelt_out
from .imports import imported_sources, is_users, read_source

_MUTATORS = {"add", "append", "clear", "extend", "insert", "pop", "setdefault", "update"}


def of_object(target: object) -> str:
    """Covers an object from a notebook or script."""
    state = {name for each in reached_from(target) for name in _changed_names(each)}
    return _Description(state).of(target)


def released_of_object(target: object) -> str:
    """The fingerprint that stores of format 1 hold. It covers comments, and no list or dict."""
    return _ReleasedDescription().of(target)


def of_compiled(function: Callable[..., object]) -> str:
    """Covers what numba would compile now: the code in memory, and the globals that it freezes."""
    return _CompiledDescription().of(function)


def reached_from(target: object) -> list[object]:
    """The functions, modules and other objects that an object uses, at any depth."""
    description = _Description()
    description.of(target)
    return list(description.seen.values())


def nested_code(code: CodeType) -> Iterator[CodeType]:
    yield code
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from nested_code(constant)


def is_users_function(value: object) -> bool:
    return isinstance(value, FunctionType) and _is_users_module(value.__globals__.get("__name__"))


class _Description:
    def __init__(self, state: set[str] | None = None) -> None:
        """`state` names the variables that the code itself changes, such as caches."""
        self._state = state or set()
        self.seen: dict[int, object] = {}

    def of(self, value: object) -> str:
        return hashed(self._texts(value))

    def _texts(self, value: object) -> Iterator[str]:
        if value is None or isinstance(
            value, bool | int | float | complex | str | bytes | np.generic
        ):
            yield repr(value)
        elif isinstance(value, np.ndarray) and value.dtype != object:
            yield f"{value.shape} {value.dtype} {blake2b(value.tobytes()).hexdigest()}"
        elif isinstance(value, frozenset):
            yield repr(sorted(map(repr, value)))
        elif isinstance(value, CodeType):
            yield from self._texts((value.co_code, value.co_names, value.co_consts))
        elif isinstance(value, tuple):
            for item in self._items(value):
                yield from self._texts(item)
        elif id(value) not in self.seen:
            self.seen[id(value)] = value  # kept alive, so that no other object gets its id
            yield from self._texts(self._contents(value))

    def _items(self, items: tuple[object, ...]) -> tuple[object, ...]:
        constants = slice | range | EllipsisType
        return len(items), *(repr(each) if isinstance(each, constants) else each for each in items)

    def _contents(self, value: Any) -> tuple[object, ...]:
        match value:
            case partial():
                return value.func, value.args, tuple(value.keywords.items())
            case MethodType():
                return value.__func__, value.__self__
            case property():
                return (value.fget,)
            case cached_property():
                return (value.func,)
            case ModuleType():
                return self._of_module(value)
            case FunctionType() if is_users_function(value):
                return self._of_function(value)
        if (data := self._data(value)) is not None:
            return data
        if not isinstance(value, type) and hasattr(value, "__wrapped__"):
            return (value.__wrapped__,)
        if isinstance(value, FunctionType) or not _is_users_module(
            getattr(value, "__module__", "sys")
        ):
            return (getattr(value, "__name__", type(value).__name__),)
        members = sorted(getattr(value, "__dict__", {}).items())
        kept = [(k, self._unless_state(k, v)) for k, v in members if _is_written(k, v)]
        return value.__bases__ if isinstance(value, type) else type(value), *kept

    def _data(self, value: Any) -> tuple[object, ...] | None:
        library = type(value).__module__.partition(".")[0]
        if isinstance(value, dict):
            return tuple(value.items())
        if isinstance(value, set):
            return (frozenset(value),)
        if isinstance(value, list | np.ndarray):
            return tuple(value)
        if isinstance(value, Path | Enum | Law):
            return (repr(value),)
        if library == "pandas" and hasattr(value, "to_numpy"):
            return value.to_numpy(), *getattr(value, "axes", ())
        if library == "scipy" and hasattr(value, "kwds"):  # a frozen law
            return value.dist.name, value.args, value.kwds
        return None

    def _of_module(self, module: ModuleType) -> tuple[object, ...]:
        path = Path(getattr(module, "__file__", None) or "")
        if path.suffix == ".py" and _is_users_module(module.__name__):
            with suppress(OSError, SyntaxError, ValueError):
                imported = map(self._of_source, imported_sources(path).values())
                return self._of_source(read_source(path)), *sorted(imported)
        return (module.__name__,)

    def _of_source(self, source: str) -> str:
        return of_source(source)

    def _of_function(self, function: FunctionType) -> tuple[object, ...]:
        tree = _syntax_of(function)
        around = [self._unless_state(*each) for each in _variables(function).items()]
        return spelt_out(tree) if tree else function.__code__, *around

    def _unless_state(self, name: str, value: object) -> object:
        return _callables_in(value) if name in self._state and not callable(value) else value


class _ReleasedDescription(_Description):
    def _items(self, items: tuple[object, ...]) -> tuple[object, ...]:
        return items

    def _data(self, value: object) -> tuple[object, ...] | None:
        return _callables_in(value) if isinstance(value, list | dict) else None

    def _of_source(self, source: str) -> str:
        return source

    def _of_function(self, function: FunctionType) -> tuple[object, ...]:
        code = function.__code__
        keywords = tuple((function.__kwdefaults__ or {}).items())
        text = inspect.getsource(code) if _syntax_of(function) else code
        return text, function.__defaults__, keywords, *_outer_variables(function).values()


class _CompiledDescription(_Description):
    def _contents(self, value: Any) -> tuple[object, ...]:
        function = getattr(value, "py_func", value)
        if not isinstance(function, FunctionType):
            return (repr(value),) if isinstance(value, Enum) else getattr(value, "_fields", ())
        around = list(_variables(function).values())
        names = sorted({name for code in nested_code(function.__code__) for name in code.co_names})
        modules = [each for each in around if isinstance(each, ModuleType)]
        members = [vars(module).get(name) for module in modules for name in names]
        # Plain functions are not compiled, and a library's submodules appear as they are imported.
        unfrozen = FunctionType | ModuleType | None
        frozen = [each for each in (*around, *members) if not isinstance(each, unfrozen)]
        return function.__code__, *frozen


def _is_users_module(name: str | None) -> bool:
    if name is None or name == "__main__" or name not in sys.modules:
        return True
    file = getattr(sys.modules[name], "__file__", None)
    return file is not None and is_users(file)


def _is_written(name: str, member: object) -> bool:
    """Whether the user wrote a member. What Python and `dataclass` add varies with the version."""
    return not name.startswith("__") or (
        isinstance(member, FunctionType)
        and "__create_fn__" not in member.__code__.co_qualname
        and is_users_function(member)
    )


def _callables_in(value: object) -> tuple[object, ...]:
    items = value.values() if isinstance(value, dict) else value if isinstance(value, list) else ()
    return tuple(filter(callable, items))


def _syntax_of(function: FunctionType) -> ast.AST | None:
    """None if Python keeps no source, or for a lambda, whose source is all of its line."""
    if function.__code__.co_name != "<lambda>":
        with suppress(OSError, SyntaxError):
            # The `if` lets a method keep its indentation, which its long strings may not share.
            source = inspect.getsource(function.__code__)
            tree = ast.parse(f"if 1:\n{source}" if source[0].isspace() else source).body[0]
            return tree.body[0] if isinstance(tree, ast.If) else tree
    return None


def _changed_names(value: Any) -> Iterator[str]:
    """The variables and attributes that a function of the user's assigns to or adds to."""
    tree = _syntax_of(value) if is_users_function(value) else None
    for node in ast.walk(tree) if tree else ():
        if isinstance(node, ast.Global | ast.Nonlocal):
            yield from node.names
        stores = isinstance(node, ast.Subscript) and not isinstance(node.ctx, ast.Load)
        if stores or (isinstance(node, ast.Attribute) and node.attr in _MUTATORS):
            owner = node.value  # type: ignore[attr-defined]
            yield getattr(owner, "id", None) or getattr(owner, "attr", "")


def _variables(function: FunctionType) -> dict[str, object]:
    """The defaults, enclosed variables and globals that a function uses."""
    code = function.__code__
    positional = reversed(code.co_varnames[: code.co_argcount])
    defaults = dict(zip(positional, reversed(function.__defaults__ or ()), strict=False))
    return defaults | (function.__kwdefaults__ or {}) | _outer_variables(function)


def _outer_variables(function: FunctionType) -> dict[str, object]:
    values = {}
    for name, cell in zip(function.__code__.co_freevars, function.__closure__ or (), strict=True):
        with suppress(ValueError):  # not assigned yet
            values[name] = cell.cell_contents
    names = {
        instruction.argval
        for code in nested_code(function.__code__)
        for instruction in dis.get_instructions(code)
        if instruction.opname in ("LOAD_GLOBAL", "LOAD_NAME")
    }
    return values | {
        n: function.__globals__[n] for n in sorted(names & function.__globals__.keys())
    }
