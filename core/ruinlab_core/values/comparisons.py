"""Columns as a condition (`--where`) compares them. Pass them to `Formula.apply`."""

from datetime import date

import numpy as np
from numpy.typing import NDArray

from ..annotations import Floats
from ..errors import InputError

Flags = NDArray[np.bool_]


class Comparable:
    """A column that may mix text and numbers. Against a number, text counts as missing."""

    __array_ufunc__ = None

    def __init__(self, values: NDArray[np.generic]) -> None:
        self.values = values

    def __array__(self, dtype: object = None, copy: object = None) -> Floats:
        if self.values.dtype.kind in "biuf":
            return self.values.astype(np.float64)
        return np.array([_number_or_nan(value) for value in self.values.tolist()], np.float64)

    def operand(self, other: object) -> Floats:
        """The other side of a comparison, as numbers."""
        return np.asarray(other, dtype=np.float64)

    def equals_text(self, text: str) -> Flags:
        return np.asarray(self.values.astype(object) == text)

    def __eq__(self, other: object) -> Flags:  # type: ignore[override]
        if isinstance(other, str):
            return self.equals_text(other)
        mine, theirs = np.asarray(self), self.operand(other)
        # 0.1 * 3 must find 0.3, but two long whole numbers, such as claim numbers, must differ.
        whole = (mine == np.round(mine)) & (theirs == np.round(theirs))
        return np.where(whole, mine == theirs, np.isclose(mine, theirs, rtol=1e-12, atol=0))

    def __ne__(self, other: object) -> Flags:  # type: ignore[override]
        return ~(self == other)

    def __lt__(self, other: object) -> Flags:
        return (np.asarray(self) < self.operand(other)) & (self != other)

    def __le__(self, other: object) -> Flags:
        return (np.asarray(self) < self.operand(other)) | (self == other)

    def __gt__(self, other: object) -> Flags:
        return (np.asarray(self) > self.operand(other)) & (self != other)

    def __ge__(self, other: object) -> Flags:
        return (np.asarray(self) > self.operand(other)) | (self == other)


class Numbers(Comparable):
    """Numbers that refuse to be compared with text."""

    def operand(self, other: object) -> Floats:
        if isinstance(other, str):
            raise InputError(f"--where compares numbers with {other!r}. Leave out the quotes.")
        return super().operand(other)

    def equals_text(self, text: str) -> Flags:
        return self == self.operand(text)


class Days(Numbers):
    """Dates as days since 1970, which compare with text such as '2023-01-31'."""

    def operand(self, other: object) -> Floats:
        if isinstance(other, np.ndarray | Comparable):
            return np.asarray(other, dtype=np.float64)
        try:
            day = date.fromisoformat(other)  # type: ignore[arg-type]
        except (TypeError, ValueError):
            raise InputError(
                f"--where compares dates with {other!r}. Quote a date, as '2023-01-31'."
            ) from None
        return np.array((day - date(1970, 1, 1)).days, np.float64)


def _number_or_nan(value: str | float | None) -> float:
    try:
        return np.nan if value is None else float(value)
    except ValueError:
        return np.nan
