"""Pictures of the data themselves, for the report: claims over time, their tail, other columns."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from ruinlab_core import Floats

from .._style import Figure
from .._tables.building import Data
from .._tables.cells import Kind
from .._tables.choosing import TIME_NAMES
from .._tables.headers import Topic, topic_of
from .._tables.periods import DAYS_IN, Periods, rounding_of
from .plots import MOST_VECTOR_POINTS, plain_ticks

FEWEST_FOR_A_TAIL = 20
_MOST_POINTS = 400
_MOST_BARS = 70


class Picture(NamedTuple):
    figure: Figure
    caption: str


class Claims(NamedTuple):
    amounts: Floats
    dates: np.ndarray | None
    label: str


def claims_in(data: Data) -> Claims | None:
    """The estimator's `claims`, or else the one column of amounts that its columns come from."""
    fed = data.columns.get("claims")
    if fed is not None and fed.dtype.kind == "f" and not data.per:
        label = data.labels["claims"] if fed.ndim == 1 else f"sum of {data.labels['claims']}"
        amounts = fed if fed.ndim == 1 else fed.sum(axis=1)
        aligned = data.dates is not None and len(data.dates) == len(amounts)
        return Claims(amounts, data.dates if aligned else None, label)
    rows = data.before_periods
    numbers = [column for column in rows.values if column.kind is Kind.NUMBER]
    if len(numbers) == 1 and (data.per or topic_of(numbers[0].header) is Topic.AMOUNT):
        return Claims(rows.values[numbers[0]], rows.dates, numbers[0].header or str(numbers[0]))
    return None


def pictures(data: Data) -> Iterator[Picture]:
    claims = claims_in(data)
    timed = any(name in TIME_NAMES for name in data.columns)
    dates = claims.dates if claims else data.dates if timed else None
    if dates is not None:
        yield _over_time(dates, claims)
    if claims and np.sum(claims.amounts > 0) >= FEWEST_FOR_A_TAIL:
        yield _tail(np.sort(claims.amounts[claims.amounts > 0])[::-1], claims.label)
    if dates is None or data.per:
        yield from _columns(data)


def _over_time(dates: np.ndarray, claims: Claims | None) -> Picture:
    span = np.ptp(dates) / np.timedelta64(1, "D")
    finest = rounding.days if (rounding := rounding_of(dates)) else 0
    fitting = (p for p, days in DAYS_IN.items() if days >= finest and span / days < _MOST_BARS)
    per = next(fitting, "year")
    periods = Periods(dates, per)
    figure = Figure(figsize=(9, 4.6 if claims else 2.6), layout="constrained")
    counts, *below = figure.subplots(2 if claims else 1, sharex=True, squeeze=False)[:, 0]
    widths = 0.88 * (periods.ends - periods.starts)
    counts.bar(periods.starts, periods.counts, widths, align="edge")
    counts.axhline(periods.counts.mean(), color="C1", linewidth=1)
    counts.set_ylabel(f"{'claims' if claims else 'rows'} a {per}")
    counts.yaxis.set_major_locator(MaxNLocator(5, integer=True))
    caption = f"Counts by {per}, with their mean. The first and the last {per} may be incomplete."
    if claims:
        _scatter(below[0], dates, claims.amounts)
        logarithmic = 0 < 100 * claims.amounts.min() < claims.amounts.max()
        below[0].set(ylabel=claims.label, yscale="log" if logarithmic else "linear")
        caption += " Below, each claim at its date."
    plain_ticks(figure)
    return Picture(figure, caption)


def tail_statistics(largest_first: Floats) -> tuple[np.ndarray, Floats, Floats]:
    """For numbers k of largest values: k, their mean excess over the next, and Hill's estimate."""
    k = np.unique(np.geomspace(5, len(largest_first) - 1, _MOST_POINTS).round().astype(int))
    excess, hill = (np.cumsum(x)[k - 1] / k - x[k] for x in (largest_first, np.log(largest_first)))
    return k, excess, hill


