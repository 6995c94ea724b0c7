"""Outputs along a grid: the mean curve, its quantile band and the truth; maps in two dimensions."""

from collections.abc import Iterator
from functools import partial
from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import Normalize

from ruinlab_core import Floats
from ruinlab_core.measures import MEASURES
from ruinlab_core.values.canonical import as_written
from ruinlab_scheduler import Details, Output

from . import canvas
from .canvas import Keys, Plot
from .panels import Frame, Panel, paneled
from .view import View

_FIRST = f"from the first {Details.MOST_DRAWS:,} replications at most"
_Place = tuple[str, str, list[str]]
"""A scenario, an element of the other dimensions, and the methods that have it there."""


class _Curve(NamedTuple):
    x: Floats
    middle: Floats
    low: Floats
    high: Floats
    target: Floats
    """The truth or the nominal level, at each point."""


def curve_plots(view: View) -> Iterator[Plot]:
    if (over := view.subject.over) == "none":
        return
    flat = [each for each in view.methods if _grid(_output(view, each)).shape[1:] == (2,)]
    lines = [each for each in view.methods if each not in flat]
    for name in ("mean", "coverage", "rejection"):
        panels = [Panel(view.title(*p[:2]), p, p[1]) for p in _places(view, name, lines)]
        if name == "mean":
            kind, y = "curves", view.name
            caption = f"The mean curve and its 5% to 95% band, {_FIRST}."
            caption += " The axis may cut off wild points."
        else:
            kind, y = f"pointwise-{name}", f"{name} of {view.name}"
            caption = f"The {name} at each point, with its 95% Monte Carlo band."
        yield from paneled(kind, caption, panels, partial(_draw, view, name), Frame(over, y))
    yield from _maps(view, flat)


def _output(view: View, method: str) -> Output:
    return view.subject.outputs[view.subject.methods[method]]


def _grid(output: Output) -> Floats:
    """Numbers, points in a plane, or failing those positions from 0."""
    points = np.array(output.coordinates.get(output.over, []))
    if points.dtype.kind not in "if" or not points.size or points.shape[1:] > (2,):
        return np.arange(output.sizes[output.over], dtype=np.float64)
    return points[:, 0] if points.shape[1:] == (1,) else points


def _elements(view: View, method: str) -> list[str]:
    """The names of a method's curves: those of the elements of a measure that is averaged."""
    return view.subject.elements(view.subject.methods[method], MEASURES["bias"])


def _places(view: View, measure: str, methods: list[str]) -> list[_Place]:
    able = {m: _elements(view, m) for m in methods if _output(view, m).allows(MEASURES[measure])}
    lines = view.subject.points[["scenario", "element", "method"]]
    wanted = set() if view.subject.is_pointwise else set(lines.itertuples(index=False, name=None))
    places: dict[tuple[str, str], list[str]] = {}
    for scenario, present in view.scenarios.items():
        for method in present:
            for element in able.get(method, ()):
                if not wanted or (scenario, element, method) in wanted:
                    places.setdefault((scenario, element), []).append(method)
    return [(*place, present) for place, present in places.items()]


def _curve(view: View, measure: str, scenario: str, element: str, method: str) -> _Curve:
    output, details = _output(view, method), view.details(scenario, method)
    if measure == "mean":
        values, truth, _, _ = details.draws()
        band = np.nanquantile(canvas.finite(values), [0.05, 0.95], axis=0)
        arrays = [np.nanmean(values, axis=0), *band, np.nanmean(truth, axis=0)]
    else:
        value, mcse, nominal = details.pointwise(MEASURES[measure])
        below, above = canvas.reach(MEASURES[measure], value, mcse)
        arrays = [value, value - below, value + above, np.full_like(value, nominal)]
    shaped = np.reshape(arrays, (len(arrays), *output.sizes.values()))
    along = np.moveaxis(shaped, 1 + list(output.sizes).index(output.over), -1)
    along = along.reshape(len(arrays), -1, output.sizes[output.over])
    return _Curve(_grid(output), *canvas.finite(along[:, _elements(view, method).index(element)]))


