"""Confidence intervals for the rates and intensities, from the observed information.

Both are handled as one table: the rates, with the intensities on the diagonal.
"""

import numpy as np

from ruinlab_core import Floats, critical_value

from .climbing import Point
from .expectation import Expectation, expectation

_STEP = 1e-4
_FEWEST_EXPECTED = 0.1


def margins(point: Point, gaps: Floats, level: float) -> Floats | None:
    """The factors from the estimates up to their bounds; None if the maximum is not a peak.

    A rate that is hardly ever used is held fixed, and gets NaN.
    """
    table = point.model.rates + np.diag(point.model.intensity)
    free = _counts(table, point.expected) >= _FEWEST_EXPECTED
    slopes = []
    for cell in np.argwhere(free):
        nudge = np.ones_like(table)
        nudge[*cell] = np.exp(_STEP)
        fall = _score(point, gaps, table / nudge) - _score(point, gaps, table * nudge)
        slopes.append(fall[free] / (2 * _STEP))
    information = (np.array(slopes) + np.array(slopes).T) / 2
    if not np.isfinite(information).all() or np.linalg.eigvalsh(information)[0] <= 0:
        return None
    errors = np.full_like(table, np.nan)
    errors[free] = np.sqrt(np.linalg.inv(information).diagonal())
    with np.errstate(over="ignore"):
        factors: Floats = np.exp(critical_value(level) * errors)
    return factors


def _counts(table: Floats, expected: Expectation) -> Floats:
    """The expected numbers of switches, with those of events on the diagonal."""
    counts = table * expected.exposure
    np.fill_diagonal(counts, expected.events)
    return counts


def _score(point: Point, gaps: Floats, table: Floats) -> Floats:
    """The slopes of the log-likelihood in the logarithms of the table's elements."""
    intensity = table.diagonal().copy()
    model = point.model._replace(rates=table - np.diag(intensity), intensity=intensity)
    expected = expectation(model, gaps, point.densities)
    return _counts(table, expected) - table * expected.exposure.diagonal()[:, None]
