"""A picture of a fit, chosen from the shapes of its outputs."""

import math
from collections.abc import Hashable, Iterator, Sequence
from pathlib import Path

import matplotlib as mpl
import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.ticker import LogFormatter, LogLocator, MaxNLocator, NullLocator, ScalarFormatter
from matplotlib.typing import ColorType

from ruinlab_core.errors import InputError
from ruinlab_core.loading.signatures import OBSERVATION

from .._style import Figure, is_geometric, styled
from .._tables.building import Data
from .analysis import Fit
from .digits import supported
from .outputs import BOOTSTRAP, companions, estimates, labels

MOST_PANELS = 12
MOST_LINES = 12
MOST_VECTOR_POINTS = 5000
_INTERVALS = {"interval": ("_lower", "_upper"), "bootstrap interval": BOOTSTRAP}


def save_plot(fits: Sequence[Fit], title: str, path: Path) -> None:
    with styled():
        figure = drawn(fits)
        figure.suptitle(title)
        try:
            figure.savefig(path, dpi=150)
        except OSError as error:
            raise InputError(f"--plot {path} cannot be written: {error.strerror}.") from None


def drawn(fits: Sequence[Fit]) -> Figure:
    """The outputs that several fits share, side by side, or else the main outputs of each."""
    shared = _comparable(fits)
    own = [
        (fit, name) for fit in fits for name in _worth_drawing(fit.result, [*fit.analysis.swept])
    ]
    panels = ([(found[0], name) for name, found in shared.items()] or own)[:MOST_PANELS]
    dims = [fit.result[name].dims for fit, name in panels]
    over_time, dots = any(OBSERVATION in each for each in dims), not any(dims) and not shared
    across = 1 if over_time else min(len(panels), 2 if len(panels) <= 4 else 3) or 1
    down = math.ceil(len(panels) / across) or 1
    width = 9 if over_time else 3 * across + 1 if dots else min(3.5 * across + 3.5, 11)
    height = 2.6 * down + 0.6 if over_time or dots else 2.8 * down + 0.8
    figure = Figure(figsize=(width, height), layout="constrained")
    for place, ((analysis, result), name) in enumerate(panels, 1):
        axes = figure.add_subplot(down, across, place, ylabel=name)
        if shared:
            _compare(axes, shared[name], name)
        else:
            _make_room_for_infinity(axes, [result], name)
            _draw(axes, result, name, analysis.data, list(analysis.swept))
            if len(fits) > 1:
                axes.set_title(f"{analysis.use} {axes.get_title()}")
        if axes.get_legend_handles_labels()[1]:
            axes.legend(loc="upper right" if over_time else "best")
    plain_ticks(figure)
    return figure


def plain_ticks(figure: Figure) -> None:
    """Writes amounts as 250,000, where matplotlib would put a factor beside the axis."""
    for axis in (axis for axes in figure.axes for axis in (axes.xaxis, axes.yaxis)):
        low, high = sorted(axis.get_view_interval())
        numeric = isinstance(axis.get_major_formatter(), ScalarFormatter | LogFormatter)
        if numeric and axis.get_scale() == "log":
            subs = (1, 2, 5) if high < 300 * low else (1,)
            axis.set_major_locator(LogLocator(subs=subs) if high > 5 * low else MaxNLocator(5))
            axis.set_minor_locator(NullLocator())
        elif not (numeric and 1e4 <= max(-low, high) < 1e13):
            continue
        elif axis.axis_name == "x":
            axis.set_major_locator(MaxNLocator(4, steps=(1, 2, 5, 10)))
        axis.set_major_formatter("{x:,.13g}")


def _comparable(fits: Sequence[Fit]) -> dict[str, list[Fit]]:
    """The numbers, and the curves along one numeric dimension, that several fits give."""
    found: dict[tuple[str, tuple[Hashable, ...]], list[Fit]] = {}
    for fit in fits:
        for name in estimates(fit.result):
            dims = fit.result[name].dims
            axes = [labels(fit.result, dim) for dim in dims]
            if len(dims) <= 1 and all(x.ndim == 1 and x.dtype.kind in "if" for x in axes):
                found.setdefault((name, dims), []).append(fit)
    return {
        name: each
        for (name, dims), each in found.items()
        if len(each) > 1 and OBSERVATION not in dims
    }


