"""Fingerprints of code in files. Comments, docstrings, quotes and layout do not count."""

import ast
import symtable
from collections.abc import Iterable, Iterator
from functools import lru_cache
from hashlib import blake2b
from itertools import groupby
from pathlib import Path

from .imports import imported_sources, parsed, read_source

_DEFINITIONS = (ast.FunctionDef, ast.AsyncFunctionDef, ast.ClassDef)
_IMPORTS = (ast.Import, ast.ImportFrom)
_LOOKUPS = {"globals", "eval", "exec"}
"""Code that uses one of these may reach any name of its file."""


def of_definition(path: Path, name: str) -> str:
    """Covers a top-level name, all that it reaches by name, and the files that those import."""
    statements = reached(parsed(read_source(path)), name)
    # Moving a function or an import changes nothing, but moving another statement may.
    movable = [each for each in statements if isinstance(each, _DEFINITIONS + _IMPORTS)]
    ordered = sorted(set(statements) - set(movable), key=lambda each: each.lineno)
    imported = map(of_source, imported_sources(path, statements).values())
    return hashed([*sorted(map(spelt_out, movable)), *map(spelt_out, ordered), *sorted(imported)])


def released_of_definition(path: Path, name: str) -> str:
    """The fingerprint that stores of format 1 hold. It covers the text, comments included."""
    source = read_source(path)
    statements, lines = _reached_by_name(parsed(source), [name]), source.split("\n")
    texts = [
        ast.unparse(each) if isinstance(each, _IMPORTS) else "\n".join(lines[lines_of(each)])
        for each in statements
    ]
    return hashed([*sorted(texts), *sorted(imported_sources(path, statements).values())])


@lru_cache(maxsize=1024)
def of_source(source: str) -> str:
    """Covers a whole file."""
    texts = []
    for are_imports, run in groupby(statements_of(parsed(source)), _is_import):
        own = list(map(spelt_out, run))
        texts += sorted(own) if are_imports else own
    return hashed(texts)


def hashed(texts: Iterable[str]) -> str:
    return blake2b("\0".join(texts).encode(errors="replace"), digest_size=8).hexdigest()


def spelt_out(node: object) -> str:
    """A syntax tree as text. Unlike `ast.dump`, it is the same in every version of Python."""
    if isinstance(node, ast.Constant):
        return ascii(node.value)
    if isinstance(node, list):
        return f"[{','.join(spelt_out(each) for each in node if not _is_empty(each))}]"
    if not isinstance(node, ast.AST):
        return repr(node)
    fields = (
        f"{name}={spelt_out(value)}"
        for name, value in ast.iter_fields(node)
        if value and name not in ("ctx", "simple")
    )
    return f"{type(node).__name__}({','.join(fields)})"


def lines_of(statement: ast.stmt) -> slice:
    """Its place among the file's lines, counted from 0, with its decorators."""
    first = min(node.lineno for node in [statement, *getattr(statement, "decorator_list", [])])
    return slice(first - 1, statement.end_lineno)


def reached(module: ast.Module, name: str) -> list[ast.stmt]:
    """The top-level statements that a name's results may depend on."""
    own = [each for each in module.body if isinstance(each, _DEFINITIONS)]
    statements = _reached_by_name(module, [name])
    used = set().union(*map(_used_names, statements))
    if used & _LOOKUPS:
        return list(statements_of(module))
    # A decorator that fills a table which the code reads makes what it decorates reachable.
    tables = used - {each.name for each in own} - _imported_names(module)
    registering = {each.name for each in own if _used_names(each) & tables}
    registered = [
        each.name
        for each in own
        if any(_used_names(ast.Expr(mark)) & registering for mark in each.decorator_list)
    ]
    return _reached_by_name(module, [name, *registered]) if registered else statements


def _reached_by_name(module: ast.Module, names: list[str]) -> list[ast.stmt]:
    """The statements that define the names or what they use, and those that define no name."""
    defining: dict[str, list[ast.stmt]] = {}
    waiting: list[ast.stmt] = []
    for statement in statements_of(module):
        for defined in (own := _defined_names(statement)):
            defining.setdefault(defined, []).append(statement)
        if not own:
            waiting.append(statement)
    waiting += [statement for name in names for statement in defining.pop(name, [])]
    found = []
    while waiting:
        found.append(waiting.pop())
        for used in _used_names(found[-1]):
            waiting += defining.pop(used, [])
    return found


def _imported_names(module: ast.Module) -> set[str]:
    imports = filter(_is_import, statements_of(module))
    return {name for each in imports for name in _defined_names(each)}


def _is_import(statement: ast.stmt) -> bool:
    return isinstance(statement, _IMPORTS)


def _is_empty(node: object) -> bool:
    """Whether it is `pass` or a docstring."""
    is_text = isinstance(node, ast.Expr) and isinstance(node.value, ast.Constant)
    return is_text or isinstance(node, ast.Pass)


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


def statements_of(module: ast.Module) -> Iterator[ast.stmt]:
    """Top-level statements that run on import, with each imported name as one of its own."""
    for statement in module.body:
        match statement:
            case ast.Import(names=aliases):
                yield from (ast.copy_location(ast.Import([alias]), statement) for alias in aliases)
            case ast.ImportFrom(module=source, names=aliases, level=level):
                yield from (
                    ast.copy_location(ast.ImportFrom(source, [alias], level), statement)
                    for alias in aliases
                )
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
