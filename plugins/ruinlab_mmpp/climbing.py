"""EM from several starts, accelerated by squared extrapolation (SQUAREM)."""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ruinlab_core import Floats

from .expectation import Expectation, expectation
from .model import (
    BODY_SHAPE,
    BODY_SHAPE_BOUNDS,
    BODY_WEIGHT,
    FLOOR,
    PROBABILITY,
    SHAPE,
    SHAPE_BOUNDS,
    Model,
    law_at_events,
)
from .observations import Observations
from .severities import densities_of, refitted
from .starts import starts

# A state with this many events in the smallest positive gap is chasing tied times.
_RUNAWAY = 10.0
_MANY_TIES = 0.1
# What is expected less often than this in the sample is on its way to 0, or lost in round-off.
_NEGLIGIBLE_COUNT = 0.01
_NEGLIGIBLE_TIME = 1e-9
# No extrapolation changes the logarithm of a parameter by more.
_LONGEST_LEAP = 5.0


class Point(NamedTuple):
    """A model with its E step."""

    model: Model
    log_likelihood: float
    expected: Expectation
    densities: Floats
    body_shares: Floats


class Summit(NamedTuple):
    point: Point
    iterations: int
    converged: bool


@dataclass(frozen=True)
class Climber:
    data: Observations
    stationary: bool
    tolerance: float
    max_iterations: int

    def best(self, states: int) -> Summit | None:
        """The highest of the runs from all starts; None if tied times lead them astray."""
        if self.data.claims and np.mean(self.data.gaps[1:] == 0) > _MANY_TIES:
            # Claims can hold every run at a local maximum, and so hide that the times are unfit.
            times_alone = replace(self, data=self.data._replace(claims=None))
            if times_alone.best(states) is None:
                return None
        runs = [self.climb(start) for start in starts(self.data, states)]
        # The last start, by period, is blind to bursts, so it says nothing about ties.
        if states > 1 and not any(runs[:-1]):
            return None
        return max(filter(None, runs), key=lambda run: run.point.log_likelihood, default=None)

    def climb(self, start: Model) -> Summit | None:
        here, iterations, reach = self.evaluate(start), 0, 4.0
        while iterations < self.max_iterations:
            following, iterations = self.evaluate(self.maximise(here)), iterations + 1
            if not self._sound(following):
                return None
            if abs(following.log_likelihood - here.log_likelihood) < self.tolerance:
                return Summit(following, iterations, True)
            if iterations + 2 > self.max_iterations:
                here = following
            else:
                here, reach = self._accelerate(here, following, reach)
                iterations += 2
        return Summit(here, iterations, False) if self._sound(here) else None

    def evaluate(self, model: Model) -> Point:
        if self.stationary:
            model = model._replace(initial=law_at_events(model.rates, model.intensity))
        if self.data.claims:
            densities, divided_out, body_shares = densities_of(model.laws, self.data.claims.groups)
        else:
            densities = body_shares = np.ones((len(model.rates), len(self.data.gaps)))
            divided_out = 0.0
        expected = expectation(model, self.data.gaps, densities)
        return Point(model, expected.log_likelihood + divided_out, expected, densities, body_shares)

    def maximise(self, point: Point) -> Model:
        """The M step. A state that is never visited keeps its rates."""
        model, expected = point.model, point.expected
        if not math.isfinite(point.log_likelihood):
            return model
        time = expected.exposure.diagonal()
        rates, events, laws = model.rates * expected.exposure, expected.events, model.laws
        if time.min() < _NEGLIGIBLE_TIME:
            idle = time < _NEGLIGIBLE_TIME
            time = np.where(idle, 1.0, time)
            rates[idle], events[idle] = model.rates[idle], model.intensity[idle]
        if self.data.claims:
            laws = refitted(laws, self.data.claims.groups, expected.posterior, point.body_shares)
        return _floored(rates / time[:, None], events / time, expected.posterior[:, 0], laws)

    def _accelerate(self, origin: Point, first: Point, reach: float) -> tuple[Point, float]:
        """A second EM step, a leap along both, and a third step, kept if it has not lost height.

        `reach` limits the leap, and grows or shrinks with its success.
        """
        second = self.maximise(first)
        leap, length = _extrapolated(origin.model, first.model, second, len(self.data.gaps), reach)
        landed = self.evaluate(self.maximise(self.evaluate(leap)))
        if self._sound(landed) and landed.log_likelihood >= first.log_likelihood:
            return landed, 4 * reach if length == reach else reach
        return self.evaluate(second), max(length / 4, 1.0)

    def _sound(self, point: Point) -> bool:
        intensity = point.model.intensity
        bounded = len(intensity) == 1 or intensity.max() <= self._highest_intensity
        return bool(bounded) and math.isfinite(point.log_likelihood)

    @cached_property
    def _highest_intensity(self) -> float:
        """Only ties make the likelihood unbounded."""
        gaps = self.data.gaps[1:]
        return math.inf if gaps.all() else _RUNAWAY / float(gaps[gaps > 0].min())


def _extrapolated(
    origin: Model, first: Model, second: Model, n: int, reach: float
) -> tuple[Model, float]:
    """The leap, on the logarithms of the parameters, and its length in EM steps."""
    values = np.concatenate([*origin, *first, *second], axis=None).reshape(3, -1)
    logs = np.log(values, out=np.zeros_like(values), where=values > 0)
    change, bend = logs[1] - logs[0], logs[2] - 2 * logs[1] + logs[0]
    counted = _settling(second, n)
    curvature = float(bend[counted] @ bend[counted])
    length = math.sqrt(change[counted] @ change[counted] / curvature) if curvature else 1.0
    length = min(max(length, 1.0), reach)
    beyond = (2 * length - 2) * change + (length**2 - 1) * bend
    leap = values[2] * np.exp(np.minimum(np.maximum(beyond, -_LONGEST_LEAP), _LONGEST_LEAP))
    r = len(origin.rates)
    intensity, initial = leap[r * r : r * (r + 2)].reshape(2, r)
    laws = _admissible(leap[r * (r + 2) :].reshape(origin.laws.shape))
    return _floored(leap[: r * r].reshape(r, r), intensity, initial / initial.sum(), laws), length


def _settling(model: Model, n: int) -> Floats:
    """Marks the parameters that are not bound for 0, whose logarithms would never settle."""
    least = _NEGLIGIBLE_COUNT / n
    laws = (model.laws[..., PROBABILITY] > least).repeat(model.laws.shape[2])
    initial = np.zeros(len(model.initial), dtype=bool)
    return np.concatenate([model.rates > least, model.intensity > least, initial, laws], axis=None)


def _admissible(laws: Floats) -> Floats:
    if laws.size:
        laws[..., PROBABILITY] /= laws[..., PROBABILITY].sum(axis=1, keepdims=True)
        for column, (low, high) in (
            (BODY_WEIGHT, (FLOOR, 1 - FLOOR)),
            (BODY_SHAPE, BODY_SHAPE_BOUNDS),
            (SHAPE, SHAPE_BOUNDS),
        ):
            laws[..., column] = np.minimum(np.maximum(laws[..., column], low), high)
    return laws


def _floored(rates: Floats, intensity: Floats, initial: Floats, laws: Floats) -> Model:
    rates = np.maximum(rates, FLOOR)
    rates.flat[:: len(rates) + 1] = 0
    return Model(rates, np.maximum(intensity, FLOOR), np.maximum(initial, FLOOR), laws)
