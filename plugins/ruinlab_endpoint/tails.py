"""The largest values of a sample, s_0 ≥ s_1 ≥ …, and what they say about an endpoint."""

import math
import warnings
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from ruinlab_core import Auto, Floats, InputError

from . import kernels

# The defaults of `interval`, which the other estimators' check shares.
TOP_SPACINGS, LEVEL = 5, 0.95


def largest(x: Floats, rank: int) -> Floats:
    """s_0 to s_rank."""
    if len(x) > 8 * rank + 1000:
        x = np.partition(x, -rank - 1)[-rank - 1 :]
    return np.sort(x)[: -rank - 2 : -1].copy()


def auto_count(n: int) -> int:
    """The k of `auto`."""
    return min(math.isqrt(16 * n), n // 2)


def checked_counts(k: int | NDArray[np.int64] | Auto, n: int) -> tuple[NDArray[np.int64], int, int]:
    """The values of k as an array, with the smallest and the largest."""
    automatic = isinstance(k, str)
    counts = np.array(auto_count(n) if automatic else k, dtype=np.int64, ndmin=1)
    fewest, most = kernels.extremes(counts)
    if automatic and fewest < 2:
        raise InputError(f"column x has {n} values, but k = auto needs at least 4.")
    if fewest < 2 or most >= n:
        wrong = fewest if fewest < 2 else most
        raise InputError(f"k is {wrong}, but must be from 2 to n − 1 = {n - 1}.")
    return counts, int(fewest), int(most)


def warn_if_unbounded(x: Floats, top: Floats | None = None) -> None:
    """Warns where `interval`, with its defaults, has no upper limit or too few values.

    `top`, from `largest`, spares a sort if it is long enough.
    """
    k = auto_count(len(x))
    if k <= TOP_SPACINGS:
        unbounded = x.max() > x.min()
    else:
        top = largest(x, k) if top is None or len(top) <= k else top[: k + 1]
        share = kernels.share_at_infinity(top, TOP_SPACINGS)
        unbounded = share >= share_quantile(TOP_SPACINGS, k, 1 - LEVEL)
    if unbounded:
        warnings.warn(
            "These data cannot exclude an unbounded tail, so there may be no endpoint, or one far "
            "above the estimate. See endpoint.interval."
        )


def warn_if_tied(top: Floats, rank: int) -> bool:
    tied = bool(top[0] == top[rank])
    if tied:
        warnings.warn(
            f"There is no estimate where the {rank + 1} largest values are equal. Raise k."
        )
    return tied


@lru_cache(maxsize=1024)
def share_quantile(m: int, k: int, probability: float) -> float:
    """Of Beta(m, k − m), the law of the top m spacings' share at the true endpoint."""
    from scipy.special import betaincinv

    return float(betaincinv(m, k - m, probability))
