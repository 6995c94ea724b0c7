"""The nested-loop plot: every scenario of a factorial design along one axis."""

from collections.abc import Iterator
from itertools import combinations

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from ruinlab_core.measures import Measure

from .._formats import clipped, printable
from .._style import Figure
from . import canvas
from .canvas import Keys, Plot
from .view import View

_MOST_ELEMENTS = 3
_MOST_VECTOR_STEPS = 1000


def nested_loop_plots(view: View) -> Iterator[Plot]:
    scenarios = list(view.scenarios)
    factors = _factors(view.design.words.loc[scenarios, view.design.varying])
    if not any(_cross(*pair) for pair in combinations(factors.values(), 2)):
        return
    elements = view.points(view.subject.leading[0])["element"].unique().tolist()
    caption = (
        "A nested-loop plot of every scenario. The grey steps show each factor's level, rising in "
        "the order in which its values are listed."
    )
    if rest := elements[_MOST_ELEMENTS:]:
        caption += f" It is not drawn for: {clipped('; '.join(rest), 300)}. --where chooses them."
    for number, element in enumerate(elements[:_MOST_ELEMENTS]):
        every = {measure: view.points(measure) for measure in view.subject.plotted}
        points = {
            m: mine for m, each in every.items() if len(mine := each[each["element"] == element])
        }
        figure = _figure(view, scenarios, factors, points)
        figure.axes[0].set_title(printable(element))
        yield Plot("nested-loop", figure, caption, f"Nested loops: {element}" if number else "")


def _factors(words: pd.DataFrame) -> dict[str, np.ndarray]:
    """Each factor's level in each scenario, the slowest first. Names that move together are one."""
    alike: dict[bytes, tuple[np.ndarray, list[str]]] = {}
    for name, column in words.items():
        codes, levels = pd.factorize(column)
        if len(levels) > 1:
            texts = [level or "none" for level in levels]
            texts = texts if len(texts) <= 8 else [*texts[:3], "...", texts[-1]]
            alike.setdefault(codes.tobytes(), (codes, []))[1].append(f"{name}: {', '.join(texts)}")
    ordered = sorted(alike.values(), key=lambda each: np.count_nonzero(np.diff(each[0])))
    return {"; ".join(names): codes for codes, names in ordered}


def _cross(first: np.ndarray, second: np.ndarray) -> bool:
    """Whether two factors meet in more pairs of levels than if they varied one at a time."""
    return len(set(zip(first, second, strict=True))) >= len(set(first)) + len(set(second))


def _figure(
    view: View,
    scenarios: list[str],
    factors: dict[str, np.ndarray],
    points: dict[Measure, pd.DataFrame],
) -> Figure:
    heights = [*[2.0] * len(points), 0.42 * len(factors)]
    figure = Figure(figsize=(10, sum(heights) + 0.8), layout="constrained")
    *panels, below = figure.subplots(len(heights), sharex=True, height_ratios=heights)
    edges, keys = np.arange(len(scenarios) + 1), Keys()
    for axes, (measure, mine) in zip(panels, points.items(), strict=True):
        for method, part in mine.groupby("method", sort=False):
            values = canvas.finite(part.set_index("scenario")["value"].reindex(scenarios))
            _steps(axes, edges, values, view.colours[str(method)])
        axes.set_ylabel(printable(measure.name))
        if canvas.is_size(measure) and canvas.spans_decades(mine["value"]):
            canvas.use_log(axes, "y")
        keys |= canvas.method_keys(view.colours, mine["method"])
        keys |= canvas.draw_nominal(axes, mine["nominal"], "y")
    for place, (title, codes) in enumerate(factors.items()):
        _steps(below, edges, 0.4 * codes / codes.max() - place, "0.45")
        below.text(0, 0.58 - place, clipped(printable(title), 140), fontsize=8)
    below.set(xlim=(0, len(scenarios)), ylim=(0.85 - len(factors), 0.95), xticks=[], yticks=[])
    below.set_xlabel(f"{len(scenarios):,} scenarios")
    below.spines["left"].set_visible(False)
    canvas.add_legend(figure, keys)
    return figure


def _steps(axes: Axes, edges: np.ndarray, values: np.ndarray, colour: str) -> None:
    """Each scenario has a level stretch of its own, which shows even between two gaps."""
    many = len(values) > _MOST_VECTOR_STEPS
    x, y = np.repeat(edges, 2)[1:-1], np.repeat(values, 2)
    axes.plot(
        x, y, color=colour, lw=0.4 if many else 1.2, alpha=0.6 if many else 0.9, rasterized=many
    )
