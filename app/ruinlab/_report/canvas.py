"""Drawing that several kinds of figure share."""

import math
import textwrap
from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.lines import Line2D
from matplotlib.ticker import FixedLocator, LogLocator, MaxNLocator, NullLocator
from numpy.typing import ArrayLike

from ruinlab_core import Floats
from ruinlab_core.measures import Measure

from .._formats import clipped, printable
from .._style import Figure

Z = 1.96
"""Half a 95% band, in Monte Carlo standard errors."""
CHARACTERS_AN_INCH = 12
Keys = dict[str, Artist]
"""The entries of a legend."""


class Plot(NamedTuple):
    kind: str
    figure: Figure
    caption: str
    fold: str = ""
    """The line that stands for it on the page until it is opened; empty if it is always shown."""


def is_size(measure: Measure) -> bool:
    """Whether a measure is never negative, and is compared by ratios."""
    return measure.is_error or measure.kind in ("sd", "model_se", "width", "median_width")


def reach(measure: Measure, value: ArrayLike, mcse: ArrayLike) -> tuple[Floats, Floats]:
    """The 95% interval below and above each value, within what the measure can be."""
    value, half = finite(value), Z * finite(mcse)
    if measure.is_share:
        return np.minimum(half, value), np.minimum(half, np.abs(1 - value))
    # A size's interval must stay above 0 to have a place on a log axis.
    return np.minimum(half, 0.9 * value) if is_size(measure) else half, half


def draw_nominal(axes: Axes, levels: ArrayLike, side: str) -> Keys:
    """A line at each value on this side that a valid method would have."""
    distinct = np.unique(finite(levels))
    draw = axes.axvline if side == "x" else axes.axhline
    lines = [draw(at, color="black", ls="--", lw=1) for at in distinct[~np.isnan(distinct)]]
    return {"nominal": lines[0]} if lines else {}


def method_keys(colours: Mapping[str, str], methods: Iterable[str], **style: object) -> Keys:
    present = set(methods)
    return {method: key(colour, **style) for method, colour in colours.items() if method in present}


def wrapped(text: str, width: int, most_lines: int = 3) -> str:
    """Breaks lines between `name = value` phrases rather than within them."""
    lines = textwrap.wrap(printable(text).replace(" = ", "\xa0=\xa0"), width)
    if len(lines) > most_lines:
        lines[most_lines - 1 :] = [clipped(" ".join(lines[most_lines - 1 :]), width)]
    return "\n".join(lines).replace("\xa0", " ")


def add_legend(figure: Figure, keys: Keys) -> None:
    if not keys:
        return
    texts = [clipped(printable(text), 60) for text in keys]
    room = figure.get_figwidth() * CHARACTERS_AN_INCH
    across = max(int(room // (max(map(len, texts), default=0) + 6)), 1)
    # Set afterwards, since matplotlib hides a label that starts with an underscore.
    legend = figure.legend(
        list(keys.values()), [" "] * len(keys), loc="outside upper center", ncols=across
    )
    for drawn, text in zip(legend.get_texts(), texts, strict=True):
        drawn.set_text(text)


def key(colour: str, **style: object) -> Line2D:
    return Line2D([], [], color=colour, **style)  # type: ignore[arg-type]


def name_ticks(axis: Axis, names: Sequence[str]) -> None:
    axis.set_ticks(range(len(names)), names, parse_math=False, usetex=False)


def spans_decades(values: ArrayLike) -> bool:
    """Whether the values are positive, and too far apart for one linear axis."""
    values = np.asarray(values, dtype=np.float64)
    return bool(0 < 15 * np.fmin.reduce(values) < np.fmax.reduce(values) < 1e150)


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


def mark_values(axes: Axes, values: Floats) -> None:
    """Shows the whole range of x, with ticks at its values if they are few, short and apart."""
    places = np.unique(values)
    axes.update_datalim([(x, 1) for x in places], updatey=False)
    axes.autoscale(axis="x")
    drawn = np.log(places) if axes.get_xscale() == "log" else places
    short = all(len(f"{place:.7g}") <= 7 for place in places)
    if 1 < len(places) <= 4 and short and np.diff(drawn).min() > np.ptp(drawn) / 4.5:
        axes.xaxis.set_major_locator(FixedLocator(places.tolist()))
        axes.xaxis.set_major_formatter("{x:.7g}")


def finite(values: ArrayLike) -> Floats:
    """With NaN, which matplotlib leaves out, for whatever it cannot place."""
    values = np.asarray(values, dtype=np.float64)
    return np.where(np.abs(values) < 1e150, values, np.nan)


def say_empty(axes: Axes) -> Keys:
    axes.text(0.5, 0.5, "no finite value", ha="center", color="0.4", transform=axes.transAxes)
    axes.set(xticks=[], yticks=[])
    return {}
