"""Endpoint estimators. Below, s_0 ≥ s_1 ≥ … is the sample in decreasing order."""

import math
import warnings
from functools import lru_cache
from typing import Any, Literal, NamedTuple

import numpy as np

from ruinlab_core import (
    Auto,
    Floats,
    InputError,
    NonNegativeInt,
    PositiveFloat,
    PositiveInt,
    Probability,
    Vectorised,
    finite_column,
)

from . import kernels

# `p = auto` is set by the gap between the maximum and the value of this rank.
_AUTO_RANK = 6
_AUTO_EXP_ORDER = 100.0


class Endpoint(NamedTuple):
    endpoint: float


class MomentEndpoint(NamedTuple):
    endpoint: float | Floats
    p_used: float


class TailEndpoint(NamedTuple):
    endpoint: float | Floats
    gamma: float | Floats


class EndpointInterval(NamedTuple):
    endpoint: float
    endpoint_lower: float
    endpoint_upper: float


def maximum(x: Floats) -> Endpoint:
    """The largest value. It is always too small, and is the baseline for the others."""
    return Endpoint(kernels.extremes(finite_column(x, "x"))[1])


def moments(
    x: Floats, *, p: PositiveFloat | Auto = "auto", a: Vectorised[PositiveFloat] = 5.0
) -> MomentEndpoint:
    """The endpoint from the moments of orders p and (a + 1)p, for x ≥ 0.

    It follows a change of scale, but not a shift. With `p = auto` it is never below the maximum.
    """
    x = finite_column(x, "x")
    smallest, largest = kernels.extremes(x)
    if smallest < 0 or largest == 0:
        raise InputError(
            "column x must hold no negative value and at least one positive one. "
            "Use endpoint.exp_moments, which takes any numbers."
        )
    ratios = _values(a, np.float64)
    if p != "auto":
        return MomentEndpoint(_like(a, kernels.moments(x, largest, p, ratios)), p)
    gap = math.log(largest / _auto_reference(x[x > 0], "positive values"))
    if gap == 0:
        return MomentEndpoint(largest, math.inf)
    endpoints = kernels.moments(x, largest, 1 / gap, ratios)
    return MomentEndpoint(_like(a, np.maximum(endpoints, largest)), 1 / gap)


def exp_moments(
    x: Floats, *, p: PositiveFloat | Auto = "auto", a: Vectorised[PositiveFloat] = 5.0
) -> MomentEndpoint:
    """The endpoint from the moments of exp(x), for any x. The one to use on real data.

    With `p = auto` it follows shifts and changes of scale, and is never below the maximum.
    A numeric p depends on the unit of x.
    """
    x = finite_column(x, "x")
    largest = kernels.extremes(x)[1]
    ratios = _values(a, np.float64)
    if p != "auto":
        return MomentEndpoint(_like(a, largest + kernels.exp_excess(x, largest, 1.0, p, ratios)), p)
    unit = _AUTO_EXP_ORDER * (largest - _auto_reference(x, "values"))
    if unit == 0:
        return MomentEndpoint(largest, math.inf)
    excess = kernels.exp_excess(x, largest, unit, _AUTO_EXP_ORDER, ratios)
    return MomentEndpoint(_like(a, largest + unit * np.maximum(excess, 0)), _AUTO_EXP_ORDER / unit)


def ev_moment(
    x: Floats,
    *,
    k: Vectorised[PositiveInt] | Auto = "auto",
    k1: NonNegativeInt = 1,
    transform: Literal["auto", "none", "exp"] = "auto",
) -> TailEndpoint:
    """The extreme-value moment estimator on the k largest values; infinite if `gamma` ≥ 0.

    It extrapolates from s_k1 (Aarssen and de Haan), or with `k1 = 0` from s_k (Dekkers, Einmahl
    and de Haan). `transform = exp` works on exp(x); `auto` does so when any x ≤ 0.
    """
    x = finite_column(x, "x")
    counts, fewest, most = _counts(k, len(x))
    if k1 >= len(x):
        raise InputError(f"k1 is {k1}, but must be at most n − 1 = {len(x) - 1}.")
    top = _largest(x, max(most, k1))
    exponentiated = transform == "exp" or (transform == "auto" and kernels.extremes(x)[0] <= 0)
    if not exponentiated and top[-1] <= 0:
        raise InputError(
            f"transform is none, but column x has {top[-1]} among the values used, "
            "which must be positive. Set transform to exp, or lower k."
        )
    _warn_if_tied(top, fewest - 1)
    gaps = top[0] - top if exponentiated else np.log(top[0] / top)
    endpoint, gamma = kernels.ev_moment(top, gaps, counts, k1, exponentiated)
    return TailEndpoint(_like(k, endpoint), _like(k, gamma))


