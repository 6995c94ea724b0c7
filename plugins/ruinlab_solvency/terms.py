"""The question asked: the horizon, the chance of ruin, the premium and any reinsurance."""

import math
import warnings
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

    def warn_if_doubtful(self, yearly_claims: float | None) -> None:
        """Of a percentage given for a share, a premium in another unit, or unpriced reinsurance."""
        if (largest := max(self.loading or 0, self.reinsurer_loading or 0)) >= 5:
            warnings.warn(f"A loading of {largest:g} means {100 * largest:,.0f}%; 20% is 0.2.")
        if self.premium and yearly_claims and not 0.5 < self.premium / yearly_claims < 5:
            warnings.warn(
                f"The premium is {self.premium / yearly_claims:.2g} times a year's mean claims. "
                "Check that it is for one year, and in the unit of the claims."
            )
        if self.retention is not None and self.reinsurer_loading is None:
            warnings.warn(
                "Reinsurance is priced at your own loading, which favours the lowest retention. "
                "Set reinsurer_loading."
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
