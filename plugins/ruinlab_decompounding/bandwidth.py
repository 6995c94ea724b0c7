"""The automatic bandwidth."""

import math

import numpy as np

from ruinlab_core import Floats, InputError, finite_column

from . import kernels
from .characteristic import MOST_NODES, characteristic_function

# Both in units of the spread of the sums.
_CANDIDATES = 2 ** (np.arange(-72, 9) / 8)
_HIGHEST_FREQUENCY = 512
_NORMAL_QUARTILE_RANGE = 1.349


def candidates(sums: Floats) -> Floats:
    """The bandwidth of least estimated risk, then the larger ones to fall back on.

    The sums must not all be equal.
    """
    ordered, n = np.sort(sums), len(sums)
    width = ordered[-1] - ordered[0]
    unit_sums = finite_column((ordered - ordered[0]) / width, "sums")
    spread = _spread(unit_sums)
    squares = (_signal(unit_sums, spread) - 1) / (n - 1)
    best = kernels.risks(squares, math.pi / 2 * spread * _CANDIDATES, n).argmin()
    return np.asarray(width * spread * _CANDIDATES[best:])


def _spread(ordered: Floats) -> float:
    last, centred = len(ordered) - 1, ordered - ordered.sum() / len(ordered)
    deviation = math.sqrt(np.square(centred).sum() / last)
    lower, upper = np.interp([last / 4, 3 * last / 4], np.arange(last + 1.0), ordered).tolist()
    return min(deviation, (upper - lower) / _NORMAL_QUARTILE_RANGE or deviation)


def _signal(unit_sums: Floats, spread: float) -> Floats:
    """n|e|² on the nodes kπ/2, until it first sinks to the level of pure noise."""
    last = _HIGHEST_FREQUENCY / spread / (math.pi / 2)
    count = 128
    while max(count, 1 / spread) <= MOST_NODES:
        e = characteristic_function(unit_sums, 4.0, int(min(count, last + 1)))
        signal = len(unit_sums) * (e.real**2 + e.imag**2)
        if (noise := np.flatnonzero(signal < 1)).size:
            return signal[: noise[0]]
        if count > last:
            return signal
        count *= 8
    raise InputError(
        f"bandwidth is auto, but the range of column sums is {1 / spread:.3g} times its spread, "
        "which is too much to resolve. Remove the outlying values, or give a large bandwidth."
    )
