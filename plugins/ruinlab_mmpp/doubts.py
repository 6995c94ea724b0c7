"""Warns when something other than regimes would give the fitted states."""

import math
import warnings

import numpy as np

from ruinlab_core import Floats

from . import kernels
from .climbing import Point
from .model import generator_of
from .observations import Observations

_FEWEST_SPELLS = 6
_FEWEST_EVENTS_IN_A_SPELL = 2
_MANY_TIES = 0.1
# The level of the tests of a trend and of a season, and its quantile of χ² with 1 degree.
_FALSE_ALARMS = 0.005
_TREND_CRITICAL = 7.88
# How far the logarithm of the intensity may rise over the record, and the integral of each rise.
_RISES = np.linspace(-20, 20, 800)
_LOG_INTEGRALS = np.log(np.sinh(_RISES / 2) / (_RISES / 2))
_FREQUENCIES_PER_CYCLE = 4
_FEWEST_CYCLES = 2

_TREND = (
    "The events have a trend, which this model lacks and can take for regimes. "
    "Use solvency.arrivals, which fits a trend as well."
)


def warn_of_doubts(point: Point, data: Observations, time: Floats, resolution: float) -> None:
    if len(point.model.intensity) > 1 and (doubt := _first_doubt(point, data, time, resolution)):
        warnings.warn(doubt)


def _first_doubt(point: Point, data: Observations, time: Floats, resolution: float) -> str | None:
    steps = np.diff(time)
    if np.mean(steps == 0) > _MANY_TIES and (step := steps[steps > 0].min()) > 2 * resolution:
        return (
            f"Many times are tied, and the others are at least {step:g} apart. Rounding looks "
            f"like regimes: set resolution to the step of the rounding, not {resolution:g}."
        )
    spells = _spells(point)
    if spells.sum() * _FEWEST_EVENTS_IN_A_SPELL > len(time):
        return (
            "The state changes about as often as events come, so the states are kinds of events "
            "and not regimes. Try fewer states, or another severity."
        )
    trend = _trend_statistic(data.gaps)
    support, residuals = _on_times_alone(point, data.gaps)
    if trend > _TREND_CRITICAL and trend - math.log(len(steps)) > support:
        return _TREND
    if support < 0 and data.claims is None:
        return (
            "One state has a smaller bic, so these states may be no more than chance. "
            "Choose their number with mmpp.select."
        )
    if spells.min() < _FEWEST_SPELLS:
        return (
            f"There are too few switches: a state is entered fewer than {_FEWEST_SPELLS} times. "
            "Intervals are then too short, and a trend, a season or one lasting change would "
            "look the same."
        )
    starts = (time[:-1] - time[0]) / data.unit
    centred = starts - starts.mean()
    if (centred @ residuals) ** 2 > _TREND_CRITICAL * (centred @ centred):
        return _TREND
    if period := _period(starts, residuals, resolution / data.unit):
        return (
            f"The events have a season, of about {float(f'{period * data.unit:.2g}'):g} units of "
            "time, which this model lacks and can take for regimes. Use solvency.arrivals, which "
            "fits a yearly season as well."
        )
    return None


def _spells(point: Point) -> Floats:
    """The expected number of stays in each state."""
    entries: Floats = (point.model.rates * point.expected.exposure).sum(axis=0)
    return entries + point.expected.posterior[:, 0]


def _trend_statistic(gaps: Floats) -> float:
    """Twice the gain in log-likelihood of an exponential trend over a steady Poisson process."""
    times = np.cumsum(gaps)
    centre = times.mean() / times[-1] - 0.5
    return 2 * (len(gaps) - 1) * float((_RISES * centre - _LOG_INTEGRALS).max())


def _on_times_alone(point: Point, gaps: Floats) -> tuple[float, Floats]:
    """By how much the fit lowers the BIC of a steady Poisson process, and each gap's residual.

    Under the model, minus the logarithm of the chance of so long a gap, given the earlier ones, is
    a standard exponential variable. The residual is that less 1, so residuals are white noise.
    """
    model, moves, count = point.model, point.expected.moves, len(gaps) - 1
    # `moves` leaves out the slowest decay.
    decay = np.linalg.eigvals(generator_of(model.rates) - np.diag(model.intensity)).real.max()
    value, _, before, _ = kernels.smooth(
        moves, np.ones_like(point.densities), model.intensity, model.initial
    )
    # In units of the mean gap, a steady process has the log-likelihood −count.
    gain = value + decay * count + count
    residuals = -np.log(np.einsum("ik,ijk->k", before, moves)) - decay * gaps - 1
    return 2 * gain - (len(model.intensity) ** 2 - 1) * math.log(count), residuals[1:]


def _period(starts: Floats, residuals: Floats, resolution: float) -> float | None:
    """The period of the highest peak of the residuals' periodogram, if it is too high for noise.

    The times at which the gaps start, the resolution and the result are in units of the mean gap.
    """
    # Bins of whole steps, because the rounding itself would otherwise show as a period.
    width = resolution * math.ceil(1 / resolution) if resolution else 1.0
    sums = np.bincount(((starts + resolution / 2) / width).astype(np.intp), residuals)
    size = 1 << (_FREQUENCIES_PER_CYCLE * len(sums) - 1).bit_length()
    first = math.ceil(_FEWEST_CYCLES * size / len(sums))
    # Spreading rounded times evens out the gaps, but not their sums over a bin.
    noise = max(residuals @ residuals, len(residuals))
    powers = np.abs(np.fft.rfft(sums, size)[first:]) ** 2 / noise
    # Each power is about a standard exponential variable.
    if powers.max(initial=0) <= math.log(len(sums) / _FALSE_ALARMS):
        return None
    return size * width / (first + int(powers.argmax()))
