"""Outputs along a grid: the mean curve, its quantile band and the truth; maps in two dimensions."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes

from ruinlab_core.values.canonical import as_written
from ruinlab_scheduler import Output, Subject

from . import canvas
from .canvas import Plot, Z
from .captions import MOST_PANELS, element_title, scenario_title, share, spread


class _Curve(NamedTuple):
    label: str
    x: Any
    middle: Any
    low: Any
    high: Any
    target: Any
    """The truth or the nominal level, at each point."""


def curve_plots(subject: Subject) -> Iterator[Plot]:
    if subject.over == "none":
        return
    flat = [label for label, output in subject.outputs.items() if _grid(output).shape[1:] == (2,)]
    lines = [label for label in subject.outputs if label not in flat]
    yield from _line_plot(subject, "mean", lines)
    yield from _line_plot(subject, "coverage", lines)
    yield from _maps(subject, [label for label in flat if label in subject.allowed_by("mean")])


def _grid(output: Output) -> Any:
    """Numbers, points in a plane, or failing those positions from 0."""
    points = np.array(output.coordinates.get(output.over, []))
    if points.dtype.kind not in "if" or not points.size or points.shape[1:] > (2,):
        return np.arange(output.sizes[output.over])
    return points[:, 0] if points.shape[1:] == (1,) else points


def _by_element(output: Output, values: Any) -> Any:
    """An array along the output's dimensions, as one curve for each element of the others."""
    shaped = np.reshape(values, tuple(output.sizes.values()))
    along = np.moveaxis(shaped, list(output.sizes).index(output.over), -1)
    return canvas.finite(along.reshape(-1, along.shape[-1]))


def _means(subject: Subject, label: str, scenario: str) -> list[Any]:
    values, truth = subject.draws(label, scenario)
    band = np.nanquantile(canvas.finite(values), [0.05, 0.95], axis=0)
    return [
        np.nanmean(values, axis=0),
        *band,
        np.full(values.shape[1:], np.nan) if truth is None else truth,
    ]


def _coverages(subject: Subject, label: str, scenario: str) -> list[Any]:
    value, mcse = subject.pointwise(label, scenario, "coverage")
    reach, level = Z * mcse, np.full_like(value, subject.nominal(label, scenario))
    return [value, np.maximum(value - reach, 0), np.minimum(value + reach, 1), level]


def _curves(subject: Subject, measure: str, label: str, scenario: str) -> list[_Curve]:
    output = subject.outputs[label]
    arrays = (_means if measure == "mean" else _coverages)(subject, label, scenario)
    elements = zip(*(_by_element(output, array) for array in arrays), strict=True)
    return [_Curve(label, _grid(output), *element) for element in elements]


def _line_plot(subject: Subject, measure: str, labels: list[str]) -> Iterator[Plot]:
    labels = [label for label in labels if label in subject.allowed_by(measure)]
    rows = [scenario for scenario, present in subject.labels.items() if set(present) & set(labels)]
    every: dict[tuple[str, str], list[_Curve]] = {}
    for scenario in spread(rows):
        for label in (label for label in labels if label in subject.labels[scenario]):
            for element, curve in enumerate(_curves(subject, measure, label, scenario)):
                if subject.shows(label, scenario, element) and not np.isnan(curve.middle).all():
                    every.setdefault((scenario, element_title(subject, label, element)), []).append(
                        curve
                    )
    if not (shown := spread(list(every))):
        return
    titles = [
        canvas.joined(scenario_title(subject, scenario), element) for scenario, element in shown
    ]
    y = subject.name if measure == "mean" else f"coverage of {subject.name}"
    figure, panels = canvas.panels(titles, subject.over, y)
    keys: dict[str, Any] = {}
    for axes, place in zip(panels, shown, strict=True):
        keys |= _draw(
            axes, subject, every[place], "truth" if measure == "mean" else "nominal level"
        )
    canvas.add_legend(figure, dict(sorted(keys.items(), key=lambda key: key[0] not in labels)))
    caption = (
        f"The mean curve and its 5% to 95% band, of up to {subject.most_draws:,} replications."
        if measure == "mean"
        else "The coverage at each point, with its 95% Monte Carlo band."
    )
    caption += share(len(shown), round(len(every) * len(rows) / len(spread(rows))), "panels")
    yield Plot("curves" if measure == "mean" else "pointwise-coverage", figure, caption)


