"""R's values in Python. Each keeps what R needs to have it back unchanged."""

from dataclasses import dataclass
from functools import lru_cache
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True, repr=False)
class RObject:
    """A value that only R understands, such as a fitted model, on its way to another R function."""

    kind: str
    serialized: bytes

    def __repr__(self) -> str:
        return f"an R object of class {self.kind}"


class Level(str):
    """An element of a factor. It knows its factor, since a sample holds plain arrays."""

    code: int
    factor: bytes
    """A serialized factor without elements, which has the levels and the contrasts."""


class Origin(NamedTuple):
    """Kept in the dtype of an array of which R knew more, such as a matrix's column names."""

    serialized: bytes
    content: tuple[object, ...]
    """It stands only for an array that still has this `content_of`."""


class Exported(NamedTuple):
    """A value as `exported` in scripts/values.R takes it apart."""

    form: str
    elements: np.ndarray | tuple[str | None, ...] | list[list[object] | None]
    dims: np.ndarray | None = None
    names: tuple[str, ...] | None = None
    levels: tuple[str, ...] | None = None
    whole: bytes | None = None

    @classmethod
    def read(cls, parts: list[Any] | np.ndarray | None) -> "Exported | None":
        if isinstance(parts, np.ndarray):
            return cls("vector", parts)
        return None if parts is None else cls(parts[0][0], *parts[1:])

    def members(self) -> list["Exported | None"]:
        """The elements of a list, or the columns of a table."""
        assert isinstance(self.elements, list)
        return list(map(Exported.read, self.elements))


def from_r(value: Exported) -> object:
    """An array, a `Categorical`, a `DataFrame` or an `RObject`."""
    if value.form == "object":
        return RObject(str(value.elements[0]), value.whole or b"")
    if value.form == "table":
        return _table(value)
    if value.form == "factor":
        return _categorical(value)
    array = as_array(value)
    if value.whole is None:
        return array
    origin = Origin(value.whole, content_of(array))
    return array.view(np.dtype(array.dtype.str, metadata={"r": origin}))


def as_array(vector: Exported) -> np.ndarray:
    """NA is NaN among numbers, and None among texts."""
    elements = vector.elements
    if not isinstance(elements, np.ndarray):
        array = np.array(elements, object if None in elements else str)
    elif elements.dtype.kind == "f":
        # R's NA is a signalling NaN, on which NumPy would warn.
        array = np.where(np.isnan(elements), np.nan, elements)
    else:
        array = elements
    if vector.dims is None:
        return array
    return np.ascontiguousarray(array.reshape(vector.dims, order="F"))


def as_series(vector: Exported, names: tuple[str, ...]) -> object:
    import pandas as pd

    return pd.Series(as_array(vector), _index(names))


def content_of(array: np.ndarray) -> tuple[object, ...]:
    return array.shape, array.tolist() if array.dtype.hasobject else array.tobytes()


def _table(table: Exported) -> object:
    import pandas as pd

    columns = {
        name: _categorical(each) if each.form == "factor" else as_array(each)
        for name, each in zip(table.names or (), table.members(), strict=True)
        if each
    }
    return pd.DataFrame(columns, index=list(table.levels) if table.levels else None)


def _categorical(factor: Exported) -> object:
    import pandas as pd

    codes = np.nan_to_num(np.asarray(factor.elements)).astype(np.int64) - 1
    return pd.Categorical.from_codes(codes, dtype=_categories(factor.levels, factor.whole))


@lru_cache(maxsize=64)
def _categories(names: tuple[str, ...], factor: bytes) -> "pd.CategoricalDtype":
    import pandas as pd

    levels = list(map(Level, names))
    for code, level in enumerate(levels, 1):
        level.code, level.factor = code, factor
    return pd.CategoricalDtype(pd.Index(levels, dtype=object))


@lru_cache(maxsize=64)
def _index(names: tuple[str, ...]) -> "pd.Index[str]":
    import pandas as pd

    return pd.Index(list(names))