def _draw(view: View, measure: str, axes: Axes, place: _Place) -> Keys:
    every = {method: _curve(view, measure, *place[:2], method) for method in place[2]}
    curves = {method: curve for method, curve in every.items() if not np.isnan(curve.middle).all()}
    if not curves:
        return canvas.say_empty(axes)
    keys = canvas.method_keys(view.colours, curves)
    for method, curve in curves.items():
        colour, order = view.colours[method], np.argsort(curve.x)
        x, middle, low, high, aim = (each[order] for each in curve)
        if len(x) == 1:
            axes.vlines(x, low, high, color=colour, alpha=0.4, linewidth=6)
        axes.fill_between(x, low, high, color=colour, alpha=0.18, linewidth=0)
        axes.plot(x, middle, color=colour, lw=1.3, marker="o" if len(x) < 10 else "")
        if not np.isnan(aim).all():
            (keys["truth" if measure == "mean" else "nominal"],) = axes.plot(
                x, aim, "k--", lw=1, zorder=3, marker="_" if len(x) == 1 else ""
            )
    if measure == "mean":
        _cut_off(axes, list(curves.values()))
    _name_points(axes, _output(view, next(iter(curves))))
    return keys


def _cut_off(axes: Axes, curves: list[_Curve]) -> None:
    """Keeps a few wild points from flattening the rest."""
    drawn = np.concatenate([each for c in curves for each in (c.low, c.high, c.middle)])
    usual = np.concatenate([np.nanquantile(drawn, [0.05, 0.95]), *(c.target for c in curves)])
    low, high = np.nanmin(usual), np.nanmax(usual)
    if high > low:
        bottom, top = axes.dataLim.intervaly
        axes.set_ylim(max(bottom, low - (high - low) / 2), min(top, high + (high - low) / 2))


def _name_points(axes: Axes, output: Output) -> None:
    """A grid that is not numbers is drawn at its positions, which a few names then explain."""
    points = output.coordinates.get(output.over, [])
    if points and np.array(points).dtype.kind not in "if":
        step = -(-len(points) // 4)
        words = [
            canvas.wrapped(as_written(p), 8, 1) * (i % step == 0) for i, p in enumerate(points)
        ]
        canvas.name_ticks(axes.xaxis, words)


def _maps(view: View, methods: list[str]) -> Iterator[Plot]:
    panels: list[Panel[tuple[str, str, str, bool]]] = []
    for scenario, element, present in _places(view, "mean", methods):
        title = view.title(scenario, element)
        if _output(view, present[0]).has_truth:
            panels.append(Panel(f"truth: {title}", (scenario, element, present[0], True)))
        panels += [Panel(f"{m}: {title}", (scenario, element, m, False)) for m in present]
    scale, drawn = Normalize(), list[Floats]()

    def draw(axes: Axes, item: tuple[str, str, str, bool]) -> Keys:
        curve = _curve(view, "mean", *item[:3])
        drawn.append(values := curve.target if item[3] else curve.middle)
        if np.isnan(values).all():
            return canvas.say_empty(axes)
        _draw_map(axes, curve.x, values, scale)
        return {}

    frame = Frame("first coordinate", "second coordinate", shared="", height=2.6)
    caption = f"The true surface and each method's mean, {_FIRST}, on one scale of colour."
    for plot in paneled("surfaces", caption, panels, draw, frame):
        if not np.isnan(values := np.concatenate(drawn)).all():
            scale.vmin, scale.vmax = np.nanquantile(values, [0.01, 0.99])
            colours = ScalarMappable(scale)
            plot.figure.colorbar(colours, ax=plot.figure.axes, label=view.name, shrink=0.8)
        yield plot


def _draw_map(axes: Axes, points: Floats, values: Floats, scale: Normalize) -> None:
    """A full lattice is tiled, and other points are dots."""
    (x, columns), (y, rows) = (np.unique(axis, return_inverse=True) for axis in points.T)
    axes.set_box_aspect(1)
    if len(x) * len(y) != len(points) or min(len(x), len(y)) < 2:
        axes.scatter(points[:, 0], points[:, 1], c=values, norm=scale)
        return
    tiles = np.full((len(y), len(x)), np.nan)
    tiles[rows, columns] = values
    axes.grid(False)
    axes.pcolormesh(x, y, tiles, shading="nearest", rasterized=True, norm=scale)
