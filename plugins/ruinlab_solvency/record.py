"""The dates of the claims, and their counts by period."""

import math
import warnings
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from ruinlab_core import Floats, InputError, finite_column

YEAR = 365.25
MONTH = YEAR / 12
FEWEST_CLAIMS = 20
FEWEST_PERIODS = 10
MOST_YEARS = 200


class Counts(NamedTuple):
    """Claims in consecutive periods. Times are in years, and 0 is the middle of the record."""

    counts: Floats
    middles: Floats
    width: float

    def terms(self, waves: int = 1) -> Floats:
        """`terms_at`, averaged over each period. A quarter flattens the season by a tenth."""
        flattening = np.sinc(self.width * np.repeat(np.arange(waves + 1), 2)[1:])
        terms: Floats = terms_at(self.middles, waves) * flattening
        return terms


@dataclass(frozen=True)
class Record:
    """Days since the first claim, in the order given, and the step to which they are rounded."""

    days: Floats
    step: float

    @classmethod
    def of(cls, time: Floats, resolution: float) -> Self:
        time = finite_column(time, "time", at_least=FEWEST_CLAIMS)
        dates = np.unique(time)
        gaps, span = np.diff(dates), dates[-1] - dates[0]
        if not 0.9 * YEAR <= span <= MOST_YEARS * YEAR:
            raise InputError(
                f"column time spans {span:,.6g} days, but must span 1 to {MOST_YEARS} years. "
                "Give dates or days, or use solvency.steady_capital without them."
            )
        step = _rounding_step(gaps, resolution)
        if step > 3 * MONTH:
            raise InputError(
                f"column time is rounded to {step:.0f} days, which hides busy spells and seasons. "
                "Give dates to the quarter or finer, or use solvency.steady_capital without them."
            )
        _check_gaps(dates, len(time))
        return cls(time - dates[0], step)

    @property
    def years(self) -> float:
        return float(self.days.max()) / YEAR

    @property
    def moments(self) -> Floats:
        """Each claim's time in years from the middle of the record."""
        return self.days / YEAR - self.years / 2

    def counted(self, days: float, *, backwards: bool = False) -> Counts:
        """Whole periods of at least `days`, from the first claim or back from the last.

        That claim is left out, since it chose where the periods begin. With dates coarser than a
        day its whole week, month or quarter is left out, which the record may cover only in part.
        """
        elapsed = self.days.max() - self.days if backwards else self.days
        if self.step == 1:
            steps, start = np.floor(np.delete(elapsed, elapsed.argmin())), 0.0
        else:
            steps, start = np.round(elapsed / self.step) - 1, self.step / 2
        length = math.ceil(days / self.step)
        periods, width = int(steps.max() // length), length * self.step
        if periods < FEWEST_PERIODS:
            raise InputError(
                f"column time covers {periods} whole periods of {width:.0f} days, but must cover "
                f"{FEWEST_PERIODS}. Give a longer record, or finer dates."
            )
        counts = np.bincount((steps[steps >= 0] // length).astype(np.intp))[:periods].astype(float)
        middles = (start + (np.arange(periods) + 0.5) * width) / YEAR - self.years / 2
        if backwards:
            return Counts(counts[::-1].copy(), -middles[::-1], width / YEAR)
        return Counts(counts, middles, width / YEAR)


def terms_at(moments: Floats, waves: int = 1) -> Floats:
    """A column for the trend, then a cosine and a sine for one to `waves` cycles a year."""
    angles = [2 * np.pi * cycles * moments for cycles in range(1, waves + 1)]
    return np.column_stack([moments, *(wave(x) for x in angles for wave in (np.cos, np.sin))])


def _rounding_step(gaps: Floats, resolution: float) -> float:
    """A day, or the coarser step that is given or that the dates show. Months are mean months."""
    step = max(resolution, 1.0)
    if np.all(np.abs(gaps / MONTH - np.round(gaps / MONTH)) < 0.12) and gaps.min() >= 28:
        step = max(step, MONTH * np.gcd.reduce(np.round(gaps / MONTH).astype(int)))
    elif np.all(gaps % 7 == 0):
        step = max(step, 7.0 * np.gcd.reduce((gaps // 7).astype(int)))
    return float(MONTH * round(step / MONTH) if step > 28 else step)


def _check_gaps(dates: Floats, claims: int) -> None:
    """A placeholder such as 1900-01-01 would pass for a long quiet spell."""
    before = int(np.diff(dates).argmax())
    gap, span = dates[before + 1] - dates[before], dates[-1] - dates[0]
    found = (
        f"no claim for {gap / YEAR:.1f} of its {span / YEAR:.1f} years, from day "
        f"{dates[before]:,.0f} to day {dates[before + 1]:,.0f}"
    )
    cure = "Correct or remove any mistaken or placeholder date."
    if gap > max(span / 2, YEAR):
        raise InputError(f"column time has {found}. {cure}")
    if gap > max(30 * (span - gap) / claims, YEAR):
        warnings.warn(f"The record has {found}, which is taken for a quiet spell. {cure}")
