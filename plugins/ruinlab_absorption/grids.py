"""Parameters that list capitals or times."""

from typing import NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from ruinlab_core import Floats, InputError, finite_grid


class Grid(NamedTuple):
    """Capitals in the user's order, and in the increasing order that the kernels need."""

    given: Floats
    increasing: Floats
    ranks: NDArray[np.intp]

    @classmethod
    def of(cls, values: Floats) -> Self:
        given = finite_grid(values)
        increasing = np.sort(given)
        return cls(given, increasing, np.searchsorted(increasing, given))

    def as_given(self, results: Floats) -> Floats:
        """Results along the increasing capitals (the last axis), in the user's order."""
        return results.take(self.ranks, axis=-1)


def checked_times(values: Floats) -> Floats:
    times = finite_grid(values, "times", ge=0)
    if (times[1:] <= times[:-1]).any():
        raise InputError("times must increase. Sort them, and give each once.")
    return times
