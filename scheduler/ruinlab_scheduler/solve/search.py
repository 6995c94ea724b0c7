"""Decides from a curve's points where to simulate next, or what the answer is. It runs nothing."""

import itertools
import math
from collections.abc import Sequence
from dataclasses import dataclass
from enum import StrEnum

import numpy as np

from .crossing import Crossing, Point, Scale, fitted_crossing

Requests = dict[float, int]
"""How many replications are wanted, in all, at each value of the parameter."""

_SCANNED_VALUES = 9
_FIRST_REPLICATIONS = 200
_FEWEST_USED = 20
_REPLICATIONS_TO_CONFIRM = 3200
"""With fewer, a skewed measure's errors can be so small that they show a false turn."""
_REPLICATIONS_TO_BRACKET = 12800
_MOST_GROWTH = 4

# Distances in standard errors.
_SURE = 3
_BEYOND_DOUBT = 6
_TURN = 4
_WING = 5


class Verdict(StrEnum):
    SOLVED = "solved"
    IMPRECISE = "imprecise"
    OUTSIDE = "outside"
    UNDECIDED = "undecided"
    NOT_MONOTONE = "not monotone"
    NO_VALUE = "no value"


@dataclass(frozen=True)
class Answer:
    verdict: Verdict
    points: Sequence[Point]
    """Those that the verdict rests on."""
    value: float = math.nan
    lower: float = math.nan
    upper: float = math.nan


