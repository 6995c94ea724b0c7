"""Reads what a component takes and gives from its definition."""

import dataclasses
import inspect
import re
import sys
from collections.abc import Mapping
from dataclasses import dataclass
from functools import lru_cache, partial
from pathlib import Path
from types import SimpleNamespace
from typing import Any, get_args, get_type_hints, is_typeddict

import numpy as np

from ..annotations import Along, Floats, PerObservation, marks
from ..batching import Batches, batches_of
from ..errors import InputError
from ..laws import Law
from ..values.parameters import REQUIRED, Parameter, Parameters
from .components import Component

OBSERVATION = "observation"
"""The first dimension of a `PerObservation` output."""


@dataclass(frozen=True)
class Signature:
    """All that calling an estimator needs, as plain data, so workers read no annotations."""

    columns: tuple[str, ...]
    optional_columns: frozenset[str]
    takes_rng: bool
    vectorised: str | None
    outputs: Mapping[str, tuple[str, ...]]
    """The dimensions of each declared output. A dict that is returned declares none."""
    tables: frozenset[str] = frozenset()
    """The columns that are annotated `pandas.DataFrame`."""
    batches: Batches | None = None

    @property
    def required_columns(self) -> list[str]:
        return [name for name in self.columns if name not in self.optional_columns | self.tables]


@lru_cache(maxsize=256)
def simulator_parameters(simulator: Component) -> Parameters:
    target = simulator.target
    if is_simulator_function(target):
        every = list(inspect.signature(target).parameters.values())[1:]
        named = [a for a in every if a.kind in (a.POSITIONAL_OR_KEYWORD, a.KEYWORD_ONLY)]
        return Parameters(simulator.name, _parameters(named, simulator))
    if not (isinstance(target, type) and dataclasses.is_dataclass(target)):
        raise InputError(
            f"{simulator.name} is no simulator. Write a function whose first argument is rng, or "
            "a class with a method draw(self, rng) and @dataclass(frozen=True) above it."
        )
    if not callable(getattr(target, "draw", None)):
        raise InputError(f"{simulator.name} is no simulator. Give it a method draw(self, rng).")
    parameters = []
    for field in dataclasses.fields(target):
        if field.init:
            owner = next(c for c in target.__mro__ if field.name in inspect.get_annotations(c))
            annotation = _resolved(field.type, _namespace(owner), simulator.name)
            parameters.append(Parameter(field.name, annotation, _field_default(field)))
    return Parameters(simulator.name, parameters)


@lru_cache(maxsize=256)
def estimator_parameters(estimator: Component) -> Parameters:
    after_star = [a for a in _arguments(estimator) if a.kind is a.KEYWORD_ONLY and a.name != "rng"]
    parameters = _parameters(after_star, estimator)
    return Parameters(estimator.name, parameters, (each.name for each in _columns(estimator)))


@lru_cache(maxsize=256)
def estimator_signature(estimator: Component) -> Signature:
    vectorised = [each.name for each in estimator_parameters(estimator).values() if each.vectorised]
    if len(vectorised) > 1:
        raise InputError(f"{estimator.name} has Vectorised on {vectorised}. Keep it on one.")
    columns = _columns(estimator)
    return Signature(
        columns=tuple(column.name for column in columns),
        optional_columns=frozenset(each.name for each in columns if each.default is not REQUIRED),
        takes_rng=any(argument.name == "rng" for argument in _arguments(estimator)),
        vectorised=vectorised[0] if vectorised else None,
        outputs=_declared_outputs(estimator),
        tables=frozenset(each.name for each in columns if _is_table(each.annotation)),
        batches=batches_of(estimator.target),
    )


def is_simulator_function(target: Any) -> bool:
    try:
        first = list(inspect.signature(target).parameters)[:1]
    except (TypeError, ValueError):
        return False
    return first == ["rng"] and not isinstance(target, type)


