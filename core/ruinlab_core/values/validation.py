"""Checks a value against an annotation, with pydantic, and words the complaint."""

import math
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
from pydantic import ConfigDict, TypeAdapter
from pydantic_core import ErrorDetails, SchemaValidator, ValidationError
from pydantic_core import core_schema as schemas

from ..annotations import Floats
from ..errors import InputError, NotOneNumberError, advice, shown
from ..laws import Law, checked_law
from .formulas import snapped

_WORDING = {
    "Input should": "must",
    "Value error, ": "",
    "a valid integer": "a whole number",
    "a valid number": "a number",
    "a valid boolean": "true or false",
    "a valid string": "text",
    "a valid list": "a list",
    "a valid tuple": "a list",
    "less than inf": "finite",
}


def validator(name: str, annotation: Any) -> Callable[[Any], Any]:
    """A function that returns a value as the annotated type, or raises an `InputError`."""
    adapter: TypeAdapter[Any] = TypeAdapter(
        tuple[annotation], config=ConfigDict(arbitrary_types_allowed=True)
    )
    checker = SchemaValidator(_tightened(adapter.core_schema))

    def validate(value: Any) -> Any:
        try:
            return checker.validate_python((value,))[0]
        except ValidationError as error:
            errors = error.errors()
            whole_value = [each["type"] for each in errors if each["input"] is value]
            kind = NotOneNumberError if {"int_type", "float_type"} & {*whole_value} else InputError
            raise kind(_complaint(name, value, errors)) from None

    return validate


def _tightened(schema: Any) -> Any:
    """Applies ruinlab's rules at every depth: no text or booleans for numbers, no stray keys."""
    if isinstance(schema, list):
        return [_tightened(item) for item in schema]
    if not isinstance(schema, dict):
        return schema
    untouched = ("default", "metadata", "serialization")
    schema = {key: item if key in untouched else _tightened(item) for key, item in schema.items()}
    match schema.get("type"):
        case "int":
            return schemas.no_info_before_validator_function(_whole, schema | {"strict": True})
        case "float":
            return schemas.no_info_before_validator_function(_real, schema | {"strict": True})
        case "bool":
            return schemas.no_info_before_validator_function(_native, schema | {"strict": True})
        case "list" | "tuple":
            return schemas.no_info_before_validator_function(_native, schema)
        case "dataclass-args" | "model-fields" | "typed-dict":
            return schema | {"extra_behavior": "forbid"}
        case "is-instance" if schema["cls"] is np.ndarray:
            return schemas.no_info_plain_validator_function(_array, ref=schema.get("ref"))
        case "is-instance" if schema["cls"] is Law:
            return schemas.no_info_plain_validator_function(checked_law)
    return schema


def _native(value: Any) -> Any:
    return value.tolist() if isinstance(value, np.generic | np.ndarray) else value


def _whole(value: Any) -> Any:
    value = _native(value)
    return snapped(value) if isinstance(value, float) else value


def _real(value: Any) -> Any:
    value = _native(value)
    if isinstance(value, float) and math.isnan(value):
        raise ValueError("must be a number")
    return value


def _array(value: Any) -> Floats:
    try:
        given = np.asarray(value)
    except ValueError:
        raise ValueError("must be a list of numbers, in rows of one length") from None
    has_boolean = isinstance(value, list | tuple) and any(
        isinstance(item, bool) for item in np.asarray(value, dtype=object).flat
    )
    if given.dtype.kind not in "iuf" or has_boolean or not given.size or np.isnan(given).any():
        raise ValueError("must be a list of numbers or a range")
    array = np.array(given, dtype=np.float64, order="C", ndmin=1)
    array.setflags(write=False)
    return array


def _complaint(name: str, value: Any, errors: list[ErrorDetails]) -> str:
    """Words the deepest fault, joining what the arms of a union each ask for there."""
    located = [(*_follow(value, error["loc"][1:]), error) for error in errors]
    path, found, first = max(located, key=lambda item: (len(item[0]), item[2]["type"] != "missing"))
    place = name + "".join(f"[{step}]" if isinstance(step, int) else f".{step}" for step in path)
    if first["type"] in ("unexpected_keyword_argument", "extra_forbidden"):
        absent = [str(error["loc"][-1]) for error in errors if error["type"].startswith("missing")]
        return f"{place} is not a known key. {advice(path[-1], absent) if absent else 'Remove it.'}"
    if first["type"].startswith("missing"):
        return f"{place} lacks {first['loc'][-1]!r}. Add it."
    demands = dict.fromkeys(reworded(error["msg"]) for at, _, error in located if at == path)
    demand = ", or ".join(demands).replace(", or must be", ", or")
    joint = ", but " if demand.startswith("must") else ": "
    return f"{place} is {shown(found)}{joint}{demand}{'' if demand[-1] in '.?' else '.'}"


def _follow(value: Any, location: tuple[int | str, ...]) -> tuple[tuple[int | str, ...], Any]:
    """The steps of a location that lead into the value; the others name arms of unions."""
    path = []
    for step in location:
        in_list = isinstance(value, list | tuple) and isinstance(step, int) and step < len(value)
        if in_list or (isinstance(value, Mapping) and step in value):
            path.append(step)
            value = value[step]
    return tuple(path), value


def reworded(message: str) -> str:
    for theirs, ours in _WORDING.items():
        message = message.replace(theirs, ours)
    return message
