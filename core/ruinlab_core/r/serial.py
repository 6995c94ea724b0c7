"""The part of R's serialization format (version 2, native byte order) that the exchange uses.

R then reads and writes a whole message in compiled code. The format is described in the manual
R Internals, under "Serialization Formats".
"""

import struct
from collections.abc import Mapping
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np

NA_INTEGER = -(2**31)
_SYMBOL, _PAIR, _CHARACTERS, _LOGICAL, _INTEGER, _DOUBLE = 1, 2, 9, 10, 13, 14
_TEXT, _LIST, _RAW, _NULL = 16, 19, 24, 254
_IS_OBJECT, _HAS_ATTRIBUTES, _HAS_TAG = 1 << 8, 1 << 9, 1 << 10
_LATIN_1, _UTF_8 = 1 << 14, 1 << 15
_ONE, _TWO = struct.Struct("=i"), struct.Struct("=ii")
_HEADER = b"B\n" + struct.pack("=iii", 2, 0x040000, 0x020300)
_KINDS = {"b": (_LOGICAL, np.int32), "i": (_INTEGER, np.int32), "f": (_DOUBLE, np.float64)}


@dataclass(frozen=True)
class Attributed:
    value: object
    attributes: Mapping[str, object]


def serialized(value: object) -> bytes:
    """None is NULL, bytes are raw, a list is a list, and a tuple or a string is text.

    An array is a flat vector of logicals, 32-bit integers or doubles.
    """
    parts = [_HEADER]
    _write(value, parts)
    return b"".join(parts)


def unserialized(message: bytes) -> Any:
    """The reverse, for values without attributes. Logicals with an NA come as doubles."""
    return _read(message, len(_HEADER))[0]


def _write(value: object, parts: list[bytes], flags: int = 0) -> None:
    if isinstance(value, np.ndarray):
        kind, dtype = _KINDS[value.dtype.kind]
        parts += _TWO.pack(kind | flags, value.size), value.astype(dtype, copy=False).tobytes("F")
    elif isinstance(value, str | tuple):
        texts = (value,) if isinstance(value, str) else value
        parts += _TWO.pack(_TEXT | flags, len(texts)), *map(_characters, texts)
    elif isinstance(value, list):
        parts.append(_TWO.pack(_LIST | flags, len(value)))
        for element in value:
            _write(element, parts)
    elif isinstance(value, Attributed):
        _write(value.value, parts, _HAS_ATTRIBUTES | _IS_OBJECT * ("class" in value.attributes))
        for name, attribute in value.attributes.items():
            parts += _TWO.pack(_PAIR | _HAS_TAG, _SYMBOL), _characters(name)
            _write(attribute, parts)
        parts.append(_ONE.pack(_NULL))
    elif isinstance(value, bytes):
        parts += _TWO.pack(_RAW | flags, len(value)), value
    else:
        assert value is None
        parts.append(_ONE.pack(_NULL))


@lru_cache(maxsize=256)
def _characters(text: str | None) -> bytes:
    if text is None:
        return _TWO.pack(_CHARACTERS, -1)
    encoded = text.encode(errors="replace")
    return _TWO.pack(_CHARACTERS | _UTF_8, len(encoded)) + encoded


def _read(message: bytes, at: int) -> tuple[object, int]:
    """The value that starts at a position, and the position after it."""
    (flags,) = _ONE.unpack_from(message, at)
    if (kind := flags & 0xFF) == _NULL:
        return None, at + 4
    assert not flags & _HAS_ATTRIBUTES
    (length,), at = _ONE.unpack_from(message, at + 4), at + 8
    if kind in (_LIST, _TEXT):
        elements = []
        for _ in range(length):
            element, at = _read(message, at)
            elements.append(element)
        return elements if kind == _LIST else tuple(elements), at
    if kind == _DOUBLE:
        return np.frombuffer(message, np.float64, length, at), at + 8 * length
    if kind in (_LOGICAL, _INTEGER):
        return _whole(np.frombuffer(message, np.int32, length, at), kind), at + 4 * length
    if length < 0:
        return None, at
    content = message[at : at + length]
    if kind == _RAW:
        return content, at + length
    return content.decode("latin-1" if flags & _LATIN_1 else "utf-8", "replace"), at + length


def _whole(numbers: np.ndarray, kind: int) -> np.ndarray:
    if np.count_nonzero(missing := numbers == NA_INTEGER):
        return np.where(missing, np.nan, numbers)
    return numbers.astype(np.bool_ if kind == _LOGICAL else np.int64)