def _parameters(arguments: list[inspect.Parameter], owner: Component) -> list[Parameter]:
    namespace = _namespace(owner.target)
    return [Parameter(a.name, _annotation(a, namespace, owner.name), a.default) for a in arguments]


def _is_table(annotation: object) -> bool:
    """Told by name, so that pandas need not be imported."""
    if isinstance(annotation, str):
        return re.match(r"(Optional\[)?(pd\.|pandas\.)?DataFrame\b", annotation) is not None
    is_pandas = str(getattr(annotation, "__module__", "")).startswith("pandas")
    named = getattr(annotation, "__name__", "") == "DataFrame"
    return (is_pandas and named) or any(map(_is_table, get_args(annotation)))


def _arguments(estimator: Component) -> list[inspect.Parameter]:
    try:
        arguments = inspect.signature(estimator.target).parameters.values()
    except (TypeError, ValueError):
        arguments = None
    if arguments is None or hasattr(estimator.target, "draw"):
        raise InputError(
            f"{estimator.name} is no estimator. Write a function such as def f(x, *, k=10)."
        )
    if any(argument.kind is argument.POSITIONAL_ONLY for argument in arguments):
        raise InputError(
            f"{estimator.name} has positional-only arguments, but columns are passed by name. "
            "Remove the `/`, or call it from a function of your own."
        )
    return list(arguments)


def _columns(estimator: Component) -> list[inspect.Parameter]:
    before_star = [a for a in _arguments(estimator) if a.kind is a.POSITIONAL_OR_KEYWORD]
    return [argument for argument in before_star if argument.name != "rng"]


def _declared_outputs(estimator: Component) -> dict[str, tuple[str, ...]]:
    annotation = inspect.signature(estimator.target).return_annotation
    try:
        returned = _resolved(annotation, _namespace(estimator.target), estimator.name)
    except InputError:
        return {}
    if not isinstance(returned, type) or not (
        issubclass(returned, tuple) or dataclasses.is_dataclass(returned) or is_typeddict(returned)
    ):
        return {}
    hints = {
        k: v for base in returned.__mro__[::-1] for k, v in inspect.get_annotations(base).items()
    }
    outputs = {}
    for name, hint in hints.items():
        attached = list(marks(_resolved(hint, _namespace(returned), estimator.name)))
        dims = next((mark.dims for mark in attached if isinstance(mark, Along)), ())
        per_observation = any(
            m is PerObservation or isinstance(m, PerObservation) for m in attached
        )
        outputs[name] = (OBSERVATION, *dims) if per_observation else dims
    return outputs


def _field_default(field: dataclasses.Field[Any]) -> Any:
    if field.default_factory is not dataclasses.MISSING:
        return field.default_factory()
    return REQUIRED if field.default is dataclasses.MISSING else field.default


def _annotation(argument: inspect.Parameter, namespace: dict[str, Any], owner: str) -> Any:
    if argument.annotation is not argument.empty:
        return _resolved(argument.annotation, namespace, owner)
    if isinstance(argument.default, np.ndarray):
        return Floats
    kinds = (bool, int, float, str, Law, Path)
    return next((kind for kind in kinds if isinstance(argument.default, kind)), Any)


def _namespace(target: Any) -> dict[str, Any]:
    target = inspect.unwrap(target.func if isinstance(target, partial) else target)
    module = sys.modules.get(getattr(target, "__module__", ""))
    namespace: dict[str, Any] = getattr(target, "__globals__", vars(module) if module else {})
    return namespace


def _resolved(annotation: Any, namespace: dict[str, Any], owner: str) -> Any:
    holder: Any = SimpleNamespace(__annotations__={"value": annotation})
    try:
        return get_type_hints(holder, namespace, include_extras=True)["value"]
    except (NameError, AttributeError, SyntaxError, TypeError) as error:
        raise InputError(
            f"the annotation {annotation!r} in {owner} cannot be read ({error}). "
            "Import what it names at the top of the file."
        ) from None
