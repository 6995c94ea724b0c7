"""Single replications: zip plots of intervals, boxplots, and one method against another."""

from collections.abc import Iterator
from functools import partial

import numpy as np
from matplotlib.axes import Axes

from ruinlab_core import Floats
from ruinlab_core.measures import MEASURES, Measure
from ruinlab_scheduler import Details

from .._style import COLOURS
from . import canvas
from .canvas import Keys, Plot
from .panels import Frame, Panel, paneled
from .view import View

_FIRST = f"of single replications (the first {Details.MOST_DRAWS:,} at most)"
_Place = tuple[str, str, list[str]]
"""A scenario, an element, and the methods that have it there."""


def zip_plots(view: View) -> Iterator[Plot]:
    if view.subject.over != "none":
        return
    # A method's own intervals come last, and so take the place of its Wald intervals.
    levels: dict[tuple[str, str, str], float] = {}
    for name in ("coverage:wald", "coverage"):
        points = view.points(MEASURES[name]).dropna(subset="value")
        keys = points[["scenario", "element", "method"]].itertuples(index=False, name=None)
        levels |= dict(zip(keys, points["nominal"], strict=True))
    places = dict.fromkeys(key[:2] for key in levels)
    order = {scenario: place for place, scenario in enumerate(view.scenarios)}
    panels = [
        Panel(view.title(*key), (*key, levels[key]), place[1])
        for place in sorted(places, key=lambda place: order[place[0]])
        for method in view.methods
        if (key := (*place, method)) in levels
    ]
    caption = (
        f"Zip plots: the intervals {_FIRST}, less the true value, ranked by how far the "
        "estimate lies from it. If coverage is nominal, the misses begin at the dashed line. "
        "A method without limits has its 95% Wald intervals. The axis may cut off the longest."
    )
    count = len({key[2] for key in levels})
    across = count if count in (3, 4) else 4
    frame = Frame(
        f"interval of {view.name} − true value", "centile", "x", of_spreads=True, most_across=across
    )
    yield from paneled("zip", caption, panels, partial(_draw_zip, view), frame)


def _draw_zip(view: View, axes: Axes, item: tuple[str, str, str, float]) -> Keys:
    scenario, element, method, level = item
    at = view.place(method, MEASURES["mean"], element)
    value, truth, *limits = (
        x.reshape(len(x), -1)[:, at] for x in view.details(scenario, method).draws()
    )
    lower, upper = (np.where(limit == truth, 0, limit - truth) for limit in limits)
    usable = ~np.isnan(lower) & ~np.isnan(upper)
    centre = np.where(np.isnan(value), (lower + upper) / 2, value - truth)
    lower, upper, centre = lower[usable], upper[usable], centre[usable]
    ends = canvas.finite(np.concatenate([lower, upper]))
    if np.isnan(ends).all():
        return canvas.say_empty(axes)
    misses = (lower > 0) | (upper < 0)
    distance = np.abs(centre / np.where(centre > 0, centre - lower, upper - centre))
    order = np.lexsort((np.nan_to_num(distance), misses))
    left, right = min(np.nanquantile(ends, 0.002), 0), max(np.nanquantile(ends, 0.998), 0)
    lower, upper = (np.clip(x[order], 2 * left - right, 2 * right - left) for x in (lower, upper))
    edges = np.repeat(np.linspace(0, 100, len(order) + 1), 2)[1:-1]
    for colour, chosen in ((COLOURS[5], ~misses), (COLOURS[1], misses)):
        twice = np.repeat(chosen[order], 2)
        start, end = (np.repeat(each, 2)[twice] for each in (lower, upper))
        axes.fill_betweenx(edges[twice], start, end, color=colour, linewidth=0, rasterized=True)
    axes.axvline(0, color="0.2", linewidth=0.8)
    axes.set(ylim=(0, 100), **{"xlim": (left, right)} if right > left else {})
    keys: Keys = {"covers": canvas.key(COLOURS[5], lw=4), "misses": canvas.key(COLOURS[1], lw=4)}
    return keys | canvas.draw_nominal(axes, [100 * level], "y")


def box_plots(view: View) -> Iterator[Plot]:
    if not (places := _places(view)):
        return
    panels = [Panel(view.title(*place[:2]), place, place[1]) for place in places]
    what = _what(view)
    caption = f"The {what} {_FIRST}: the median, the quartiles, and whiskers from 5% to 95%."
    frame = Frame(
        f"{view.name}: {what}",
        "",
        shared="x",
        may_log="x" * (what != "error"),
        of_spreads=True,
        height=0.8 + 0.26 * max(len(place[2]) for place in places),
        most_across=3 if max(map(len, view.methods)) <= 16 else 2,
    )
    yield from paneled("boxplots", caption, panels, partial(_draw_boxes, view), frame)


