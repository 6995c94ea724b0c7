"""Fingerprints of code: equal while nothing that a component reaches is edited."""

import ast
import dis
import inspect
import symtable
import sys
import sysconfig
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import cached_property, lru_cache, partial
from hashlib import blake2b
from pathlib import Path
from types import CodeType, FunctionType, MethodType, ModuleType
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
    return _hash(list(_descriptions(target, _contents, seen={})))


def of_compiled(function: Callable[..., Any]) -> str:
    """Covers what numba would compile now: the code in memory, and the globals that it freezes."""
    return _hash(list(_descriptions(function, _compiled_contents, seen={})))


def _is_users_module(name: str | None) -> bool:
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
        for used in _used_names(reached[-1]):
            waiting += defining.pop(used, [])
    return reached


@lru_cache(maxsize=1024)
def _used_names(statement: ast.stmt) -> set[str]:
    """Leaves out local variables, which often share a name with another function of the file."""
    if not isinstance(statement, _DEFINITIONS):
        return {node.id for node in ast.walk(statement) if isinstance(node, ast.Name)}
    names: set[str] = set()
    scopes = [symtable.symtable(ast.unparse(statement), "<definition>", "exec")]
    for scope in scopes:
        scopes += scope.get_children()
        if isinstance(scope, symtable.Function):
            names.update(scope.get_globals())
        else:
            names.update(each.get_name() for each in scope.get_symbols() if each.is_referenced())
    return names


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


def _descriptions(
    value: Any, contents: Callable[[Any], tuple[Any, ...]], seen: dict[int, Any]
) -> Iterator[str]:
    if value is None or isinstance(value, bool | int | float | complex | str | bytes | np.generic):
        yield repr(value)
    elif isinstance(value, np.ndarray) and value.dtype != object:
        yield f"{value.shape} {value.dtype} {blake2b(value.tobytes()).hexdigest()}"
    elif isinstance(value, frozenset):
        yield repr(sorted(map(repr, value)))
    elif isinstance(value, CodeType):
        yield from _descriptions((value.co_code, value.co_names, value.co_consts), contents, seen)
    elif isinstance(value, tuple):
        for item in value:
            yield from _descriptions(item, contents, seen)
    elif id(value) not in seen:
        seen[id(value)] = value  # kept alive, so that its id is not given to another object
        yield from _descriptions(contents(value), contents, seen)


def _contents(value: Any) -> tuple[Any, ...]:
    match value:
        case list() | dict():
            # Their data may be a cache that grows with use. Recomputing stored cells covers it.
            return tuple(filter(callable, value.values() if isinstance(value, dict) else value))
        case partial():
            return value.func, value.args, tuple(value.keywords.items())
        case MethodType():
            return value.__func__, value.__self__
        case property():
            return (value.fget,)
        case cached_property():
            return (value.func,)
        case ModuleType():
            return _module_contents(value)
        case FunctionType() if _is_users_module(value.__globals__.get("__name__")):
            return _function_contents(value)
    if not isinstance(value, type) and hasattr(value, "__wrapped__"):
        return (value.__wrapped__,)
    if isinstance(value, FunctionType) or not _is_users_module(getattr(value, "__module__", "sys")):
        return (getattr(value, "__name__", type(value).__name__),)
    members = sorted(getattr(value, "__dict__", {}).items())
    kept = [(name, item) for name, item in members if _is_written(name, item)]
    return value.__bases__ if isinstance(value, type) else type(value), *kept


def _module_contents(module: ModuleType) -> tuple[Any, ...]:
    path = Path(getattr(module, "__file__", None) or "")
    if path.suffix == ".py" and _is_users_module(module.__name__):
        with suppress(OSError, SyntaxError, ValueError):
            return read_source(path), *sorted(imported_sources(path).values())
    return (module.__name__,)


def _is_written(name: str, member: Any) -> bool:
    """Whether the user wrote a member. What Python and `dataclass` add varies with the version."""
    return not name.startswith("__") or (
        isinstance(member, FunctionType)
        and "__create_fn__" not in member.__code__.co_qualname
        and _is_users_module(member.__globals__.get("__name__"))
    )


def _function_contents(function: FunctionType) -> tuple[Any, ...]:
    code: Any = function.__code__
    if code.co_name != "<lambda>":  # whose source is all that shares its line
        with suppress(OSError, SyntaxError):
            code = inspect.getsource(code)
    return code, *_surroundings(function)


def _compiled_contents(value: Any) -> tuple[Any, ...]:
    function = getattr(value, "py_func", value)
    if not isinstance(function, FunctionType):
        return ()
    around = _surroundings(function)
    names = sorted({name for code in _nested(function.__code__) for name in code.co_names})
    modules = [each for each in around if isinstance(each, ModuleType)]
    members = [vars(module).get(name) for module in modules for name in names]
    # Plain functions are not compiled, and a library's submodules appear as they are imported.
    unfrozen = FunctionType | ModuleType | None
    frozen = [each for each in (*around, *members) if not isinstance(each, unfrozen)]
    return function.__code__, *frozen


def _surroundings(function: FunctionType) -> list[Any]:
    """The defaults, enclosed variables and globals that a function uses."""
    values = [function.__defaults__, tuple((function.__kwdefaults__ or {}).items())]
    for cell in function.__closure__ or ():
        with suppress(ValueError):  # not assigned yet
            values.append(cell.cell_contents)
    names = {
        instruction.argval
        for code in _nested(function.__code__)
        for instruction in dis.get_instructions(code)
        if instruction.opname in ("LOAD_GLOBAL", "LOAD_NAME")
    }
    return values + [function.__globals__[n] for n in sorted(names & function.__globals__.keys())]


def _nested(code: CodeType) -> Iterator[CodeType]:
    yield code
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _nested(constant)
