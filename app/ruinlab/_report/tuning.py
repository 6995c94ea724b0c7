"""A measure against each number that a method sweeps."""

from collections.abc import Iterator
from functools import partial

import numpy as np
from matplotlib.axes import Axes

from ruinlab_core import Floats
from ruinlab_core.measures import Measure

from .._style import is_geometric
from . import canvas
from .canvas import Keys, Plot
from .panels import Frame, Panel, paneled
from .view import View

_FEW_POINTS = 12


def tuning_plots(view: View) -> Iterator[Plot]:
    coverages = [measure for measure in view.subject.plotted if measure.kind == "coverage"]
    for measure in dict.fromkeys([*view.subject.leading, *coverages]):
        points = view.points(measure).dropna(subset="value")
        for key, mine in points[points["tuning"] != ""].groupby("method", sort=False):
            method, places = str(key), zip(mine["scenario"], mine["element"], strict=True)
            panels = [Panel(view.title(*place), place, place[1]) for place in places]
            names = view.details(mine["scenario"].iloc[0], method).tuned_names()
            # One axis for least errors that span decades would flatten each curve.
            apart = measure.is_error and canvas.spans_decades(mine["value"])
            for name in (name for name in names if view.name != f"{name}_used"):
                caption = (
                    f"{method}: the {measure.name} against {name}, with its 95% Monte Carlo band. "
                    "The star is the tuning in the table"
                    + (", at which other swept names are held." if len(names) > 1 else ".")
                    + " Infinite values are not drawn, and the axis may cut off the largest errors."
                    + " Each panel has its own scale." * int(apart)
                )
                log = "y" * canvas.is_size(measure)
                frame = Frame(name, f"{measure.name} of {view.name}", "" if apart else "y", log)
                draw = partial(_draw, view, measure, method, name)
                yield from paneled(f"{measure.name}-{method}-{name}", caption, panels, draw, frame)


def _draw(
    view: View, measure: Measure, method: str, name: str, axes: Axes, place: tuple[str, str]
) -> Keys:
    scenario, element = place
    profile, colour = view.details(scenario, method).profile(name, measure), view.colours[method]
    x, at = canvas.finite(profile.x), view.place(method, measure, element)
    value, mcse = canvas.finite(profile.value[:, at]), canvas.finite(profile.mcse[:, at])
    if np.isnan(value + x).all():
        return canvas.say_empty(axes)
    below, above = canvas.reach(measure, value, mcse)
    keys: Keys = {method: canvas.key(colour)}
    axes.plot(x, value, color=colour, marker="o" if len(x) <= _FEW_POINTS else "")
    axes.fill_between(x, value - below, value + above, color=colour, alpha=0.2, linewidth=0)
    (keys["in the table"],) = axes.plot(
        x[profile.chosen],
        value[profile.chosen],
        "k*",
        markersize=11,
        mec="white",
        mew=0.5,
        zorder=4,
    )
    points = view.points(measure)
    here = points[(points["scenario"] == scenario) & (points["element"] == element)]
    rivals = here[(here["method"] != method) & ~np.isnan(canvas.finite(here["value"]))]
    for rival, tuning, height in rivals[["method", "tuning", "value"]].to_numpy():
        line = axes.axhline(height, color=view.colours[rival], linestyle="--", linewidth=1.1)
        keys[f"{rival}, as in the table" if tuning else rival] = line
    if measure.is_error and len(x) > _FEW_POINTS:
        _cut_off(axes, value, below, rivals["value"].tolist())
    x = x[~np.isnan(x)]
    if is_geometric(x):
        canvas.use_log(axes, "x")
    elif (x == x.round()).all():
        axes.locator_params(axis="x", integer=True)
    canvas.mark_values(axes, x)
    return keys | canvas.draw_nominal(axes, here.loc[here["method"] == method, "nominal"], "y")


def _cut_off(axes: Axes, value: Floats, below: Floats, rivals: list[float]) -> None:
    """Cuts off the worst values, beside which the shape near the best would not show."""
    least = np.nanmin(value)
    top = max([min(np.nanmax(value), max(3 * least, 1.5 * np.nanmedian(value))), *rivals])
    bottom = min([max(least - np.nan_to_num(below[np.nanargmin(value)]), least / 2), *rivals])
    if top > bottom:
        axes.set_ylim(bottom, top + 0.04 * (top - bottom))  # or a rival's line would be the edge
