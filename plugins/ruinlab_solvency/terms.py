"""The question asked: the horizon, the chance of ruin, the premium and any reinsurance."""

import math
from dataclasses import dataclass

import numpy as np

from ruinlab_core import Floats, InputError


@dataclass(frozen=True)
class Terms:
    horizon: float | None
    ruin_probability: float
    loading: float | None
    premium: float | None
    retention: float | None = None
    reinsurer_loading: float | None = None

    def __post_init__(self) -> None:
        if (self.loading is None) == (self.premium is None):
            raise InputError(
                "give either loading (0.2 for a premium 20% above the expected claims) or "
                "premium (the amount a year that is left to pay claims)"
                + ("." if self.loading is None else ", but not both.")
            )
        if self.retention is not None and self.loading is None and self.reinsurer_loading is None:
            raise InputError(
                "retention needs reinsurer_loading: 0.4 if the cover costs 40% more than the "
                "claims that it is expected to pay."
            )

    @property
    def cap(self) -> float:
        """The most that the insurer pays of one claim."""
        return math.inf if self.retention is None else self.retention

    def income(self, years: float, gross: Floats, retained: Floats) -> Floats:
        """The premium over `years` less the cost of reinsurance, from the expected claims in them.

        It is not finite where a price rests on an infinite mean.
        """
        if self.loading is None:
            assert self.premium is not None
            income = np.full(np.shape(gross), self.premium * years)
        else:
            income = (1 + self.loading) * gross
        if self.retention is None:
            return income
        loading = self.loading if self.reinsurer_loading is None else self.reinsurer_loading
        assert loading is not None
        with np.errstate(invalid="ignore"):
            net: Floats = income - (1 + loading) * (gross - retained)
        return net
