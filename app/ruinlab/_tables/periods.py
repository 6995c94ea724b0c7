"""Sums over calendar periods."""

import numpy as np

from ruinlab_core import Floats

from .dates import STAMP

_UNITS = {"day": "D", "week": "W", "month": "M", "year": "Y"}


class Periods:
    """Every period from that of the first moment to that of the last, empty ones included."""

    def __init__(self, moments: np.ndarray, per: str) -> None:
        # NumPy's weeks start on Thursday, as 1970 did.
        shift = np.timedelta64(3 if per == "week" else 0, "D")
        own = (moments + shift).astype(f"datetime64[{_UNITS[per]}]")
        self._places = (own - own.min()).astype(np.int64)
        counts = np.bincount(self._places)
        self.empty = int(np.sum(counts == 0))
        self.starts = (own.min() + np.arange(len(counts))).astype(STAMP) - shift

    def sums(self, amounts: Floats) -> Floats:
        return np.bincount(self._places, weights=amounts).astype(np.float64)
