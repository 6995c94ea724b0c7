"""One measure in every scenario, with its Monte Carlo interval and its nominal value."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from ruinlab_core.measures import Measure

from .._style import Figure
from . import canvas
from .canvas import Plot
from .view import View

_MOST_NAMED_ROWS = 40
_MOST_BARS = 300


def overview_plots(view: View) -> Iterator[Plot]:
    for measure in view.subject.plotted:
        points = view.points(measure)
        placed = ~np.isnan(canvas.finite(points["value"]))
        if placed.any():
            plot = _plot(view, measure, points[placed])
            lost = f" Not drawn: {(~placed).sum():,} values that are not finite."
            yield plot if placed.all() else plot._replace(caption=plot.caption + lost)


def _plot(view: View, measure: Measure, points: pd.DataFrame) -> Plot:
    points = points.assign(place=points.groupby(["scenario", "element"], sort=False).ngroup())
    named = points["place"].max() < _MOST_NAMED_ROWS
    figure, axes = (_named_rows if named else _numbered)(view, measure, points)
    side = "x" if named else "y"
    if canvas.is_size(measure) and canvas.spans_decades(points["value"]):
        canvas.use_log(axes, side)
    keys = canvas.method_keys(view.colours, points["method"], marker="o", linestyle="")
    canvas.add_legend(figure, keys | canvas.draw_nominal(axes, points["nominal"], side))
    bars = ", with 95% Monte Carlo intervals" if named or len(points) <= _MOST_BARS else ""
    return Plot(measure.name, figure, f"The {measure.name} in every scenario{bars}.")


def _named_rows(view: View, measure: Measure, points: pd.DataFrame) -> tuple[Figure, Axes]:
    firsts, places = points.drop_duplicates("place"), points.groupby("place")
    offsets = (places.cumcount() + 0.5) / places["method"].transform("size") - 0.5
    height = 1.3 + len(firsts) * max(0.24, 0.085 * places.size().max())
    figure = Figure(figsize=(8.5, height), layout="constrained")
    axes = figure.add_subplot(xlabel=f"{measure.name} of {view.name}")
    for method, mine in points.groupby("method", sort=False):
        y, colour = mine["place"] + 0.7 * offsets[mine.index], view.colours[str(method)]
        reach = canvas.reach(measure, mine["value"], mine["mcse"])
        axes.errorbar(mine["value"], y, xerr=reach, color=colour, fmt="o", lw=1.1)
    names = map(view.title, firsts["scenario"], firsts["element"])
    canvas.name_ticks(axes.yaxis, [canvas.wrapped(name, 64, 2) for name in names])
    axes.set_ylim(len(firsts) - 0.5, -0.5)
    return figure, axes


def _numbered(view: View, measure: Measure, points: pd.DataFrame) -> tuple[Figure, Axes]:
    figure = Figure(figsize=(10, 3.8), layout="constrained")
    things = "scenarios and elements" if (points["element"] != "").any() else "scenarios"
    axes = figure.add_subplot(
        xlabel=f"{things}, in the order of the table", ylabel=f"{measure.name} of {view.name}"
    )
    for method, mine in points.groupby("method", sort=False):
        x, colour = mine["place"] + 1, view.colours[str(method)]
        if len(points) <= _MOST_BARS:
            reach = canvas.reach(measure, mine["value"], mine["mcse"])
            axes.errorbar(x, mine["value"], reach, color=colour, fmt="o", lw=1)
        else:
            axes.plot(x, mine["value"], ".", color=colour, markersize=3, alpha=0.5, rasterized=True)
    return figure, axes
