"""One measure in every scenario: coverage, rejection rates, and the error of a large study."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from ruinlab_core.measures import MEASURES
from ruinlab_scheduler import Subject

from .._style import Figure
from . import canvas
from .canvas import Plot, Z
from .captions import MOST_PANELS, element_title, scenario_title

_MOST_NAMED_ROWS = 24
_MOST_BARS = 300


def overview_plots(subject: Subject) -> Iterator[Plot]:
    large = len(subject.labels) > MOST_PANELS and not subject.is_pointwise
    own = [subject.measure] if large else []
    tests = ["rejection"] if subject.over == "none" else []
    for measure in dict.fromkeys([*own, "coverage", *tests]):
        points = subject.points(measure)
        points = points[~np.isnan(canvas.finite(points["value"]))]
        if len(points):
            yield _plot(subject, measure, points)


def _plot(subject: Subject, measure: str, points: pd.DataFrame) -> Plot:
    points = points.assign(place=points.groupby(["scenario", "element"], sort=False).ngroup())
    named = points["place"].max() < _MOST_NAMED_ROWS
    figure, axes = (_named_rows if named else _numbered)(subject, measure, points)
    keys = {
        label: canvas.key(canvas.colour(subject, label), marker="o", linestyle="")
        for label in points["label"].unique()
    }
    for level in (levels := _levels(subject, measure, points)):
        line = (axes.axvline if named else axes.axhline)(level, color="black", ls="--", lw=1)
        keys["nominal level"] = line
    if measure == "coverage":
        side = "xlim" if named else "ylim"
        low, high = getattr(axes, f"get_{side}")()
        axes.set(**{side: (low, min(high, 1 + (1 - low) / 20))})
    canvas.add_legend(figure, keys)
    bars = ", with 95% Monte Carlo intervals" if len(points) <= _MOST_BARS else ""
    caption = f"The {measure} in every scenario{bars}."
    if measure == "coverage" and not levels:
        caption += " No nominal level is drawn, for lack of a parameter named level."
    return Plot(measure, figure, caption)


def _levels(subject: Subject, measure: str, points: pd.DataFrame) -> list[float]:
    if measure != "coverage":
        return [MEASURES[measure].level] if measure == "rejection" else []
    levels = map(subject.nominal, points["label"], points["scenario"])
    return sorted({level for level in levels if not np.isnan(level)})


def _named_rows(subject: Subject, measure: str, points: pd.DataFrame) -> tuple[Figure, Axes]:
    labels, firsts = points["label"].unique(), points.drop_duplicates("place")
    places = points.groupby("place")
    offsets = (places.cumcount() + 0.5) / places["label"].transform("size") - 0.5
    height = 1.3 + len(firsts) * max(0.3, 0.1 * places.size().max())
    figure = Figure(figsize=(8.5, height), layout="constrained")
    axes = figure.add_subplot(xlabel=f"{measure} of {subject.name}", ylim=(len(firsts) - 0.5, -0.5))
    for label in labels:
        mine = points[points["label"] == label]
        y = mine["place"] + 0.7 * offsets[mine.index]
        reach = _reach(subject, measure, mine)
        axes.errorbar(
            mine["value"], y, xerr=reach, color=canvas.colour(subject, label), fmt="o", lw=1.1
        )
    names = [
        canvas.joined(scenario_title(subject, scenario), element_title(subject, label, element))
        for scenario, label, element in firsts[["scenario", "label", "element"]].to_numpy()
    ]
    canvas.name_ticks(axes.yaxis, [canvas.wrapped(name, 48, 2) for name in names])
    if _spans_decades(subject, measure, points):
        canvas.use_log(axes, "x")
    return figure, axes


def _numbered(subject: Subject, measure: str, points: pd.DataFrame) -> tuple[Figure, Axes]:
    figure = Figure(figsize=(10, 3.8), layout="constrained")
    things = "scenarios and elements of the array" if points["element"].any() else "scenarios"
    axes = figure.add_subplot(
        xlabel=f"{things}, in the study's order", ylabel=f"{measure} of {subject.name}"
    )
    for label, mine in points.groupby("label", sort=False):
        x, colour = mine["place"] + 1, canvas.colour(subject, str(label))
        if len(points) <= _MOST_BARS:
            axes.errorbar(
                x, mine["value"], _reach(subject, measure, mine), color=colour, fmt="o", lw=1
            )
        else:
            axes.plot(x, mine["value"], ".", color=colour, markersize=3, rasterized=True)
    if _spans_decades(subject, measure, points):
        canvas.use_log(axes, "y")
    return figure, axes


def _reach(subject: Subject, measure: str, points: pd.DataFrame) -> Any:
    """Below and above each value, within what the measure can be."""
    value, reach = points["value"].to_numpy(), Z * canvas.finite(points["mcse"])
    if measure in ("coverage", "rejection"):
        return np.minimum(reach, np.abs([value, 1 - value]))
    return [np.minimum(reach, 0.9 * value), reach] if subject.is_error else reach


def _spans_decades(subject: Subject, measure: str, points: pd.DataFrame) -> bool:
    is_error = subject.is_error and measure == subject.measure
    return is_error and bool(0 < 15 * points["value"].min() < points["value"].max())