@dataclass(frozen=True)
class Search:
    low: float
    high: float
    whole: bool
    target: float
    tolerance: float

    def scan(self) -> Requests:
        scale = Scale(self.low, self.high, self.low > 0)
        positions = np.linspace(-1, 1, _SCANNED_VALUES)
        values = (self._rounded(scale, position, 0.25) for position in positions)
        return dict.fromkeys(values, _FIRST_REPLICATIONS)

    def step(self, points: Sequence[Point]) -> Answer | Requests:
        """The next step for a curve whose points are in the order of the parameter."""
        known = self._with_safe_errors([each for each in points if _has_value(each)])
        if not known:
            return Answer(Verdict.NO_VALUE, points)
        if turn := _turn(known):
            few = [each.at for each in turn if each.replications < _REPLICATIONS_TO_CONFIRM]
            requests = dict.fromkeys(few, _REPLICATIONS_TO_CONFIRM)
            return requests or Answer(Verdict.NOT_MONOTONE, turn)
        if not (bracket := self._bracket(known)):
            return self._beyond(known, points) or self._without_bracket(known)
        low, high = bracket[0].at, bracket[-1].at
        if gaps := [each for each in points if low < each.at < high and not _has_value(each)]:
            return Answer(Verdict.NO_VALUE, gaps)
        return self._within(bracket)

    def _with_safe_errors(self, points: list[Point]) -> list[Point]:
        """No error is 0, and that of a share is at least what it would be at the target."""
        of_share = 0 < self.target < 1 and all(map(_is_share, points))
        variance = self.target * (1 - self.target) if of_share else 0
        least = 1e-12 * (abs(self.target) or max((abs(p.value) for p in points), default=0) or 1)
        return [p._replace(mcse=max(p.mcse, math.sqrt(variance / p.used), least)) for p in points]

    def _distance(self, point: Point) -> float:
        return (point.value - self.target) / point.mcse

    def _bracket(self, points: list[Point]) -> list[Point]:
        """The nearest two that are surely on either side of the target, and those between."""
        distances = np.array([self._distance(each) for each in points])
        sure = np.flatnonzero(np.abs(distances) > _SURE)
        changes = np.flatnonzero(np.diff(np.sign(distances[sure])))
        return points[sure[changes[0]] : sure[changes[-1] + 1] + 1] if len(changes) % 2 else []

    def _beyond(self, known: list[Point], points: Sequence[Point]) -> Answer | Requests:
        """Closes in on the first point without a value, if the target lies in its direction."""
        nearest = min(abs(each.value - self.target) for each in (known[0], known[-1]))
        before = [each for each in points if each.at < known[0].at][-1:]
        after = [each for each in points if each.at > known[-1].at][:1]
        for end, gaps in ((known[0], before), (known[-1], after)):
            if gaps and abs(end.value - self.target) == nearest:
                low, high = sorted([end.at, gaps[0].at])
                if high - low <= max(self._allowed(end.at), int(self.whole)):
                    return Answer(Verdict.NO_VALUE, gaps)
                scale = Scale(low, high, low > 0)
                values = (self._rounded(scale, position, 0.5) for position in (-0.5, 0, 0.5))
                return dict.fromkeys(values, _FIRST_REPLICATIONS)
        return {}

    def _without_bracket(self, points: list[Point]) -> Answer | Requests:
        doubtful = [each for each in points if abs(self._distance(each)) < _BEYOND_DOUBT]
        if few := [each for each in doubtful if each.replications < _REPLICATIONS_TO_BRACKET]:
            return {each.at: 4 * each.replications for each in few}
        distances = [self._distance(each) for each in points]
        is_outside = min(distances) > _SURE or max(distances) < -_SURE
        return Answer(Verdict.OUTSIDE if is_outside else Verdict.UNDECIDED, points)

    def _within(self, bracket: list[Point]) -> Answer | Requests:
        low, high = bracket[0].at, bracket[-1].at
        # Between neighbouring whole numbers, the measure is a straight line by definition.
        neighbours = self.whole and high - low == 1
        scale = Scale(low, high, low > 0 and not neighbours)
        crossing = fitted_crossing(bracket, self.target, scale)
        value = crossing.value
        lower, upper = (
            (crossing.lower, crossing.upper) if crossing.fits or neighbours else (low, high)
        )
        if max(value - lower, upper - value) <= self._allowed(value):
            return Answer(Verdict.SOLVED, bracket, value, lower, upper)
        if sum(each.replications for each in bracket) >= self._most_replications:
            return Answer(Verdict.IMPRECISE, bracket, value, lower, upper)
        return self._probes(bracket, crossing, scale)

    def _allowed(self, value: float) -> float:
        """How far a limit may lie from the value. A share of 0 could never be met."""
        least = min(-self.low, self.high) / 10 if self.low < 0 < self.high else 0
        return self.tolerance * max(abs(value), least, 1e-9 * (self.high - self.low))

    @property
    def _most_replications(self) -> float:
        """About a hundred times what the sample size of a test takes."""
        return min(max(400 / self.tolerance**2, 1e5), 2e7)

    def _probes(self, bracket: list[Point], crossing: Crossing, scale: Scale) -> Requests:
        """Most replications go to the crossing. Two wings give the slope and the next bracket."""
        value, centre = crossing.value, float(scale.position(crossing.value))
        nearest = min(bracket, key=lambda each: abs(each.at - value))
        spread = nearest.mcse * math.sqrt(nearest.replications)
        worth = min((spread / crossing.error) ** 2, sum(each.replications for each in bracket))
        excess = (crossing.upper - crossing.lower) / 2 / self._allowed(value)
        wanted = min(worth * min(max(1.2 * excess**2, 1.25), _MOST_GROWTH), self._most_replications)

        on_wing = _in_hundreds(wanted / 4)
        slope = abs(bracket[-1].value - bracket[0].value) / 2
        reach = max(_WING * spread / math.sqrt(on_wing) / slope, 0.04)
        positions = [centre - reach, centre + reach]
        if abs(centre) > reach:
            positions.append(0)  # halves the bracket, however poor the fit
        requests = {self._rounded(scale, each, reach): on_wing for each in positions}
        made = {each.at: each.replications for each in bracket}
        shares = {self._rounded(scale, centre, reach): 1.0}
        if self.whole and value % 1:
            shares = {math.floor(value): 1 - value % 1, math.ceil(value): value % 1}
        for at, share in shares.items():
            requests[at] = max(made.get(at, 0) + _in_hundreds(share * (wanted - worth)), on_wing)
        return requests

    def _rounded(self, scale: Scale, position: float, reach: float) -> float:
        """The value at a position, with the digits that matter at a distance of `reach`."""
        value = scale.value(position)
        if self.whole:
            return round(value)
        if abs(position) >= 1:
            return value
        span = scale.value(position + reach / 2) - scale.value(position - reach / 2)
        rounded = round(value, -math.floor(math.log10(span / 10))) + 0.0
        return min(max(rounded, scale.low), scale.high)


def _has_value(point: Point) -> bool:
    return point.used >= _FEWEST_USED and math.isfinite(point.value + point.mcse)


def _is_share(point: Point) -> bool:
    """Whether the error is that of a mean of zeros and ones."""
    variance = point.value * (1 - point.value) / point.used
    return math.isclose(point.mcse**2, variance, rel_tol=2 / point.used, abs_tol=1e-18)


def _turn(points: list[Point]) -> list[Point]:
    """The two points of the surest rise and the two of the surest fall, if there are both."""

    def rise(pair: tuple[Point, Point]) -> float:
        return (pair[1].value - pair[0].value) / math.hypot(pair[0].mcse, pair[1].mcse)

    pairs = list(itertools.combinations(points, 2))
    if not pairs:
        return []
    rising, falling = max(pairs, key=rise), min(pairs, key=rise)
    return [*rising, *falling] if min(rise(rising), -rise(falling)) > _TURN else []


def _in_hundreds(replications: float) -> int:
    return max(100 * math.ceil(replications / 100), _FIRST_REPLICATIONS)
