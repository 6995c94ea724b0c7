"""A measure against each parameter that the scenarios vary, and its rate in n."""

from collections import defaultdict
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from ruinlab_scheduler import Subject

from .._printing.grid import Cell
from .._printing.pivot import phrases, records
from .._style import is_geometric
from . import canvas
from .canvas import Plot, Z
from .captions import element_title, share, spread

MOST_PARAMETERS = 4


class _Run(NamedTuple):
    """Scenarios that differ in one parameter, and in those that move with it."""

    title: str
    values: dict[str, float]


def trend_plots(subject: Subject) -> Iterator[Plot]:
    if subject.is_pointwise:
        return
    points = subject.points(subject.measure).dropna(subset="value")
    for name, runs in list(_runs(subject).items())[:MOST_PARAMETERS]:
        elements = points.groupby("scenario")["element"].unique()
        every = [(run, element) for run in runs for element in _elements_of(run, elements)]
        if every:
            yield _plot(subject, name, points, every)


def fitted_rate(n: Any, value: Any, mcse: Any) -> tuple[float, float, float]:
    """The least-squares line of log value on log n: slope, the slope's error, and intercept."""
    x, y = np.log(n), np.log(value)
    weights = (x - x.mean()) / np.sum((x - x.mean()) ** 2)
    slope = weights @ y
    return slope, np.linalg.norm(weights * mcse / value).item(), y.mean() - slope * x.mean()


def _elements_of(run: _Run, elements: "pd.Series[Any]") -> list[int]:
    return sorted(
        {
            element
            for scenario in run.values
            if scenario in elements.index
            for element in elements[scenario]
        }
    )


def _runs(subject: Subject) -> dict[str, list[_Run]]:
    """By parameter, n first. Labels that use one simulator can share a run."""
    scenarios, families = subject.scenarios, defaultdict(list)
    for scenario in subject.labels:
        families[scenarios[scenario].simulator].append(scenario)
    runs: dict[str, list[_Run]] = defaultdict(list)
    for rows in families.values():
        varied = pd.DataFrame(subject.varied(rows), index=rows)
        covered: set[str] = set()
        for name in sorted(varied.select_dtypes("number").columns, key=lambda name: name != "n"):
            if name not in covered:
                companions = _moving_with(varied, name)
                covered |= set(companions)
                runs[name] += _runs_along(subject, varied, name, companions)
    return {name: runs[name] for name in sorted(runs, key=lambda name: name != "n") if runs[name]}


def _moving_with(varied: pd.DataFrame, name: str) -> list[str]:
    """The parameters whose values pair off one to one with this one's, itself included."""
    count = varied[name].nunique(dropna=False)
    return [
        other
        for other in varied.columns
        if varied[other].nunique(dropna=False)
        == count
        == len(varied[list({name, other})].drop_duplicates())
    ]


def _runs_along(
    subject: Subject, varied: pd.DataFrame, name: str, companions: list[str]
) -> list[_Run]:
    scenarios, others = subject.scenarios, varied.drop(columns=companions)
    groups: dict[str, dict[str, float]] = defaultdict(dict)
    titles = {}
    # A parameter that differs only between labels adds nothing to them.
    by_label = others.groupby([np.array([scenarios[scenario].label for scenario in others.index])])
    telling = [name for name in others.columns if by_label[name].nunique(dropna=False).max() > 1]
    for scenario, value, settings in zip(varied.index, varied[name], records(others), strict=True):
        if np.isfinite(value):
            groups[repr(settings)][scenario] = value
            titles[repr(settings)] = phrases({name: settings[name] for name in telling})
    several = len({scenarios[scenario].label for scenario in subject.labels}) > 1
    runs = []
    for key, values in groups.items():
        labels = dict.fromkeys(scenarios[scenario].label for scenario in values) if several else {}
        if len(set(values.values())) > 1:
            runs.append(_Run(canvas.joined(" and ".join(labels), *titles[key]), values))
    return runs


def _plot(subject: Subject, name: str, points: pd.DataFrame, every: list[tuple[_Run, int]]) -> Plot:
    shown, as_rate = spread(every), name == "n" and subject.is_error
    parts = [
        points[points["scenario"].isin(run.values) & (points["element"] == element)]
        for run, element in shown
    ]
    titles = [
        canvas.joined(run.title, element_title(subject, part["label"].iloc[0], element))
        for (run, element), part in zip(shown, parts, strict=True)
    ]
    figure, panels = canvas.panels(titles, name, f"{subject.measure} of {subject.name}")
    for axes, (run, _), part in zip(panels, shown, parts, strict=True):
        _draw(
            axes, subject, part.assign(x=part["scenario"].map(run.values)).sort_values("x"), as_rate
        )
    labels = pd.concat(parts)["label"].unique()
    canvas.add_legend(
        figure, {label: canvas.key(canvas.colour(subject, label), marker="o") for label in labels}
    )
    caption = f"The {subject.measure} against {name}, with 95% Monte Carlo intervals."
    if as_rate:
        caption += (
            " Each line is fitted on log axes; its slope is the rate, with its Monte Carlo error."
        )
    return Plot(
        f"{subject.measure}-{name}", figure, caption + share(len(shown), len(every), "panels")
    )


def _draw(axes: Axes, subject: Subject, points: pd.DataFrame, as_rate: bool) -> None:
    xs, values = points["x"].to_numpy(np.float64), canvas.finite(points["value"])
    if np.isnan(values).all():
        canvas.say_empty(axes)
        return
    positive = np.nanmin(values) > 0
    as_rate = as_rate and positive and xs.min() > 0
    for label in subject.outputs:
        mine = (points["label"] == label).to_numpy() & ~np.isnan(values)
        x, y, mcse = xs[mine], values[mine], canvas.finite(points["mcse"])[mine]
        colour, fitted = canvas.colour(subject, label), as_rate and len(set(x)) > 1
        # An error's interval must stay above 0 to have a place on a log axis.
        below = np.minimum(Z * mcse, 0.9 * y) if subject.is_error else Z * mcse
        axes.errorbar(x, y, [below, Z * mcse], color=colour, fmt="o" if fitted else "o-", lw=1.1)
        if fitted:
            slope, error, level = fitted_rate(x, y, mcse)
            words = f"slope {Cell(slope, error).text}"
            axes.plot(x, np.exp(level + slope * np.log(x)), color=colour, lw=1.1, label=words)
    if as_rate or (subject.is_error and positive and np.nanmax(values) > 15 * np.nanmin(values)):
        canvas.use_log(axes, "y")
    if as_rate or is_geometric(np.unique(xs)):
        canvas.use_log(axes, "x")
    canvas.mark_values(axes, xs)
    if axes.get_legend_handles_labels()[1]:
        axes.legend(
            fontsize=8, handlelength=0, labelspacing=0.2, borderpad=0, labelcolor="linecolor"
        )
