"""Values for what the author has left open: required parameters, and columns with no simulator."""

from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from copy import deepcopy
from dataclasses import dataclass
from typing import Any, Literal, get_args, get_origin

import numpy as np
from numpy.random import Generator

from ..errors import InputError
from ..laws import Law
from ..values.parameters import Parameter, Parameters
from .verdicts import Gap

ATTEMPTS = 4
SIZES = (100, 0.5, 2, 1, 10)
TUNINGS = (0.5, 5, 1, 2, 20)
_OTHERS = (Law("expon"), [0.25, 0.5, 0.75], [1, 2, 3], -1, 0, False, "auto")


@dataclass(frozen=True)
class StandIn:
    """Draws the columns of an estimator that no simulator feeds."""

    columns: tuple[str, ...]

    def draw(self, rng: Generator) -> dict[str, Any]:
        return {name: rng.gamma(2.0, size=200) for name in self.columns}


def choices(
    declared: Parameters, given: Mapping[str, Any], known: Mapping[str, Any], numbers: Iterable[Any]
) -> Iterator[dict[str, Any]]:
    """A few choices of the parameters that are given or required, the likeliest first.

    A required one takes its namesake's value in `known`, or else a plain value that it accepts.
    """
    fixed = {name: value for name, value in given.items() if name in declared}
    laws = [value for value in known.values() if isinstance(value, Law)]
    options = {}
    for name, parameter in declared.items():
        if parameter.required and name not in fixed:
            namesake = accepted(parameter, [known[name]] if name in known else [])
            plain = [*numbers, *laws, *_OTHERS, *_literals(parameter.annotation)]
            options[name] = namesake or accepted(parameter, plain)
            if not options[name]:
                raise Gap(f"{name} has no default. Give it one, or --set {name}=VALUE.")
    for attempt in range(min(ATTEMPTS, max(map(len, options.values()), default=1))):
        yield fixed | {name: each[min(attempt, len(each) - 1)] for name, each in options.items()}


def resolved(declared: Parameters, chosen: Mapping[str, Any]) -> dict[str, Any]:
    """Every parameter's value, with lists copied: a call that changes one must not spoil it."""
    values = declared.resolve(chosen).items()
    return {name: deepcopy(v) if isinstance(v, list | dict) else v for name, v in values}


def accepted(parameter: Parameter, values: Iterable[Any]) -> list[Any]:
    kept = []
    for value in values:
        with suppress(InputError):
            parameter.validate(value)
            kept.append(value)
    return kept


def values_near(parameter: Parameter, usual: Any) -> list[Any]:
    """Values for a `Vectorised` parameter. They are out of order, as a study's may be."""
    is_number = isinstance(usual, int | float) and np.isfinite(usual) and usual != 0
    near = [usual, usual / 2, usual // 2, usual * 2, usual + 1, usual * 0.75] if is_number else []
    values = map(parameter.validate, accepted(parameter, [*near, 5, 2, 10, 0.5, 0.1, 0.9]))
    return [value for value in dict.fromkeys(values) if isinstance(value, int | float)]


def _literals(annotation: Any) -> list[Any]:
    arguments = get_args(annotation)
    if get_origin(annotation) is Literal:
        return list(arguments)
    return [value for argument in arguments for value in _literals(argument)]