def _draw_boxes(view: View, axes: Axes, place: _Place) -> Keys:
    scenario, element, methods = place
    samples = [_sample(view, scenario, element, method) for method in methods]
    if all(np.isnan(sample).all() for sample in samples):
        return canvas.say_empty(axes)
    for y, (method, sample) in enumerate(zip(methods, samples, strict=True)):
        low, first, median, third, high = np.nanpercentile(sample, [5, 25, 50, 75, 95])
        colour = view.colours[method]
        axes.plot([low, high], [y, y], color=colour, marker="|", lw=1, zorder=2)
        axes.fill_between([first, third], y - 0.3, y + 0.3, color=colour, zorder=3)
        axes.plot([median] * 2, [y - 0.3, y + 0.3], color="black", lw=1.2, zorder=4)
    canvas.name_ticks(axes.yaxis, [canvas.wrapped(method, 36, 1) for method in methods])
    axes.set_ylim(len(methods) - 0.4, -0.6)
    axes.grid(False, axis="y")
    if _what(view) == "error":
        axes.axvline(0, color="0.3", linewidth=0.8, linestyle="--")
    return {}


def pair_plots(view: View) -> Iterator[Plot]:
    """Only for estimates of a true value: other outputs are seldom worth so many panels."""
    if view.subject.best is None:
        return
    panels = [
        Panel(
            view.title(scenario, element),
            (scenario, element, [methods[0], other]),
            scenario + element,
        )
        for scenario, element, methods in _places(view)
        for other in methods[1:]
    ]
    caption = (
        f"Each method against the first, on the same samples: the {_what(view)} {_FIRST}. "
        "On the dashed line the two agree. A scenario's panels share axes, which cut off "
        "the wildest 1%."
    )
    across = 3 if len(view.methods) == 4 else 4
    frame = Frame(f"{view.name}: {_what(view)}", "", "xy", height=2.5, most_across=across)
    yield from paneled("pairs", caption, panels, partial(_draw_pair, view), frame)


def _draw_pair(view: View, axes: Axes, place: _Place) -> Keys:
    scenario, element, methods = place
    x, y = (_sample(view, scenario, element, method) for method in methods)
    count = min(len(x), len(y))
    x, y = x[:count], y[:count]
    if np.isnan(x + y).all():
        return canvas.say_empty(axes)
    axes.plot(x, y, ".", color=view.colours[methods[1]], markersize=2.5, alpha=0.5, rasterized=True)
    low, high = np.nanquantile([x, y], [0.005, 0.995])
    axes.axline((low, low), slope=1, color="black", linestyle="--", linewidth=0.8)
    if high > low:
        axes.set(xlim=(low, high), ylim=(low, high))
    axes.set(xlabel=canvas.wrapped(methods[0], 28, 2), ylabel=canvas.wrapped(methods[1], 28, 2))
    return {}


def _what(view: View) -> str:
    if view.subject.over != "none":
        return f"root mean squared error along {view.subject.over}"
    return "value" if view.subject.best is None else "error"


def _measure(view: View) -> Measure:
    """One that exactly the methods and elements with such a sample have."""
    return MEASURES["mean" if _what(view) == "value" else "bias"]


def _places(view: View) -> list[_Place]:
    points, places = view.points(_measure(view)), dict[tuple[str, str], list[str]]()
    for scenario, element, method in points[["scenario", "element", "method"]].to_numpy():
        places.setdefault((scenario, element), []).append(method)
    return [(*place, methods) for place, methods in places.items()]


def _sample(view: View, scenario: str, element: str, method: str) -> Floats:
    """One number for each replication."""
    values, truth, _, _ = view.details(scenario, method).draws()
    if _what(view) != "value":
        values = values - truth
    if (over := view.subject.over) != "none":
        axis = 1 + list(view.subject.outputs[view.subject.methods[method]].sizes).index(over)
        known = ~np.isnan(truth)
        values = np.sqrt(np.square(values).sum(axis, where=known) / known.sum(axis))
    at = view.place(method, _measure(view), element)
    return canvas.finite(values.reshape(len(values), -1)[:, at])
