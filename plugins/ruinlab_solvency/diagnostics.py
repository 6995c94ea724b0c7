"""Tests of steady Poisson arrivals and of independent amounts from one light-tailed law."""

import math
import warnings
from typing import NamedTuple

import numpy as np

from ruinlab_core import Floats

from .record import Record
from .regression import RIDGE, most_waves, poisson_regression

WARNING_LEVEL = 0.01
FINDINGS = {
    "clustering": "Claims come in busy spells or batches, so steady arrivals understate the risk",
    "trend": "The number of claims a year has a trend",
    "season": "The number of claims follows a season",
    "drift": "The amounts rise or fall over time, as with inflation",
    "spells": "The amounts are larger in some quarters than in others",
    "heavy_tail": "The amounts have a heavy tail, so claims far above the largest seen may come",
}
_MODELLED = "solvency.capital allows for this."
CURES = dict.fromkeys(FINDINGS, _MODELLED) | {
    "clustering": "solvency.capital allows for busy spells.",
    "drift": "Restate them at today's prices and terms, or use only recent years.",
    "spells": "No estimator here allows for this, so the capital may be too low.",
}


class Finding(NamedTuple):
    statistic: float
    pvalue: float


def warn_of(findings: dict[str, Finding]) -> None:
    for name, finding in findings.items():
        if finding.pvalue < WARNING_LEVEL:
            warnings.warn(f"{FINDINGS[name]} (p = {finding.pvalue:.1g}). {CURES[name]}")


def of_arrivals(record: Record) -> dict[str, Finding]:
    """Clustering, trend and season. The last two allow for clustering in their covariance."""
    from scipy.special import chdtrc, fdtrc, ndtr

    periods = record.counted(28)
    fit = poisson_regression(periods, min(2, most_waves(periods)))
    count, terms = fit.design.shape
    free = count - terms
    # Periods in which almost no claim is expected say nothing of the spread of the counts.
    means = np.maximum(fit.means, 0.05 * fit.means.mean())
    residuals = (periods.counts - fit.means) / np.sqrt(means)
    weighted = np.sqrt(fit.means)[:, None] * fit.design
    inverse = np.linalg.inv(weighted.T @ weighted + RIDGE * np.eye(terms))
    squares = max(float(residuals @ residuals), 1e-12)
    dispersion = squares / free
    bias = np.sum(weighted[1:] @ inverse * weighted[:-1]) / free
    correlation = residuals[1:] @ residuals[:-1] / squares + bias
    inflation = 1 + np.mean(1 / means) / 2
    clustering = 2 * min(
        chdtrc(free / inflation, squares / inflation), ndtr(-correlation * math.sqrt(count)), 0.5
    )

    memory = min(max(correlation, 0) * (1 + 6 / count), 0.95)
    lags = np.abs(np.subtract.outer(np.arange(count), np.arange(count)))
    middle = weighted.T @ (memory ** np.arange(count))[lags] @ weighted
    scale = max(dispersion, 1) * free / (count - np.trace(inverse @ middle))
    covariance = scale * inverse @ middle @ inverse

    def pvalue(part: slice) -> float:
        values = fit.coefficients[part]
        wald = values @ np.linalg.solve(covariance[part, part], values)
        return float(fdtrc(len(values), free * (1 - memory) / (1 + memory), wald / len(values)))

    return {
        "clustering": Finding(dispersion, float(clustering)),
        "trend": Finding(fit.coefficients[1], pvalue(slice(1, 2))),
        "season": Finding(math.hypot(*fit.coefficients[2:4]), pvalue(slice(2, None))),
    }


