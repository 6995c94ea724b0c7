"""Which values of bias, coverage and size differ from nominal by more than Monte Carlo error."""

import numpy as np
import pandas as pd
from scipy import special

from ruinlab_core import Floats
from ruinlab_core.measures import TRUE_VALUE

DOUBTFUL, CLEAR = 0.05, 0.001
"""The two-sided levels of the light and of the strong mark."""
_PLACE = ["scenario", "element", "method", "tuning"]


def marked(points: pd.DataFrame, averaged: bool) -> pd.DataFrame:
    """With the columns `judged`, and `mark`: ±1 if doubtful, ±2 if clear, + if above nominal."""
    kind = points["measure"].str.partition(":")[0].to_numpy()
    value, mcse, used, nominal = (
        points[name].to_numpy(np.float64) for name in ("value", "mcse", "used", "nominal")
    )
    truths = points[points["measure"] == TRUE_VALUE.name].set_index(_PLACE)["value"]
    truth = truths.reindex(pd.MultiIndex.from_frame(points[_PLACE])).to_numpy(np.float64)
    is_test = kind == "rejection"
    # Where the true value is not 0, a rejection rate is a power, which has no nominal value.
    judged = np.isfinite(nominal + value) & ~(is_test & (np.abs(truth) > 0))
    with np.errstate(all="ignore"):
        chance = 2 * special.stdtr(used - 1, -np.abs(value - nominal) / mcse)
        # Rounding alone may leave an exact estimator a bias with no error.
        scale = np.where(kind == "bias", np.nan_to_num(np.abs(truth), nan=1.0), 1.0)
        chance[np.abs(value - nominal) < 1e-12 * scale] = 1
        # An average along a curve counts as a share of so many trials as give it its error.
        trials = np.where(averaged & (mcse > 1e-12), value * (1 - value) / mcse**2, used)
        chance = np.where(is_test | (kind == "coverage"), _binomial(value, trials, nominal), chance)
    is_clear = (chance < CLEAR) & ~(is_test & np.isnan(truth))
    strength = np.where(judged, 1 * (chance < DOUBTFUL) + is_clear, 0)
    return points.assign(judged=judged, mark=np.where(value > nominal, strength, -strength))


def _binomial(share: Floats, trials: Floats, nominal: Floats) -> Floats:
    """Twice the smaller tail. It is exact, since a share of 0 or 1 has a standard error of 0."""
    hits, misses = share * trials, (1 - share) * trials
    at_least = np.where(hits > 0, special.betainc(hits, misses + 1, nominal), 1)
    at_most = np.where(misses > 0, special.betainc(misses, hits + 1, 1 - nominal), 1)
    return np.asarray(2 * np.minimum(at_least, at_most))
