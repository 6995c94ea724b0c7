"""Calendar periods: sums over them, and the period to which dates are rounded."""

from typing import NamedTuple

import numpy as np

from ruinlab_core import Floats

from .dates import STAMP

DAY = np.timedelta64(1, "D")
DAYS_IN = {"day": 1.0, "week": 7.0, "month": 30.4375, "quarter": 91.3125, "year": 365.25}
"""Each period's mean length."""
_UNITS = {"day": "D", "week": "W", "month": "M", "quarter": "3M", "year": "Y"}


class Periods:
    """Every period from that of the first moment to that of the last, empty ones included."""

    def __init__(self, moments: np.ndarray, per: str) -> None:
        # NumPy's weeks start on Thursday, as 1970 did.
        shift = np.timedelta64(3 if per == "week" else 0, "D")
        own = (moments + shift).astype(f"datetime64[{_UNITS[per]}]")
        self.places = own.view(np.int64) - own.view(np.int64).min()
        self.counts = np.bincount(self.places)
        edges = (own.min() + np.arange(len(self.counts) + 1)).astype(STAMP) - shift
        self.starts, self.ends = edges[:-1], edges[1:]

    def sums(self, amounts: Floats) -> Floats:
        return np.bincount(self.places, weights=amounts).astype(np.float64)


class Rounding(NamedTuple):
    period: str
    days: float


def rounding_of(moments: np.ndarray) -> Rounding | None:
    """The longest period in which all the dates have the same place. None if times of day vary."""
    days = moments.astype("datetime64[D]")
    if np.ptp(moments - days):
        return None
    distinct = np.unique(days)
    period = "day"
    if len(distinct) >= 4 or (len(distinct) > 1 and len(days) >= 3 * len(distinct)):
        months = distinct.astype("datetime64[M]")
        month_ends = ((distinct + DAY).astype("datetime64[M]") != months).all()
        if month_ends or not np.ptp(distinct - months):
            step = np.gcd.reduce(np.diff(months).view(np.int64))
            period = "year" if step % 12 == 0 else "quarter" if step % 3 == 0 else "month"
        elif len(distinct) >= 5 and not np.ptp(distinct.view(np.int64) % 7):
            period = "week"
    return Rounding(period, DAYS_IN[period])


def day_of(moment: np.datetime64) -> str:
    return str(moment.astype("datetime64[D]"))
