"""Parameters that list capitals or times."""

from typing import NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from ruinlab_core import Floats, InputError


class Grid(NamedTuple):
    """Capitals in the user's order, and in the increasing order that the kernels need."""

    given: Floats
    increasing: Floats
    ranks: NDArray[np.intp]

    @classmethod
    def of(cls, values: Floats) -> Self:
        given = finite_list(values, "grid")
        increasing = np.sort(given)
        return cls(given, increasing, np.searchsorted(increasing, given))

    def as_given(self, results: Floats) -> Floats:
        """Results along the increasing capitals (the last axis), in the user's order."""
        return results.take(self.ranks, axis=-1)


def finite_list(values: Floats, name: str) -> Floats:
    numbers = np.array(values, dtype=np.float64, ndmin=1)
    if numbers.ndim != 1 or not np.isfinite(numbers).all():
        raise InputError(f"{name} must be a plain list of finite numbers.")
    return numbers


def checked_times(values: Floats) -> Floats:
    times = finite_list(values, "times")
    if times[0] < 0 or (times[1:] <= times[:-1]).any():
        raise InputError("times must increase, and must not be negative.")
    return times


def checked_origin(values: Floats) -> Floats:
    origin = finite_list(values, "origin")
    if origin.min() <= 0:
        raise InputError(f"origin holds {origin.min():g}, but a capital must be greater than 0.")
    return origin
