"""A component in words, read from its definition. Nothing is called or compiled."""

import ast
import dataclasses
import inspect
import math
import textwrap
from enum import EnumType
from functools import partial
from typing import Annotated, Any, Literal, get_args, get_origin

import numpy as np

from ruinlab_core.annotations import is_union, single_value
from ruinlab_core.calling.scenarios import Scenario
from ruinlab_core.calling.scores import Score
from ruinlab_core.errors import InputError
from ruinlab_core.laws import Law
from ruinlab_core.loading.components import Component
from ruinlab_core.loading.signatures import (
    estimator_parameters,
    estimator_signature,
    simulator_parameters,
)
from ruinlab_core.values.canonical import as_written
from ruinlab_core.values.parameters import Parameter, Parameters

from ._formats import aligned, printable

_LONGEST_DEFAULT = 40
_UNKNOWN = "known only once it runs"
_BOUNDS = {"gt": ">", "ge": ">=", "lt": "<", "le": "<="}
_WORDS: dict[Any, str] = {
    int: "whole number",
    float: "number",
    bool: "true or false",
    str: "text",
    Law: "law",
    np.ndarray: "list of numbers",
    list: "list",
    tuple: "list",
    dict: "mapping",
    type(None): "null",
    Any: "anything",
}


def described(component: Component) -> str:
    sections = {"simulator": _of_simulator, "estimator": _of_estimator, "score": _of_score}
    lines = [f"{component.name} ({component.kind})", *docstring(component.target).splitlines()]
    try:
        lines += ["", *"\n".join(sections[component.kind](component)).split("\n")]
    except InputError as error:
        lines += ["", f"It cannot be used: {error}"]
    return "\n  ".join(map(printable, lines)).replace("\n  \n", "\n\n")


def docstring(target: Any) -> str:
    """Without the signature that `dataclass` puts in the place of a missing one."""
    target = target.func if isinstance(target, partial) else target
    text = inspect.getdoc(target) or ""
    generated = inspect.isclass(target) and text.startswith(f"{target.__name__}(")
    return "" if generated else text


def _of_simulator(simulator: Component) -> list[str]:
    parameters = _parameters(simulator_parameters(simulator))
    truths = Scenario("", simulator, {}).truths
    named = [_along(name, [each.name for each in takes], "()") for name, takes in truths.items()]
    columns = _returned_keys(getattr(simulator.target, "draw", simulator.target)) or [_UNKNOWN]
    return [_listed("Columns", columns), parameters, _listed("True values", named)]


def _returned_keys(function: Any) -> list[str]:
    """The keys of the dicts that a function returns, where its source spells them all out."""
    try:
        tree = ast.parse(textwrap.dedent(inspect.getsource(function)))
    except (OSError, SyntaxError, TypeError):
        return []
    returned = [node.value for node in ast.walk(tree) if isinstance(node, ast.Return)]
    keys = [key for each in returned for key in getattr(each, "keys", [None])]
    names = [str(key.value) for key in keys if isinstance(key, ast.Constant)]
    return list(dict.fromkeys(names)) if len(names) == len(keys) else []


def _of_estimator(estimator: Component) -> list[str]:
    signature = estimator_signature(estimator)
    dims = {dim for own in signature.outputs.values() for dim in own}
    outputs = [
        _along(name, own, "[]") for name, own in signature.outputs.items() if name not in dims
    ]
    return [
        _listed("Columns", _optional(signature.columns, signature.optional_columns)),
        _parameters(estimator_parameters(estimator)),
        _listed("Outputs", outputs or _returned_keys(estimator.target) or [_UNKNOWN]),
    ]


def _of_score(function: Component) -> list[str]:
    score = Score.of_function(function.name, function)
    return [_listed("Arguments", _optional(score.needs, score.optional))]


def _optional(names: tuple[str, ...], optional: frozenset[str]) -> list[str]:
    return [f"{name} (optional)" if name in optional else name for name in names]


def _along(name: str, inner: Any, brackets: str) -> str:
    return f"{name}{brackets[0]}{','.join(inner)}{brackets[1]}" if inner else name


def _listed(title: str, names: list[str]) -> str:
    return textwrap.fill(f"{title}: {', '.join(names) or 'none'}", 98, subsequent_indent="  ")


def _parameters(parameters: Parameters) -> str:
    if not parameters:
        return "Parameters: none"
    rows = [[each.name, _default(each), _accepted(each)] for each in parameters.values()]
    return "Parameters:\n" + textwrap.indent(aligned(rows), "  ")


def _default(parameter: Parameter) -> str:
    if parameter.required:
        return "required"
    try:
        text = as_written(parameter.declared_default)
    except InputError:
        text = repr(parameter.declared_default)
    return f"= {textwrap.shorten(text, _LONGEST_DEFAULT, placeholder=' ...')}"


def _accepted(parameter: Parameter) -> str:
    if parameter.vectorised:
        return f"{_in_words(single_value(parameter.annotation))}; swept values share one call"
    return _in_words(parameter.annotation)


def _in_words(annotation: Any) -> str:
    origin, arguments = get_origin(annotation), get_args(annotation)
    if origin is Annotated:
        return f"{_in_words(arguments[0])} {' and '.join(_bounds(arguments[1:]))}".rstrip()
    if origin is Literal:
        return " | ".join(map(as_written, arguments))
    if is_union(annotation):
        return " | ".join(map(_in_words, arguments))
    if origin in (list, tuple) and arguments:
        items = (_in_words(each) for each in arguments if each is not ...)
        return f"[{', '.join(items)}{', ...' if origin is list or ... in arguments else ''}]"
    if dataclasses.is_dataclass(annotation):
        return f"{{{', '.join(field.name for field in dataclasses.fields(annotation))}}}"
    if isinstance(annotation, EnumType):
        return " | ".join(map(as_written, annotation))
    return _WORDS.get(origin or annotation) or getattr(annotation, "__name__", str(annotation))


def _bounds(marks: Any) -> list[str]:
    """Those of `annotated_types`, also inside pydantic's `Field`."""
    every = [inner for mark in marks for inner in getattr(mark, "metadata", [mark])]
    return [
        f"{sign} {bound:.10g}"
        for mark in every
        for name, sign in _BOUNDS.items()
        if isinstance(bound := getattr(mark, name, None), int | float) and math.isfinite(bound)
    ]
