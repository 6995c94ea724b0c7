"""Endpoint estimators. Below, s_0 ≥ s_1 ≥ … is the sample in decreasing order."""

import math
import warnings
from typing import Literal, NamedTuple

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
    revision,
    shaped_like,
)

from . import kernels, tails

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
    endpoint_lower: float | None
    endpoint_upper: float | None


@revision(1)
def maximum(x: Floats) -> Endpoint:
    """The largest value. It is always too small, and is the baseline for the others."""
    return Endpoint(kernels.extremes(finite_column(x, "x"))[1])


@revision(2)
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
    tails.warn_if_unbounded(x)
    ratios = np.array(a, dtype=np.float64, ndmin=1)
    if p != "auto":
        return MomentEndpoint(shaped_like(a, kernels.moments(x, largest, p, ratios)), p)
    gap = math.log(largest / _auto_reference(x[x > 0], "positive values"))
    if gap == 0:
        return MomentEndpoint(largest, math.inf)
    endpoints = kernels.moments(x, largest, 1 / gap, ratios)
    return MomentEndpoint(shaped_like(a, np.maximum(endpoints, largest)), 1 / gap)


@revision(2)
def exp_moments(
    x: Floats, *, p: PositiveFloat | Auto = "auto", a: Vectorised[PositiveFloat] = 5.0
) -> MomentEndpoint:
    """The endpoint from the moments of exp(x), for any x. The one to use on real data.

    With `p = auto` it follows shifts and changes of scale, and is never below the maximum.
    A numeric p depends on the unit of x.

    Assumes independent values with a largest possible one, which they approach like a power of the
    distance. The estimate is finite even if there is none: endpoint.interval gives its limits.
    """
    x = finite_column(x, "x")
    largest = kernels.extremes(x)[1]
    tails.warn_if_unbounded(x)
    ratios = np.array(a, dtype=np.float64, ndmin=1)
    if p != "auto":
        excess = kernels.exp_excess(x, largest, 1.0, p, ratios)
        return MomentEndpoint(shaped_like(a, largest + excess), p)
    unit = _AUTO_EXP_ORDER * (largest - _auto_reference(x, "values"))
    if unit == 0:
        return MomentEndpoint(largest, math.inf)
    excess = kernels.exp_excess(x, largest, unit, _AUTO_EXP_ORDER, ratios)
    return MomentEndpoint(
        shaped_like(a, largest + unit * np.maximum(excess, 0)), _AUTO_EXP_ORDER / unit
    )


@revision(2)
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
    counts, fewest, most = tails.checked_counts(k, len(x))
    if k1 >= len(x):
        raise InputError(f"k1 is {k1}, but must be at most n − 1 = {len(x) - 1}.")
    top = tails.largest(x, max(most, k1))
    exponentiated = transform == "exp" or (transform == "auto" and kernels.extremes(x)[0] <= 0)
    if not exponentiated and top[-1] <= 0:
        raise InputError(
            f"transform is none, but column x has {top[-1]} among the values used, "
            "which must be positive. Set transform to exp, or lower k."
        )
    tails.warn_if_tied(top, fewest - 1)
    tails.warn_if_unbounded(x, top)
    gaps = top[0] - top if exponentiated else np.log(top[0] / top)
    endpoint, gamma = kernels.ev_moment(top, gaps, counts, k1, exponentiated)
    return TailEndpoint(shaped_like(k, endpoint), shaped_like(k, gamma))


@revision(2)
def pwm(x: Floats, *, k: Vectorised[PositiveInt] | Auto = "auto") -> TailEndpoint:
    """Probability-weighted moments of the k largest values; infinite if `gamma` ≥ 0."""
    x = finite_column(x, "x")
    counts, fewest, most = tails.checked_counts(k, len(x))
    top = tails.largest(x, most)
    tails.warn_if_tied(top, fewest)
    tails.warn_if_unbounded(x, top)
    endpoint, gamma = kernels.pwm(top, counts)
    return TailEndpoint(shaped_like(k, endpoint), shaped_like(k, gamma))


@revision(2)
def gpd(x: Floats, *, k: PositiveInt | Auto = "auto") -> Endpoint:
    """Maximum likelihood for a generalised Pareto law on the k largest values.

    It takes the outermost local maximum, and the sample's maximum where there is none.
    """
    return _likelihood_endpoint(x, k, threshold_weight=0)


@revision(2)
def hall(x: Floats, *, k: PositiveInt | Auto = "auto") -> Endpoint:
    """Hall's likelihood estimator: as `gpd`, with the threshold counted as an observation."""
    return _likelihood_endpoint(x, k, threshold_weight=1)


@revision(1)
def interval(
    x: Floats,
    *,
    k: PositiveInt | Auto = "auto",
    m: PositiveInt = tails.TOP_SPACINGS,
    level: Probability | None = tails.LEVEL,
) -> EndpointInterval:
    """A confidence interval from the share of the top m among the top k spacings.

    The upper limit is infinite when the data cannot exclude an unbounded tail. `level` is that of
    the interval; null leaves it out.

    Assumes independent values without ties, whose k largest follow a power tail of any index.
    Where the tail takes that form only near its end, the default upper limit is too low in up to a
    quarter of samples, with no warning. For a limit to rely on, set k = 6 and m = 2, which often
    gives none.
    """
    x = finite_column(x, "x")
    count = tails.checked_counts(k, len(x))[2]
    if m >= count:
        raise InputError(f"m is {m}, but must be at most k − 1 = {count - 1}.")
    top = tails.largest(x, count)
    largest = float(top[0])
    if tails.warn_if_tied(top, count):
        return EndpointInterval(math.nan, *((None, None) if level is None else (largest, math.nan)))
    middle = kernels.share_root(top, m, tails.share_quantile(m, count, 0.5))
    if top[m] == largest:
        warnings.warn(
            "The largest values are tied, so the interval collapses and cannot be trusted."
        )
    if level is None:
        tails.warn_if_unbounded(x)
        return EndpointInterval(middle, None, None)
    upper = kernels.share_root(top, m, tails.share_quantile(m, count, 1 - level))
    if math.isinf(upper):
        warnings.warn("These data cannot exclude an unbounded tail: the upper limit is infinite.")
    return EndpointInterval(middle, largest, upper)


def _likelihood_endpoint(x: Floats, k: int | Auto, threshold_weight: int) -> Endpoint:
    x = finite_column(x, "x")
    count = tails.checked_counts(k, len(x))[2]
    top = tails.largest(x, count)
    if tails.warn_if_tied(top, count):
        return Endpoint(math.nan)
    tails.warn_if_unbounded(x, top)
    return Endpoint(kernels.likelihood_root(top, float(count + threshold_weight)))


def _auto_reference(x: Floats, counted: str) -> float:
    """s_6, or the next value below the maximum if those two are tied."""
    if len(x) <= _AUTO_RANK:
        raise InputError(f"p is auto, which needs 7 {counted} in column x, not {len(x)}. Give p.")
    top = tails.largest(x, _AUTO_RANK)
    return float(top[-1] if top[-1] < top[0] else x.max(where=x < top[0], initial=x.min()))