def _tail(amounts: Floats, label: str) -> Picture:
    k, excess, hill = tail_statistics(amounts)
    figure = Figure(figsize=(9, 5.8), layout="constrained")
    (mean_excess, index), (exponential, pareto) = figure.subplots(2, 2)
    mean_excess.plot(amounts[k], excess, ".", markersize=3)
    mean_excess.set(title="Mean excess", xlabel=f"threshold of {label}", ylabel="mean excess")
    mean_excess.set_ylim(bottom=0)

    k, hill = (each[k <= max(len(amounts) // 2, 10)] for each in (k, hill))
    index.plot(k, hill, linewidth=1.2)
    index.fill_between(k, *(hill * (1 + z / np.sqrt(k)) for z in (-1.96, 1.96)), alpha=0.2)
    index.set(title="Tail index (Hill)", xlabel="k, the number of largest claims", ylabel="ξ")
    index.set(xscale="log", ylim=(0, None))

    ranks = np.unique(np.geomspace(1, len(amounts), _MOST_POINTS).round().astype(int))
    quantiles = -np.log(ranks / (len(amounts) + 1))
    for axes, law, scale in ((exponential, "Exponential", "linear"), (pareto, "Pareto", "log")):
        axes.plot(quantiles, amounts[ranks - 1], ".", markersize=3)
        axes.set(title=f"{law} QQ plot", xlabel="exponential quantile", ylabel=label, yscale=scale)
    ends = np.array([0, quantiles[0]])
    line = amounts[-1] + (amounts.mean() - amounts[-1]) * ends
    exponential.plot(ends, line, color="C1", linewidth=1)
    plain_ticks(figure)
    return Picture(
        figure,
        f"The tail of the {len(amounts):,} positive amounts. An exponential tail has a level mean "
        "excess, and follows the line of the left QQ plot. A Pareto tail has a rising mean excess, "
        "a tail index ξ that is level in k, and a straight right QQ plot of slope ξ. The variance "
        "is infinite from ξ = 0.5, and the mean from ξ = 1. Hill's estimate and its 95% band "
        "assume a Pareto tail: it is positive for light tails too, and then rises with k.",
    )


def _columns(data: Data) -> Iterator[Picture]:
    """y against x if there are both, and else each column in its order and as a histogram."""
    numbers = {name: each for name, each in data.columns.items() if each.dtype.kind == "f"}
    x, y = numbers.get("x"), numbers.get("y")
    if x is not None and y is not None and x.ndim == 1 and x.shape == y.shape:
        figure = Figure(figsize=(9, 3.6), layout="constrained")
        _scatter(axes := figure.add_subplot(xlabel=data.labels["x"], ylabel=data.labels["y"]), x, y)
        plain_ticks(figure)
        yield Picture(figure, "Each row of the data.")
        return
    if shown := [name for name in numbers if name not in TIME_NAMES][:4]:
        figure = Figure(figsize=(9, 2.5 * len(shown)), layout="constrained")
        panels = figure.subplots(len(shown), 2, squeeze=False, width_ratios=(2, 1))
        for name, (axes, histogram) in zip(shown, panels, strict=True):
            values = numbers[name]
            dates = (
                data.dates if data.dates is not None and len(data.dates) == len(values) else None
            )
            _scatter(axes, np.arange(1, len(values) + 1) if dates is None else dates, values)
            axes.set(xlabel="row" if dates is None else "", ylabel=data.labels[name])
            histogram.hist(values.ravel(), bins=30)
            histogram.set(xlabel=data.labels[name], ylabel=f"{data.per or 'row'}s")
            histogram.locator_params(axis="x", nbins=3)
        plain_ticks(figure)
        yield Picture(
            figure, f"What the estimator was given: one value for each {data.per or 'row'}."
        )


def _scatter(axes: Axes, x: np.ndarray, y: np.ndarray) -> None:
    many = y.size > MOST_VECTOR_POINTS / 5
    axes.plot(x, y, ".", markersize=2 if many else 3.5, alpha=0.7, rasterized=many)