def pwm(x: Floats, *, k: Vectorised[PositiveInt] | Auto = "auto") -> TailEndpoint:
    """Probability-weighted moments of the k largest values; infinite if `gamma` ≥ 0."""
    x = finite_column(x, "x")
    counts, fewest, most = _counts(k, len(x))
    top = _largest(x, most)
    _warn_if_tied(top, fewest)
    endpoint, gamma = kernels.pwm(top, counts)
    return TailEndpoint(_like(k, endpoint), _like(k, gamma))


def gpd(x: Floats, *, k: PositiveInt | Auto = "auto") -> Endpoint:
    """Maximum likelihood for a generalised Pareto law on the k largest values.

    It takes the outermost local maximum, and the sample's maximum where there is none.
    """
    return _likelihood_endpoint(x, k, threshold_weight=0)


def hall(x: Floats, *, k: PositiveInt | Auto = "auto") -> Endpoint:
    """Hall's likelihood estimator: as `gpd`, with the threshold counted as an observation."""
    return _likelihood_endpoint(x, k, threshold_weight=1)


def interval(
    x: Floats, *, k: PositiveInt | Auto = "auto", m: PositiveInt = 5, level: Probability = 0.95
) -> EndpointInterval:
    """A confidence interval from the share of the top m among the top k spacings.

    It is exact for a power tail of any index, and assumes that there are no ties. The upper
    limit is infinite when the data cannot exclude an unbounded tail.
    """
    top = _tail(x, k)
    largest, count = float(top[0]), len(top) - 1
    if m >= count:
        raise InputError(f"m is {m}, but must be at most k − 1 = {count - 1}.")
    if _warn_if_tied(top, count):
        return EndpointInterval(math.nan, largest, math.nan)
    middle, upper = (kernels.share_root(top, m, share) for share in _shares(m, count, level))
    if top[m] == largest:
        warnings.warn(
            "The largest values are tied, so the interval collapses and cannot be trusted."
        )
    if math.isinf(upper):
        warnings.warn("These data cannot exclude an unbounded tail: the upper limit is infinite.")
    return EndpointInterval(middle, largest, upper)


def _likelihood_endpoint(x: Floats, k: int | Auto, threshold_weight: int) -> Endpoint:
    top = _tail(x, k)
    count = len(top) - 1
    if _warn_if_tied(top, count):
        return Endpoint(math.nan)
    return Endpoint(kernels.likelihood_root(top, float(count + threshold_weight)))


@lru_cache(maxsize=1024)
def _shares(m: int, k: int, level: float) -> list[float]:
    """The median and the lower quantile of Beta(m, k − m)."""
    from scipy.special import betaincinv

    return [float(betaincinv(m, k - m, probability)) for probability in (0.5, 1 - level)]


def _auto_reference(x: Floats, counted: str) -> float:
    """s_6, or the next value below the maximum if those two are tied."""
    if len(x) <= _AUTO_RANK:
        raise InputError(f"p is auto, which needs 7 {counted} in column x, not {len(x)}. Give p.")
    top = _largest(x, _AUTO_RANK)
    return float(top[-1] if top[-1] < top[0] else x.max(where=x < top[0], initial=x.min()))


def _counts(k: Any, n: int) -> tuple[Any, int, int]:
    """The values of k as an array, with the smallest and the largest."""
    automatic = isinstance(k, str)
    counts = _values(min(math.isqrt(16 * n), n // 2) if automatic else k, np.int64)
    fewest, most = kernels.extremes(counts)
    if automatic and fewest < 2:
        raise InputError(f"column x has {n} values, but k = auto needs at least 4.")
    if fewest < 2 or most >= n:
        guilty = fewest if fewest < 2 else most
        raise InputError(f"k is {guilty}, but must be from 2 to n − 1 = {n - 1}.")
    return counts, int(fewest), int(most)


def _tail(x: Floats, k: int | Auto) -> Floats:
    x = finite_column(x, "x")
    return _largest(x, _counts(k, len(x))[2])


def _largest(x: Floats, rank: int) -> Floats:
    """s_0 to s_rank."""
    if len(x) > 8 * rank + 1000:
        x = np.partition(x, -rank - 1)[-rank - 1 :]
    return np.sort(x)[: -rank - 2 : -1].copy()


def _values(given: Any, dtype: type) -> Any:
    return np.array(given, dtype=dtype, ndmin=1)


def _like(given: Any, results: Floats) -> float | Floats:
    """An array for an array of values, and a number for a single one."""
    return results if isinstance(given, np.ndarray) else float(results[0])


def _warn_if_tied(top: Floats, rank: int) -> bool:
    tied = bool(top[0] == top[rank])
    if tied:
        warnings.warn(
            f"There is no estimate where the {rank + 1} largest values are equal. Raise k."
        )
    return tied