def of_amounts(record: Record, claims: Floats) -> dict[str, Finding]:
    """Drift, by Spearman's correlation, and spells, by the ranks' variance between quarters."""
    from scipy.special import fdtrc, ndtr

    amounts, dates, n = _centred_ranks(claims), _centred_ranks(record.days), len(claims)
    if not amounts.any():
        return {"drift": Finding(0.0, 1.0), "spells": Finding(0.0, 1.0)}
    correlation = amounts @ dates / math.sqrt((amounts @ amounts) * (dates @ dates))
    drift = Finding(float(correlation), float(2 * ndtr(-abs(correlation) * math.sqrt(n - 1))))

    rest = amounts - dates * (amounts @ dates) / (dates @ dates)
    quarters = ((record.days + (record.step - 1) / 2) // 91).astype(np.intp)
    sizes, sums = np.bincount(quarters), np.bincount(quarters, rest)
    groups = int(np.count_nonzero(sizes))
    between = np.sum(sums[sizes > 0] ** 2 / sizes[sizes > 0])
    if not 2 < groups < n:
        return {"drift": drift, "spells": Finding(0.0, 1.0)}
    ratio = between / (groups - 2) / (max(float(rest @ rest - between), 1e-12) / (n - groups))
    return {"drift": drift, "spells": Finding(ratio, float(fdtrc(groups - 2, n - groups, ratio)))}


def of_tail(claims: Floats) -> dict[str, Finding]:
    """The likelihood ratio of a Pareto tail against an exponential one."""
    from scipy.special import ndtr

    count = min(int(6 * math.sqrt(len(claims))), len(claims) // 2)
    largest = np.sort(claims)[-count - 1 :]
    excesses = largest[largest > largest[0]] - largest[0]
    if not len(excesses):
        return {"heavy_tail": Finding(0.0, 0.5)}
    slopes = np.geomspace(0.01, 1000, 60)
    shapes = np.log1p(np.outer(slopes, excesses / excesses.mean())).mean(axis=1)
    ratio = max(float(np.max(-2 * len(excesses) * (np.log(shapes / slopes) + shapes))), 0.0)
    return {"heavy_tail": Finding(ratio, float(ndtr(-math.sqrt(ratio))))}


def warn_of_batches(record: Record) -> None:
    """Warns if the claims of a week share their day more often than the weekdays explain."""
    if record.step > 1:
        return
    days = record.days.astype(np.intp)
    weeks = np.bincount(days, minlength=7 * (days.max() // 7 + 1)).reshape(-1, 7)
    # The record covers its last week only in part, which is no sign of batches.
    weeks = weeks[:-1]
    weeks = weeks[weeks.any(axis=1)][:, weeks.any(axis=0)]
    totals, shares = weeks.sum(axis=1), weeks.sum(axis=0) / weeks.sum()
    excess = np.sum((weeks * (weeks - 1) / shares).sum(axis=1) / totals - (totals - 1))
    degrees = len(shares) - 1
    noise = math.sqrt(2 * degrees * np.sum(1 - 1 / totals))
    if degrees and excess > max(2.33 * noise, 0.1 * degrees * len(weeks)):
        warnings.warn(
            "Claims come in batches on one day, but are modelled as coming singly, so the results "
            "may mislead. Sum the claims of each event into one, or set resolution if the dates "
            "are rounded."
        )


def warn_of_late_reports(record: Record) -> None:
    """Warns if the last quarter is the thinnest, and well short of even the quiet earlier ones."""
    from scipy.special import pdtr

    periods = record.counted(14, backwards=True)
    length = max(int(0.26 / periods.width), 1)
    counts, means = (
        each[len(each) % length :].reshape(-1, length).sum(axis=1)
        for each in (periods.counts, poisson_regression(periods, waves=1).means)
    )
    ratios = counts / means
    quiet = np.quantile(ratios[:-1], 0.25) * means[-1]
    thinnest = ratios.argmin() == len(ratios) - 1
    if thinnest and counts[-1] < 0.8 * quiet and pdtr(counts[-1], quiet) < 0.01:
        warnings.warn(
            f"The last quarter has {counts[-1]:,.0f} claims where {means[-1]:,.0f} are expected. "
            "If some are not yet reported, the rate and the trend are too low: leave out the "
            "incomplete months."
        )


def _centred_ranks(values: Floats) -> Floats:
    _, places, counts = np.unique(values, return_inverse=True, return_counts=True)
    ranks: Floats = (np.cumsum(counts) - counts / 2 - len(values) / 2)[places]
    return ranks
