"""Poisson regression of the counts on a trend and a season: the model with one state."""

from typing import NamedTuple

import numpy as np

from ruinlab_core import Floats

from .record import Counts

# A vague normal prior keeps the fit finite where part of the year has no claims at all.
RIDGE = 0.01


class Regression(NamedTuple):
    design: Floats
    coefficients: Floats
    """The log of the claims a year, then one for each column of `terms_at`."""
    means: Floats
    log_likelihood: float
    """Without the factorials of the counts."""


def poisson_regression(periods: Counts, waves: int) -> Regression:
    counts = periods.counts
    design = np.column_stack([np.ones(len(counts)), periods.terms(waves)])
    ridge = np.diag([0.0] + [RIDGE] * (design.shape[1] - 1))
    coefficients = np.zeros(design.shape[1])
    coefficients[0] = np.log(max(counts.sum(), 0.5) / (len(counts) * periods.width))
    for _ in range(100):
        means = periods.width * np.exp(design @ coefficients)
        information = design.T @ (means[:, None] * design) + ridge
        step = np.linalg.solve(information, design.T @ (counts - means) - ridge @ coefficients)
        largest_rise = (design @ step).max()
        coefficients += step / max(largest_rise, 1)
        if np.abs(step).max() < 1e-9:
            break
    logs = np.log(periods.width) + design @ coefficients
    means = np.exp(logs)
    return Regression(design, coefficients, means, float(counts @ logs - means.sum()))


def most_waves(periods: Counts) -> int:
    """The most cycles a year that periods of this width can show."""
    return round(1 / periods.width - 1) // 2