def _compare(axes: Axes, fits: Sequence[Fit], name: str) -> None:
    _make_room_for_infinity(axes, [fit.result for fit in fits], name)
    dims = fits[0].result[name].dims
    for place, (analysis, result) in enumerate(fits):
        if dims:
            _draw_line(
                axes, labels(result, dims[0]), result, name, dims[0], analysis.use, f"C{place}"
            )
            continue
        axes.plot([place], [result[name].item()], "o", color=f"C{place}", zorder=3)
        for shift, (_, low, high) in enumerate(_intervals(result, name)):
            bottom, top = _within_view(axes, low, high)
            axes.vlines(place + shift / 10, bottom, top, color=f"C{place}")
    if dims:
        axes.set_xlabel(str(dims[0]))
        _draw_sample(axes, fits[0].analysis.data)
    else:
        axes.set_xticks(range(len(fits)), [fit.analysis.use.replace(".", ".\n") for fit in fits])
        axes.set_xlim(-0.5, len(fits) - 0.5)


def _worth_drawing(result: xr.Dataset, swept: Sequence[str]) -> list[str]:
    """Outputs over time if there are any, else curves and sweeps, else single numbers."""
    names = estimates(result)
    over_time = [name for name in names if OBSERVATION in result[name].dims]
    curves = [name for name in names if result[name].size > 1]
    if swept:
        return [n for n in curves if (result[n].max(swept) != result[n].min(swept)).any()] or names
    # Rows without dates have no order that is worth more than a curve on a grid.
    gridded = [n for n in curves if any(_claim_to_axis(result, d, ())[0] for d in result[n].dims)]
    gridded = [] if OBSERVATION in result.coords else [n for n in gridded if n not in over_time]
    return gridded or over_time or curves or names


def _draw(axes: Axes, result: xr.Dataset, name: str, data: Data, swept: Sequence[str]) -> None:
    output = result[name]
    if not output.dims:
        _draw_number(axes, result, name)
        return
    along = max(reversed(output.dims), key=lambda dim: _claim_to_axis(result, dim, swept))
    x = labels(result, along)
    if x.ndim == 2 and x.shape[1] == 2 and output.ndim == 1:
        _draw_surface(axes, x, output.values, name, data)
        return
    x = x if x.ndim == 1 else x[:, 0] if x.shape[1] == 1 else np.arange(1, len(x) + 1)
    axes.set_xlabel("date" if x.dtype.kind == "M" else str(along))
    if along not in (*swept, OBSERVATION) and along in result.coords:
        _draw_sample(axes, data)
    if x.dtype.kind == "i":
        axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    if along in swept and x.dtype.kind in "if" and is_geometric(x):
        axes.set_xscale("log")
    lines = list(_lines(result, name, along))
    for number, (label, line) in enumerate(lines):
        ramp = mpl.colormaps["viridis"](number / len(lines))
        _draw_line(axes, x, line, name, along, label, ramp if len(lines) > 4 else f"C{number}")


def _claim_to_axis(result: xr.Dataset, dim: Hashable, swept: Sequence[str]) -> tuple[bool, int]:
    """The rows, or an output's own curve, come before a sweep; otherwise the longest wins."""
    own_curve = dim not in swept and dim in result.coords and result.sizes[dim] >= 10
    return dim == OBSERVATION or own_curve, result.sizes[dim]


def _lines(result: xr.Dataset, name: str, along: Hashable) -> Iterator[tuple[str, xr.Dataset]]:
    """A line for each combination of the other dimensions, or for some spread among them."""
    others = [dim for dim in result[name].dims if dim != along]
    filled = np.argwhere(np.atleast_1d(result[name].notnull().any([along]).values))
    chosen = np.unique(np.linspace(0, len(filled) - 1, min(len(filled), MOST_LINES)).round())
    for place in filled[chosen.astype(int)]:
        where = dict(zip(others, place, strict=False))
        words = [f"{dim} = {_short(labels(result, dim)[at])}" for dim, at in where.items()]
        yield ", ".join(words), result.isel(where)


def _short(value: object) -> str:
    return f"{value:.4g}" if isinstance(value, float) else str(value)


