"""Figures of small panels."""

import math
import textwrap
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.lines import Line2D
from matplotlib.ticker import FixedLocator, LogLocator, MaxNLocator, NullLocator

from ruinlab_scheduler import Subject

from .._formats import clipped, printable
from .._style import COLOURS, Figure

Z = 1.96
"""Half a 95% band, in Monte Carlo standard errors."""
_TITLE_CHARACTERS_AN_INCH = 12


class Plot(NamedTuple):
    kind: str
    figure: Figure
    caption: str


def colour(subject: Subject, label: str) -> str:
    """An entry keeps its colour throughout, unless the study has more entries than colours."""
    colours, labels = COLOURS, subject.reader.labels
    return colours[(labels if len(labels) <= len(colours) else list(subject.outputs)).index(label)]


def panels(
    titles: Sequence[str], x: str, y: str, height: float = 2.3, most_across: int = 4
) -> tuple[Figure, list[Axes]]:
    down = math.ceil(len(titles) / most_across)
    across = math.ceil(len(titles) / down)
    width = 6.5 if across == 1 else 8.5 if across == 2 else 10
    height = max(height, 3) if down == 1 and height >= 2 else height
    figure = Figure(figsize=(width, down * height + 0.7), layout="constrained")
    axes = [figure.add_subplot(down, across, place + 1) for place in range(len(titles))]
    for each, title in zip(axes, titles, strict=True):
        each.set_title(wrapped(title, int((width / across - 0.4) * _TITLE_CHARACTERS_AN_INCH)))
        each.locator_params(axis="x", nbins=4 if across > 2 else 6)
        each.locator_params(axis="y", nbins=6)
    figure.supxlabel(printable(x))
    figure.supylabel(printable(y))
    return figure, axes


def wrapped(text: str, width: int, most_lines: int = 3) -> str:
    """Breaks lines between settings rather than within them."""
    lines = textwrap.wrap(printable(text).replace(" = ", "\xa0=\xa0"), width)
    if len(lines) > most_lines:
        lines[most_lines - 1 :] = [clipped(" ".join(lines[most_lines - 1 :]), width)]
    return "\n".join(lines).replace("\xa0", " ")


def add_legend(figure: Figure, keys: Mapping[str, Artist]) -> None:
    texts = [clipped(printable(text), 60) for text in keys]
    room = figure.get_figwidth() * _TITLE_CHARACTERS_AN_INCH
    across = max(int(room // (max(map(len, texts), default=0) + 6)), 1)
    # Set afterwards, since matplotlib hides a label that starts with an underscore.
    legend = figure.legend(
        list(keys.values()), [" "] * len(keys), loc="outside upper center", ncols=across
    )
    for drawn, text in zip(legend.get_texts(), texts, strict=True):
        drawn.set_text(text)


def key(colour: str, **style: Any) -> Line2D:
    return Line2D([], [], color=colour, **style)


def name_ticks(axis: Axis, names: Sequence[str]) -> None:
    axis.set_ticks(range(len(names)), names, parse_math=False, usetex=False)


def use_log(axes: Axes, side: str) -> None:
    """A log scale with a few plain numbers."""
    axes.set(**{f"{side}scale": "log"})
    axis = axes.xaxis if side == "x" else axes.yaxis
    low, high = axis.get_view_interval()
    decades = math.log10(high / low)
    if decades < 0.8:
        axis.set_major_locator(MaxNLocator(4))
    else:
        steps = (1, 2, 5) if decades < 1.4 else (1, 3) if decades < 2.2 else (1,)
        axis.set_major_locator(LogLocator(subs=steps, numticks=5))
    axis.set_minor_locator(NullLocator())
    axis.set_major_formatter("{x:.7g}")


def mark_values(axes: Axes, values: Any) -> None:
    """Shows the whole range of x, with ticks at its values if they are few, short and apart."""
    places = np.unique(values)
    axes.update_datalim([(x, 1) for x in places], updatey=False)
    axes.autoscale(axis="x")
    drawn = np.log(places) if axes.get_xscale() == "log" else places
    short = all(len(f"{place:.7g}") <= 7 for place in places)
    if 1 < len(places) <= 4 and short and np.diff(drawn).min() > np.ptp(drawn) / 4.5:
        axes.xaxis.set_major_locator(FixedLocator(places.tolist()))
        axes.xaxis.set_major_formatter("{x:.7g}")


def finite(values: Any) -> Any:
    """With NaN, which matplotlib leaves out, for whatever it cannot place."""
    values = np.asarray(values, dtype=np.float64)
    return np.where(np.abs(values) < 1e150, values, np.nan)


def say_empty(axes: Axes) -> None:
    axes.text(0.5, 0.5, "no finite value", ha="center", color="0.4", transform=axes.transAxes)
    axes.set(xticks=[], yticks=[])


def joined(*parts: str) -> str:
    return ", ".join(filter(None, parts))
