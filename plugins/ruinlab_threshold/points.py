"""The points at which a curve is reported."""

import math

import numpy as np

from ruinlab_core import Floats, InputError

_AUTO_SHARES = np.arange(1, 101) / 100


def checked_points(points: Floats, name: str) -> Floats:
    points = np.array(points, dtype=np.float64, ndmin=1)
    if points.ndim != 1:
        raise InputError(f"{name} has shape {points.shape}, but must be a flat list of numbers.")
    for extreme in (points.min(), points.max()):
        if not 0 <= extreme < math.inf:
            raise InputError(f"{name} holds {extreme:g}, but must hold finite numbers from 0 up.")
    return points


def auto_grid(end: float) -> Floats:
    return _AUTO_SHARES * (end or 1.0)
