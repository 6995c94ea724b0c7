"""A measure against each number that the scenarios vary, and an error's rate in n."""

from collections import defaultdict
from collections.abc import Iterator
from functools import partial
from typing import NamedTuple

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from ruinlab_core import Floats
from ruinlab_core.measures import Measure

from .._printing.design import Design, in_words, joined
from .._printing.grid import Cell
from .._style import is_geometric
from . import canvas
from .canvas import Keys, Plot
from .panels import Frame, Panel, paneled
from .view import View


class _Series(NamedTuple):
    """Scenarios that differ in one parameter, and in those that move with it."""

    title: str
    values: dict[str, float]


def trend_plots(view: View) -> Iterator[Plot]:
    for name, every in _series(view.design, list(view.scenarios)).items():
        for measure in view.subject.leading:
            points = view.points(measure).dropna(subset="value")
            elements = defaultdict(list)
            for scenario, element in zip(points["scenario"], points["element"], strict=True):
                elements[scenario].append(element)
            panels = [
                Panel(joined(series.title, element), (series, element), element)
                for series in every
                for element in dict.fromkeys(e for each in series.values for e in elements[each])
            ]
            as_rate = name == "n" and measure.is_error
            caption = f"The {measure.name} against {name}, with 95% Monte Carlo intervals."
            if as_rate:
                caption += " Each line is fitted on log axes. Its slope is the rate of convergence."
            frame = Frame(
                name, f"{measure.name} of {view.name}", may_log="y" * canvas.is_size(measure)
            )
            draw = partial(_draw, view, measure, points, as_rate)
            yield from paneled(f"{measure.name}-{name}", caption, panels, draw, frame)


def fitted_rate(n: Floats, value: Floats, mcse: Floats) -> tuple[float, float, float]:
    """The least-squares line of log value on log n: slope, the slope's error, and intercept."""
    x, y = np.log(n), np.log(value)
    weights = (x - x.mean()) / np.sum((x - x.mean()) ** 2)
    slope = float(weights @ y)
    return slope, np.linalg.norm(weights * mcse / value).item(), y.mean() - slope * x.mean()


def _series(design: Design, scenarios: list[str]) -> dict[str, list[_Series]]:
    """By parameter, n first. Labels that use one simulator can share a series."""
    families, found = defaultdict(list), defaultdict[str, list[_Series]](list)
    for scenario in scenarios:
        families[design.components[scenario]].append(scenario)
    for family in families.values():
        words = design.words.loc[family].drop(columns="simulator")
        words = words.loc[:, (words.nunique() > 1).to_numpy(bool)]
        numeric = design.values[words.columns].select_dtypes("number").columns
        covered: set[str] = set()
        for name in sorted(numeric, key=lambda name: name != "n"):
            if name not in covered:
                covered |= set(companions := _moving_with(words, name))
                found[name] += _along(design, name, words.drop(columns=companions))
    return {name: found[name] for name in sorted(found, key=lambda n: n != "n") if found[name]}


def _moving_with(words: pd.DataFrame, name: str) -> list[str]:
    """The parameters whose values pair off one to one with this one's, itself included."""
    codes = pd.factorize(words[name])[0]
    return [other for other in words if np.array_equal(pd.factorize(words[other])[0], codes)]  # type: ignore[misc]


def _along(design: Design, name: str, others: pd.DataFrame) -> list[_Series]:
    labels = design.words.loc[others.index, "simulator"]
    # A parameter that differs only between labels adds nothing to them.
    telling = [each for each in others.columns if others[each].groupby(labels).nunique().max() > 1]
    groups: dict[tuple[str, ...], dict[str, float]] = defaultdict(dict)
    values = design.values.loc[others.index, name]
    for scenario, value, key in zip(others.index, values, others.to_numpy().tolist(), strict=True):
        if np.isfinite(value):
            groups[tuple(key)][scenario] = value
    found, label_of = [], labels.to_dict()
    for key, members in groups.items():
        if len(set(members.values())) > 1:
            named = (
                dict.fromkeys(map(label_of.get, members)) if "simulator" in design.varying else {}
            )
            held = {n: text for n, text in zip(others.columns, key, strict=True) if n in telling}
            found.append(_Series(joined(" and ".join(map(str, named)), in_words(held)), members))
    return found


def _draw(
    view: View,
    measure: Measure,
    points: pd.DataFrame,
    as_rate: bool,
    axes: Axes,
    item: tuple[_Series, str],
) -> Keys:
    series, element = item
    points = points[points["scenario"].isin(series.values) & (points["element"] == element)]
    points = points.assign(x=points["scenario"].map(series.values).astype(float)).sort_values("x")
    xs, values = points["x"].to_numpy(), canvas.finite(points["value"])
    if np.isnan(values).all():
        return canvas.say_empty(axes)
    as_rate = bool(as_rate and np.nanmin(values) > 0 and xs.min() > 0)
    for method in view.methods:
        mine = (points["method"] == method).to_numpy() & ~np.isnan(values)
        x, y, mcse = xs[mine], values[mine], canvas.finite(points["mcse"])[mine]
        colour, fitted = view.colours[method], as_rate and len(set(x)) > 1
        reach = canvas.reach(measure, y, mcse)
        axes.errorbar(x, y, reach, color=colour, fmt="o" if fitted else "o-", lw=1.1)
        if fitted:
            slope, error, level = fitted_rate(x, y, mcse)
            words = f"slope {Cell(slope, error).text}"
            axes.plot(x, np.exp(level + slope * np.log(x)), color=colour, lw=1.1, label=words)
    if as_rate:
        canvas.use_log(axes, "y")
    if as_rate or is_geometric(np.unique(xs)):
        canvas.use_log(axes, "x")
    canvas.mark_values(axes, xs)
    if axes.get_legend_handles_labels()[1]:
        axes.legend(
            fontsize=8, handlelength=0, labelspacing=0.2, borderpad=0, labelcolor="linecolor"
        )
    keys = canvas.method_keys(view.colours, points["method"], marker="o")
    return keys | canvas.draw_nominal(axes, points["nominal"], "y")
