"""A measure against each name that an entry sweeps."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from ruinlab_core.measures import MEASURES
from ruinlab_core.values.canonical import as_written
from ruinlab_scheduler import Subject

from .._style import is_geometric
from . import canvas
from .canvas import Plot, Z
from .captions import element_title, scenario_title, share, spread

_MOST_NAMED_VALUES = 8


def tuning_plots(subject: Subject) -> Iterator[Plot]:
    for measure in dict.fromkeys([subject.measure, "coverage"]):
        for label in [] if subject.is_pointwise else subject.allowed_by(measure):
            for name, count in subject.outputs[label].swept.items():
                echoed = subject.name == f"{name}_used"
                if (
                    count > 1
                    and not echoed
                    and (plot := _Sweep(subject, label, name, measure).plot())
                ):
                    yield plot


class _Sweep:
    def __init__(self, subject: Subject, label: str, name: str, measure: str) -> None:
        self._subject, self._label, self._name, self._measure = subject, label, name, measure
        self._output, self._colour = subject.outputs[label], canvas.colour(subject, label)
        self._points, self._keys = subject.points(measure), {label: canvas.key(self._colour)}

    def plot(self) -> Plot | None:
        subject, name = self._subject, self._name
        mine = self._points[(self._points["label"] == self._label) & self._points["value"].notna()]
        shown = spread(mine[["scenario", "element"]].to_numpy().tolist())
        if not shown:
            return None
        titles = [
            canvas.joined(
                scenario_title(subject, scenario), element_title(subject, self._label, element)
            )
            for scenario, element in shown
        ]
        figure, axes = canvas.panels(titles, name, f"{self._measure} of {subject.name}")
        for each, place in zip(axes, shown, strict=True):
            self._draw(each, *place)
        canvas.add_legend(figure, self._keys)
        caption = (
            f"{self._label}: the {self._measure} against {name}, with its 95% Monte Carlo band. "
            "Infinite values are not drawn, and the axis may cut off the largest."
        )
        if subject.is_error and self._output.sizes_left(MEASURES[subject.measure]):
            caption += " The best value is the one that does best on average over the array."
        if len(self._output.swept) > 1:
            held = "best" if subject.is_error else "middle"
            caption += f" Other swept names are at their {held} values."
        kind = f"{self._measure}-{self._label}-{name}"
        return Plot(kind, figure, caption + share(len(shown), len(mine), "panels"))

    def _draw(self, axes: Axes, scenario: str, element: int) -> None:
        profile = self._subject.profile(self._label, scenario, self._name, self._measure)
        self._values = values = profile.values
        numbers = {
            at: each
            for at, each in enumerate(values)
            if isinstance(each, int | float) and not isinstance(each, bool)
        }
        self._numbers = sorted(numbers, key=numbers.__getitem__) if len(numbers) > 1 else []
        self._words = sorted(set(range(len(values))) - set(self._numbers))
        positions = self._numbers + self._words
        value, mcse = (canvas.finite(each[positions, element]) for each in profile[1:3])
        if np.isnan(value).all():
            canvas.say_empty(axes)
            return
        x = (
            self._draw_line(axes, value, mcse)
            if self._numbers
            else self._draw_dots(axes, value, mcse)
        )
        if self._measure == "coverage":
            self._draw_nominal(axes, x, profile.nominal[positions][: len(x)])
        elif self._subject.is_error:
            self._mark_best(axes, x, value, positions.index(profile.chosen))
            self._frame(axes, value, mcse, self._draw_rivals(axes, scenario, element))
        if self._numbers and is_geometric(x):
            canvas.use_log(axes, "x")
        if self._numbers:
            canvas.mark_values(axes, x)

    def _draw_line(self, axes: Axes, value: Any, mcse: Any) -> Any:
        """Text among numbers, such as `auto`, is a level line."""
        x = np.array([self._values[at] for at in self._numbers], dtype=np.float64)
        y, reach = value[: len(x)], Z * mcse[: len(x)]
        axes.plot(x, y, color=self._colour, marker="o" if len(x) <= 12 else "")
        axes.fill_between(x, y - reach, y + reach, color=self._colour, alpha=0.2, linewidth=0)
        if (x == x.round()).all():
            axes.locator_params(axis="x", integer=True)
        for number, (at, height) in enumerate(zip(self._words, value[len(x) :], strict=True)):
            style: Any = {"linestyle": (0, (1 + 2 * number, 1, 1, 1))}
            axes.axhline(height, color=self._colour, **style)
            word = f"{self._name} = {as_written(self._values[at])}"
            self._keys[word] = canvas.key(self._colour, **style)
        return x

    def _draw_dots(self, axes: Axes, value: Any, mcse: Any) -> Any:
        x = np.arange(len(value))
        axes.errorbar(x, value, Z * mcse, color=self._colour, fmt="o")
        named = set(spread(x.tolist(), _MOST_NAMED_VALUES))
        words = [
            as_written(self._values[at]) if i in named else "" for i, at in enumerate(self._words)
        ]
        canvas.name_ticks(axes.xaxis, [canvas.wrapped(word, 16, 1) for word in words])
        axes.tick_params(axis="x", labelrotation=90 if sum(map(len, words)) > 22 else 0)
        axes.set_xlim(-0.5, len(x) - 0.5)
        return x

    def _draw_nominal(self, axes: Axes, x: Any, levels: Any) -> None:
        if not np.isnan(levels).all():
            (self._keys["nominal level"],) = axes.plot(x, levels, "k--", linewidth=1)

    def _mark_best(self, axes: Axes, x: Any, value: Any, place: int) -> None:
        """A value that is text is marked at the end of its level line."""
        star: Any = {"marker": "*", "markersize": 11, "linestyle": "", "mec": "white", "mew": 0.5}
        axes.plot(x[min(place, len(x) - 1)], value[place], color="black", zorder=4, **star)
        self._keys["best"] = canvas.key("black", **star)

    def _draw_rivals(self, axes: Axes, scenario: str, element: int) -> list[float]:
        points = self._points
        rivals = points[
            (points["scenario"] == scenario)
            & (points["element"] == element)
            & (points["label"] != self._label)
        ]
        heights = dict(zip(rivals["label"], canvas.finite(rivals["value"]), strict=True))
        for label, height in heights.items():
            colour, swept = (
                canvas.colour(self._subject, label),
                self._subject.outputs[label].swept,
            )
            line = axes.axhline(height, color=colour, linestyle="--", linewidth=1.1)
            self._keys[f"{label} at its best" if swept else label] = line
        return [height for height in heights.values() if not np.isnan(height)]

    def _frame(self, axes: Axes, value: Any, mcse: Any, rivals: list[float]) -> None:
        """Cuts off the worst values, beside which the shape near the best would not show."""
        least, reach = np.nanmin(value), Z * np.nan_to_num(mcse)
        top = min(np.nanmax(value + reach), max(3 * least, 1.5 * np.nanmedian(value)))
        top = max([top, *rivals, *([np.nanmax(value)] if len(value) <= 12 else [])])
        bottom = min([max(least - reach[np.nanargmin(value)], least / 2), *rivals])
        if top > 15 * bottom > 0:
            axes.set_ylim(bottom / 1.3, top * 1.3)
            canvas.use_log(axes, "y")
        elif top > bottom:
            axes.set_ylim(bottom - (top - bottom) / 12, top + (top - bottom) / 12)
