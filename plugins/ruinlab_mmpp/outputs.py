"""A fit as users see it: in their unit of time, with the states in order of intensity."""

import math
import warnings
from typing import Annotated, NamedTuple, TypeAlias

import numpy as np

from ruinlab_core import Along, Floats, PerObservation

from . import kernels
from .climbing import Point, Summit
from .intervals import margins
from .model import (
    BODY_SCALE,
    BODY_SHAPE,
    BODY_SHAPE_BOUNDS,
    BODY_WEIGHT,
    PROBABILITY,
    SCALE,
    SHAPE,
    SHAPE_BOUNDS,
    Ints,
    generator_of,
)
from .observations import PARETO, Claims, Observations, Severity, lines_of

ByState: TypeAlias = Annotated[Floats, Along("state")]
BySwitch: TypeAlias = Annotated[Floats, Along("state", "to_state")]
ByPattern: TypeAlias = Annotated[Floats, Along("state", "pattern")]

_FEWEST_CLAIMS = 5


class Fit(NamedTuple):
    intensity: ByState
    intensity_lower: ByState | None
    intensity_upper: ByState | None
    generator: BySwitch
    generator_lower: BySwitch | None
    generator_upper: BySwitch | None
    initial_law: ByState
    log_likelihood: float
    bic: float
    iterations: float
    converged: float
    decoded_state: Annotated[Ints, PerObservation]
    state_probability: Annotated[Floats, PerObservation, Along("state")]
    state: Ints
    to_state: Ints
    shock_probability: ByPattern | None = None
    location: Annotated[Floats, Along("pattern", "line")] | None = None
    scale: Annotated[Floats, Along("state", "pattern", "line")] | None = None
    shape: ByPattern | None = None
    body_weight: ByPattern | None = None
    body_shape: ByPattern | None = None
    body_scale: ByPattern | None = None
    pattern: Ints | None = None
    line: Ints | None = None


def described(summit: Summit, data: Observations, severity: Severity, level: float | None) -> Fit:
    point, model = summit.point, summit.point.model
    order = np.argsort(model.intensity, kind="stable")
    switches, labels = np.ix_(order, order), np.arange(1, len(order) + 1)
    intensity, rates = model.intensity[order] / data.unit, model.rates[switches] / data.unit
    factors = rate_factors = None
    if level is not None:
        table = _margins(point, data, level)[switches]
        factors, rate_factors = table.diagonal(), np.where(np.eye(len(order)), np.nan, table)
    path = kernels.viterbi(point.expected.moves, point.densities, model.intensity, model.initial)
    fit = Fit(
        intensity=intensity,
        intensity_lower=None if factors is None else intensity / factors,
        intensity_upper=None if factors is None else intensity * factors,
        generator=generator_of(rates),
        generator_lower=None if rate_factors is None else rates / rate_factors,
        generator_upper=None if rate_factors is None else rates * rate_factors,
        initial_law=model.initial[order] / model.initial.sum(),
        log_likelihood=log_likelihood(point, data),
        bic=bic(point, data),
        iterations=float(summit.iterations),
        converged=float(summit.converged),
        decoded_state=np.argsort(order)[path] + 1,
        state_probability=(point.expected.posterior[order] / point.expected.posterior.sum(0)).T,
        state=labels,
        to_state=labels,
    )
    return _with_claims(fit, model.laws[order], data.claims, severity) if data.claims else fit


def log_likelihood(point: Point, data: Observations) -> float:
    return point.log_likelihood - (len(data.gaps) - 1) * math.log(data.unit)


def bic(point: Point, data: Observations) -> float:
    states = per_state = len(point.model.intensity)
    if data.claims:
        sizes, families = data.claims.groups.sizes, data.claims.groups.families
        per_state += len(sizes) - 1 + int(np.sum(sizes + (sizes > 0) + 3 * (families > PARETO)))
    return states * per_state * math.log(len(data.gaps) - 1) - 2 * log_likelihood(point, data)


def _margins(point: Point, data: Observations, level: float) -> Floats:
    factors = margins(point, data.gaps, level)
    if factors is None:
        warnings.warn(
            "These data do not pin the rates down, so there are no intervals. Try fewer states."
        )
        return np.full_like(point.model.rates, np.nan)
    return factors


def _with_claims(fit: Fit, laws: Floats, claims: Claims, severity: Severity) -> Fit:
    patterns, lines = claims.location.shape
    probability = np.zeros((len(laws), patterns))
    probability[:, claims.patterns] = laws[..., PROBABILITY]
    fit = fit._replace(shock_probability=probability, pattern=np.arange(patterns))
    if severity == "none":
        return fit
    table = np.full((len(laws), patterns, laws.shape[2]), np.nan)
    table[:, claims.patterns] = _supported(laws, claims, fit.state_probability)
    scale = np.full((len(laws), patterns, lines), np.nan)
    for pattern in claims.patterns:
        hit = lines_of(pattern)
        scale[:, pattern, hit] = table[:, pattern, SCALE : SCALE + len(hit)]
    _warn_of_bounds(table)
    fit = fit._replace(
        location=claims.location, scale=scale, shape=table[..., SHAPE], line=np.arange(1, lines + 1)
    )
    if severity == "pareto":
        return fit
    return fit._replace(
        body_weight=table[..., BODY_WEIGHT],
        body_shape=table[..., BODY_SHAPE],
        body_scale=table[..., BODY_SCALE],
    )


def _supported(laws: Floats, claims: Claims, state_probability: Floats) -> Floats:
    """The laws, with NaN for what does not apply or rests on too few claims."""
    groups, laws = claims.groups, laws.copy()
    counts = np.add.reduceat(state_probability[groups.events], groups.bounds[:-1]).T
    has_tail = np.maximum.reduceat(groups.excess[:, 0], groups.bounds[:-1]) > 0
    laws[:, ~has_tail, SHAPE:] = np.nan
    laws[:, groups.families <= PARETO, BODY_WEIGHT:SHAPE] = np.nan
    laws[counts < _FEWEST_CLAIMS] = np.nan
    # A pattern that a state does not produce at all has no law to miss.
    if np.any((counts >= 0.5) & (counts < _FEWEST_CLAIMS) & (groups.sizes > 0)):
        warnings.warn(
            f"Where a state has fewer than {_FEWEST_CLAIMS} claims of a pattern, "
            "the law of their amounts is not reported."
        )
    if np.any(~has_tail & (groups.sizes > 0)):
        warnings.warn("Where no claim exceeds known_location, there is no Pareto tail to report.")
    return laws


def _warn_of_bounds(table: Floats) -> None:
    for name, column, bound, meaning in (
        ("shape", SHAPE, SHAPE_BOUNDS[0], "those claims show no heavy tail"),
        ("shape", SHAPE, SHAPE_BOUNDS[1], "a Pareto law does not suit those claims"),
        ("body_shape", BODY_SHAPE, BODY_SHAPE_BOUNDS[0], "the body does not suit those claims"),
        ("body_shape", BODY_SHAPE, BODY_SHAPE_BOUNDS[1], "the body fits a few near-equal claims"),
    ):
        if np.any(abs(table[..., column] / bound - 1) < 1e-6):
            warnings.warn(f"A {name} ends on its bound {bound:g}: {meaning}.")
