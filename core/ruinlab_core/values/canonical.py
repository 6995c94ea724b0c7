"""One spelling for each parameter value, for IDs, streams and comparisons with a store."""

import json
import math
from collections.abc import Mapping
from dataclasses import fields, is_dataclass
from enum import Enum
from hashlib import blake2b
from pathlib import PurePath
from typing import Any

import numpy as np

from ..errors import InputError, shown
from ..laws import Law

_COMPACT = json.JSONEncoder(sort_keys=True, separators=(",", ":"))


def canonical(value: Any) -> Any:
    """The value as strict JSON data, in which 2.0 is 2 and a tuple is a list."""
    if type(value) in (int, str):
        return value
    if type(value) is dict:
        return {str(key): canonical(item) for key, item in value.items()}
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, Enum):
        return canonical(value.value)
    if value is None or isinstance(value, bool | int | str):
        return value
    if isinstance(value, float):
        if not math.isfinite(value):
            return json.dumps(value)
        return int(value) if value.is_integer() and abs(value) < 2**53 else value
    if isinstance(value, Mapping):
        return {str(key): canonical(item) for key, item in value.items()}
    if isinstance(value, list | tuple | range):
        return [canonical(item) for item in value]
    if isinstance(value, Law):
        return canonical({"law": value.name, **value.parameters})
    if is_dataclass(value) and not isinstance(value, type):
        return {field.name: canonical(getattr(value, field.name)) for field in fields(value)}
    if hasattr(value, "model_dump"):
        return canonical(dict(value))
    if isinstance(value, PurePath):
        return value.as_posix()
    raise InputError(
        f"{shown(value)} cannot be recorded as a parameter. "
        "Use numbers, text, lists, mappings, dataclasses or laws."
    )


def canonical_json(value: Any) -> str:
    """Text that is equal for two values exactly when they mean the same."""
    return _COMPACT.encode(canonical(value))


def digest(value: Any, size: int = 8) -> bytes:
    return blake2b(canonical_json(value).encode(), digest_size=size).digest()


def as_written(value: Any) -> str:
    """A value as a study file would spell it, for tables and coordinates."""
    plain = canonical(value)
    if isinstance(plain, dict):
        ordered = sorted(plain, key=lambda key: (key != "law", key))
        return "{" + ", ".join(f"{key}: {as_written(plain[key])}" for key in ordered) + "}"
    if isinstance(plain, list):
        return "[" + ", ".join(map(as_written, plain)) + "]"
    return plain if isinstance(plain, str) else json.dumps(plain)