def _draw(axes: Axes, subject: Subject, curves: list[_Curve], target: str) -> dict[str, Any]:
    keys = {}
    for curve in curves:
        colour, order = canvas.colour(subject, curve.label), np.argsort(curve.x)
        x, middle, low, high, aim = (each[order] for each in curve[1:])
        dots = len(x) < 10
        if len(x) == 1:
            axes.vlines(x, low, high, color=colour, alpha=0.4, linewidth=6)
        axes.fill_between(x, low, high, color=colour, alpha=0.18, linewidth=0)
        (keys[curve.label],) = axes.plot(
            x, middle, color=colour, lw=1.3, marker="o" if dots else ""
        )
        if not np.isnan(aim).all():
            (keys[target],) = axes.plot(
                x, aim, "k--", lw=1, zorder=3, marker="_" if len(x) == 1 else ""
            )
    if target == "truth":
        _frame(axes, curves)
    _name_points(axes, subject.outputs[curves[0].label])
    return keys


def _frame(axes: Axes, curves: list[_Curve]) -> None:
    """Keeps a few wild points from flattening the rest."""
    drawn = np.concatenate(
        [each for curve in curves for each in (curve.low, curve.high, curve.middle)]
    )
    usual = np.concatenate(
        [np.nanquantile(drawn, [0.05, 0.95]), *(curve.target for curve in curves)]
    )
    low, high = np.nanmin(usual), np.nanmax(usual)
    if high > low:
        bottom, top = axes.get_ylim()
        axes.set_ylim(max(bottom, low - (high - low) / 2), min(top, high + (high - low) / 2))


def _name_points(axes: Axes, output: Output) -> None:
    """A grid that is not numbers is drawn at its positions, which a few names then explain."""
    points = output.coordinates.get(output.over, [])
    if points and np.array(points).dtype.kind not in "if":
        named = set(spread(range(len(points)), 4))
        words = [
            canvas.wrapped(as_written(p), 8, 1) if i in named else "" for i, p in enumerate(points)
        ]
        canvas.name_ticks(axes.xaxis, words)


def _maps(subject: Subject, labels: list[str]) -> Iterator[Plot]:
    rows = [scenario for scenario, present in subject.labels.items() if set(present) & set(labels)]
    shown, maps = spread(rows, max(MOST_PANELS // (len(labels) + 1), 1)), {}
    for scenario in shown:
        curves = [
            _curves(subject, "mean", label, scenario)[0]
            for label in labels
            if label in subject.labels[scenario]
        ]
        title = canvas.joined(
            scenario_title(subject, scenario), element_title(subject, curves[0].label, 0)
        )
        maps[f"truth: {title}"] = curves[0].x, curves[0].target
        maps |= {f"{curve.label}: {title}": (curve.x, curve.middle) for curve in curves}
    maps = {title: (x, z) for title, (x, z) in maps.items() if not np.isnan(z).all()}
    if not maps:
        return
    figure, panels = canvas.panels(list(maps), "first coordinate", "second coordinate", height=2.6)
    low, high = np.nanquantile(np.concatenate([z for _, z in maps.values()]), [0.01, 0.99])
    for axes, (x, z) in zip(panels, maps.values(), strict=True):
        image = _draw_map(axes, x, z, vmin=low, vmax=high)
        axes.set_box_aspect(1)
    figure.colorbar(image, ax=panels, label=subject.name, shrink=0.8)
    caption = f"The truth and each estimator's mean, of up to {subject.most_draws:,} replications."
    yield Plot("surfaces", figure, caption + share(len(shown), len(rows), "scenarios"))


def _draw_map(axes: Axes, points: Any, values: Any, **scale: Any) -> Any:
    """A full lattice is tiled, and other points are dots."""
    (x, columns), (y, rows) = (np.unique(axis, return_inverse=True) for axis in points.T)
    if len(x) * len(y) != len(points) or min(len(x), len(y)) < 2:
        return axes.scatter(points[:, 0], points[:, 1], c=values, **scale)
    tiles = np.full((len(y), len(x)), np.nan)
    tiles[rows, columns] = values
    axes.grid(False)
    return axes.pcolormesh(x, y, tiles, shading="nearest", rasterized=True, **scale)
