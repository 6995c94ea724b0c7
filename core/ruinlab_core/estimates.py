"""The last steps of many estimators: an interval's critical value, and the shape of a result."""

from functools import lru_cache
from statistics import NormalDist

import numpy as np

from .annotations import Floats


@lru_cache(maxsize=1024)
def critical_value(level: float, degrees: float | None = None) -> float:
    """The half-width, in standard errors, of a two-sided interval at `level`.

    It is Student's with `degrees` of freedom, and otherwise the normal law's.
    """
    tail = (1 - level) / 2
    if degrees is None:
        return -NormalDist().inv_cdf(tail)
    from scipy.special import stdtrit

    return -float(stdtrit(degrees, tail))


def shaped_like(parameter: object, results: Floats) -> Floats:
    """The output for a `Vectorised` parameter, from `results` with one row for each of its values.

    That is all rows if the parameter is an array, and the only row if it is a single value.
    """
    output: Floats = results if isinstance(parameter, np.ndarray) else results[0]
    return output
