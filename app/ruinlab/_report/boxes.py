"""Boxplots of single replications' errors, by estimator."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes

from ruinlab_scheduler import Subject

from . import canvas
from .canvas import Plot
from .captions import element_title, scenario_title, share, spread

_MOST_BOXES = 12
_PERCENTILES = {"whislo": 5, "q1": 25, "med": 50, "q3": 75, "whishi": 95}


class _Box(NamedTuple):
    name: str
    colour: str
    statistics: dict[str, float]


def box_plots(subject: Subject) -> Iterator[Plot]:
    if subject.is_pointwise or not subject.allowed_by("mean"):
        return
    rows = spread(list(subject.labels))
    every = {scenario: list(_boxes(subject, scenario)) for scenario in rows}
    boxes = [_fitting(each) for each in every.values()]
    if not any(boxes):
        return
    what = "value" if not subject.is_error else "error"
    what = f"root mean squared error along {subject.over}" if subject.over != "none" else what
    longest = max(len(box.name) for each in boxes for box in each)
    figure, panels = canvas.panels(
        [scenario_title(subject, scenario) for scenario in rows],
        f"{subject.name}: {what}",
        "",
        height=0.8 + 0.26 * max(map(len, boxes)),
        most_across=3 if longest <= 16 else 2,
    )
    for axes, each in zip(panels, boxes, strict=True):
        _draw(axes, each, signed=subject.is_error and subject.over == "none")
    caption = (
        f"The {what} of single replications, up to the first {subject.most_draws:,}: "
        "the median, the quartiles, and whiskers from 5% to 95%."
        + share(len(rows), len(subject.labels), "scenarios")
        + share(max(map(len, boxes)), max(map(len, every.values())), "boxes a scenario")
    )
    yield Plot("boxplots", figure, caption)


def _fitting(boxes: list[_Box]) -> list[_Box]:
    """If they are too many, those without any spread go first."""
    wide = [box for box in boxes if box.statistics["whislo"] < box.statistics["whishi"]]
    return boxes if len(boxes) <= _MOST_BOXES else spread(wide or boxes, _MOST_BOXES)


def _boxes(subject: Subject, scenario: str) -> Iterator[_Box]:
    for label in subject.labels[scenario]:
        if label not in subject.allowed_by("mean"):
            continue
        for element, sample in enumerate(_samples(subject, label, scenario)):
            known = sample[~np.isnan(canvas.finite(sample))]
            if len(known) and subject.shows(label, scenario, element):
                title = element_title(subject, label, element)
                name = title if title and len(subject.outputs) == 1 else canvas.joined(label, title)
                levels = np.percentile(known, list(_PERCENTILES.values()))
                statistics = dict(zip(_PERCENTILES, levels, strict=True))
                yield _Box(name, canvas.colour(subject, label), statistics)


def _samples(subject: Subject, label: str, scenario: str) -> Any:
    """One number a replication, for each element of the array."""
    values, truth = subject.draws(label, scenario)
    if truth is not None:
        values = values - truth
        if subject.over != "none":
            axis = 1 + list(subject.outputs[label].sizes).index(subject.over)
            known = np.broadcast_to(~np.isnan(truth), values.shape)
            values = np.sqrt(np.square(values).sum(axis, where=known) / known.sum(axis))
    return values.reshape(len(values), -1).T


def _draw(axes: Axes, boxes: list[_Box], signed: bool) -> None:
    if not boxes:
        canvas.say_empty(axes)
        return
    for place, (_, colour, at) in enumerate(boxes):
        axes.plot(
            [at["whislo"], at["whishi"]], [place] * 2, color=colour, marker="|", lw=1, zorder=2
        )
        axes.fill_between([at["q1"], at["q3"]], place - 0.3, place + 0.3, color=colour, zorder=3)
        axes.plot([at["med"]] * 2, [place - 0.3, place + 0.3], color="black", lw=1.2, zorder=4)
    canvas.name_ticks(axes.yaxis, [canvas.wrapped(box.name, 36, 1) for box in boxes])
    axes.set_ylim(len(boxes) - 0.4, -0.6)
    axes.grid(False, axis="y")
    axes.locator_params(axis="x", nbins=4 if axes.get_position().width < 0.5 else 6)
    ends = [box.statistics[end] for box in boxes for end in ("whislo", "whishi")]
    if signed:
        axes.axvline(0, color="0.3", linewidth=0.8, linestyle="--")
    elif max(ends) > 30 * min(ends) > 0:
        canvas.use_log(axes, "x")