def _draw_line(
    axes: Axes,
    x: np.ndarray,
    line: xr.Dataset,
    name: str,
    along: Hashable,
    label: str,
    colour: ColorType,
) -> None:
    order = np.argsort(x, kind="stable") if x.dtype.kind in "if" else np.arange(len(x))
    x, y = x[order], line[name].values[order]
    apart = along != OBSERVATION and (along not in line.coords or x.dtype.kind in "UO")
    steps = along == OBSERVATION and bool(np.all(y == np.round(y)))
    axes.plot(
        x,
        y,
        color=colour,
        label=label or None,
        linestyle="" if apart else "-",
        marker="o" if apart or len(x) <= 30 else "",
        markersize=4,
        drawstyle="steps-post" if steps else "default",
    )
    if steps:
        axes.yaxis.set_major_locator(MaxNLocator(integer=True))
    for word, low, high in _intervals(line, name):
        shade = colour if word == "interval" or label else "C1"
        band = axes.vlines if apart or len(x) == 1 else axes.fill_between
        ends = _within_view(axes, low[order], high[order])
        band(
            x,
            ends[0],
            ends[1],
            color=shade,
            alpha=0.5 if apart else 0.2,
            label="" if label else word,
        )


def _intervals(result: xr.Dataset, name: str) -> Iterator[tuple[str, np.ndarray, np.ndarray]]:
    for word, (lower, upper) in _INTERVALS.items():
        if name + lower in result and name + upper in result:
            ends = (result[name + end].broadcast_like(result[name]) for end in (lower, upper))
            low, high = (end.values for end in ends)
            if not np.isnan([low, high]).all():
                yield word, low, high


def _make_room_for_infinity(axes: Axes, results: Sequence[xr.Dataset], name: str) -> None:
    """Fixes the view if a limit is infinite, so that it can be drawn up to the edge."""
    limits = [np.ravel(end) for r in results for _, *ends in _intervals(r, name) for end in ends]
    values = np.concatenate([*(result[name].values.ravel() for result in results), *limits])
    if np.isinf(values).any() and len(finite := values[np.isfinite(values)]):
        margin = (np.ptp(finite) or abs(finite[0]) or 1) / 4
        axes.set_ylim(finite.min() - margin, finite.max() + margin)


def _within_view(axes: Axes, low: np.ndarray, high: np.ndarray) -> list[np.ndarray]:
    bottom, top = axes.get_ylim()
    return [np.nan_to_num(end, nan=np.nan, neginf=bottom, posinf=top) for end in (low, high)]


def _draw_number(axes: Axes, result: xr.Dataset, name: str) -> None:
    axes.plot([0], [result[name].item()], "o", color="C0", zorder=3)
    for place, (word, low, high) in enumerate(_intervals(result, name)):
        bottom, top = _within_view(axes, low, high)
        axes.vlines(place / 10, bottom, top, color=f"C{place}", label=word)
    attached = {word: result[other].item() for word, other in companions(result, name).items()}
    axes.set(xlim=(-0.3, 1), xticks=[], title=supported(result[name].item(), attached)[0])


def _draw_sample(axes: Axes, data: Data) -> None:
    """By convention, a curve from the columns x and y is a function of x on the scale of y."""
    x, y = data.columns.get("x"), data.columns.get("y")
    if x is not None and y is not None and x.shape == y.shape and x.ndim == 1:
        axes.plot(x, y, ".", color="0.6", markersize=3, rasterized=len(x) > MOST_VECTOR_POINTS)
        axes.set(xlabel=data.labels["x"], ylabel=f"{axes.get_ylabel()} of {data.labels['y']}")


def _draw_surface(axes: Axes, grid: np.ndarray, values: np.ndarray, name: str, data: Data) -> None:
    dots = axes.scatter(grid[:, 0], grid[:, 1], c=values, marker="s", s=90)
    axes.figure.colorbar(dots, ax=axes, label=name)
    if (x := data.columns.get("x")) is not None and x.shape[1:] == (2,):
        axes.plot(*x.T, ".", color="black", markersize=1.5, rasterized=len(x) > MOST_VECTOR_POINTS)
    parts = data.labels.get("x", "").split(", ")
    first, second = parts if len(parts) == 2 else ("covariate 1", "covariate 2")
    axes.set(xlabel=first, ylabel=second)
