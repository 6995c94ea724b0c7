"""Figures of small panels, which share their axes and continue on further figures."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Generic, NamedTuple, TypeVar

import numpy as np
from matplotlib.axes import Axes

from .._formats import printable
from .._style import Figure
from . import canvas
from .canvas import Keys, Plot

PANELS_A_FIGURE = 12
MOST_FIGURES = 3
_MOST_SQUEEZE = 25
_Item = TypeVar("_Item")


class Panel(NamedTuple, Generic[_Item]):
    title: str
    item: _Item
    unit: str = ""
    """Panels with the same unit share their axes."""


@dataclass(frozen=True)
class Frame:
    x: str
    y: str
    shared: str = "y"
    """The sides whose limits panels share."""
    may_log: str = ""
    """The shared sides that become logarithmic if their values span decades."""
    of_spreads: bool = False
    """Whether a panel that the shared axis would squeeze to a line keeps its own, and says so."""
    height: float = 2.3
    most_across: int = 4


def paneled(
    kind: str,
    caption: str,
    panels: Sequence[Panel[_Item]],
    draw: Callable[[Axes, _Item], Keys],
    frame: Frame,
) -> Iterator[Plot]:
    """All the panels if a few figures hold them. Otherwise the first, and the caption says so."""
    size = PANELS_A_FIGURE // frame.most_across * frame.most_across
    if len(panels) > MOST_FIGURES * size:
        caption += (
            f" These are the first {size} of {len(panels):,} panels; those from "
            f"“{panels[size].title}” on are left out. --where chooses others."
        )
        panels = panels[:size]
    pages = [panels[first : first + size] for first in range(0, len(panels), size)]
    figures, units = [], {panel.unit: list[Axes]() for panel in panels}
    for page in pages:
        across = frame.most_across if len(pages) > 1 else None
        figure, axes = grid([panel.title for panel in page], frame, across)
        keys: Keys = {}
        for each, panel in zip(axes, page, strict=True):
            keys |= draw(each, panel.item)
            units[panel.unit].append(each)
        canvas.add_legend(figure, keys)
        figures.append(figure)
    for alike in units.values():
        for side in frame.shared:
            _share(alike, side, side in frame.may_log, frame.of_spreads)
    for number, (figure, page) in enumerate(zip(figures, pages, strict=True)):
        more = f" Part {number + 1} of {len(pages)}." if len(pages) > 1 else ""
        fold = f"Part {number + 1}: from {page[0].title} to {page[-1].title}" if number else ""
        yield Plot(kind, figure, caption + more, fold)


def grid(titles: list[str], frame: Frame, across: int | None = None) -> tuple[Figure, list[Axes]]:
    down = math.ceil(len(titles) / frame.most_across)
    across = across or (frame.most_across if len(titles) % frame.most_across == 0 else None)
    across = across or math.ceil(len(titles) / down)
    width = 6.5 if across == 1 else 8.5 if across == 2 else 10
    height = max(frame.height, 3) if down == 1 and frame.height >= 2 else frame.height
    figure = Figure(figsize=(width, down * height + 0.7), layout="constrained")
    axes = [figure.add_subplot(down, across, place + 1) for place in range(len(titles))]
    room = int((width / across - 0.4) * canvas.CHARACTERS_AN_INCH)
    for each, title in zip(axes, titles, strict=True):
        each.set_title(canvas.wrapped(title, room), y=1)  # a given y spares a slow search for one
        each.locator_params(axis="x", nbins=4 if across > 2 else 6)
        each.locator_params(axis="y", nbins=5)
    figure.supxlabel(printable(frame.x))
    figure.supylabel(printable(frame.y))
    return figure, axes


def _share(panels: list[Axes], side: str, may_log: bool, may_leave: bool) -> None:
    spans = {axes: span for axes in panels if np.isfinite(span := _span(axes, side)).all()}
    if not spans:
        return
    low, high = np.min(list(spans.values())), np.max(list(spans.values()))
    is_log = any(getattr(axes, f"get_{side}scale")() == "log" for axes in spans)
    log = low > 0 and (is_log or (may_log and canvas.spans_decades([low, high])))
    if log:
        margin = (high / low) ** 0.06 if high > low else 1.1
        limits = low / margin, high * margin
    else:
        margin = 0.06 * (high - low) or 0.05 * abs(high) or 1
        limits = low - margin, high + margin
    for axes, (start, end) in spans.items():
        if not log and may_leave and 0 < _MOST_SQUEEZE * (end - start) < high - low:
            axes.text(
                1, 1, "own scale", ha="right", va="top", color="firebrick", transform=axes.transAxes
            )
            continue
        axes.set(**{f"{side}scale": "linear"} if is_log and not log else {})
        axes.set(**{f"{side}lim": limits})
        if log:
            canvas.use_log(axes, side)


def _span(axes: Axes, side: str) -> tuple[float, float]:
    """The limits that a panel has set itself, or else those of its data."""
    if getattr(axes, f"get_autoscale{side}_on")():
        low, high = getattr(axes.dataLim, f"interval{side}")
    else:
        low, high = getattr(axes, f"get_{side}lim")()
    return low, high
