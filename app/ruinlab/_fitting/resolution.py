"""Gives an estimator's `resolution` from the period to which the dates are rounded."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from ruinlab_core.loading.components import Component
from ruinlab_core.loading.signatures import estimator_parameters

from .._tables.choosing import TIME_NAMES
from .._tables.periods import DAY, rounding_of

RESOLUTION = "resolution"


class Timing(NamedTuple):
    columns: dict[str, np.ndarray]
    parameters: dict[str, object]
    """The resolution, if the dates give it."""
    note: str = ""
    warning: str = ""


def timing(
    estimator: Component,
    columns: dict[str, np.ndarray],
    dates: np.ndarray | None,
    given: Mapping[str, object],
) -> Timing:
    """What the rounding of the dates means for an estimator whose `time` they feed."""
    unchanged = Timing(columns, {})
    name = next((name for name in columns if name in TIME_NAMES), None)
    if name is None or dates is None or (rounding := rounding_of(dates)) is None:
        return unchanged
    time, days = columns[name], (dates - dates[0]) / DAY
    if time.shape != days.shape or time.dtype.kind != "f" or not days[-1]:
        return unchanged
    per_day = (time[-1] - time[0]) / days[-1]  # a formula may have turned days into years
    if per_day <= 0 or not np.allclose(time - time[0], per_day * days):
        return unchanged
    step, found = float(per_day * rounding.days), f"the dates are rounded to {rounding.period}s"
    parameter = estimator_parameters(estimator).get(RESOLUTION)
    # With a default above 1, the name stands for something else, such as the size of a grid.
    if parameter is None or _below(1, parameter.declared_default):
        if rounding.period == "day" or np.diff(days).all():
            return unchanged
        return unchanged._replace(
            warning=f"{found}, but {estimator.name} takes no resolution, and may treat the rows "
            f"of one {rounding.period} as simultaneous. Give exact dates, or sum them with --per."
        )
    if RESOLUTION in given:
        if not _below(given[RESOLUTION], 0.9 * step):
            return unchanged
        return unchanged._replace(
            warning=f"resolution is {given[RESOLUTION]}, but {found}, which can pass for busy "
            f"spells. Leave resolution out, and it becomes {step:g}."
        )
    note = f"note: set resolution = {step:g}, since {found}"
    if rounding.days <= 7:
        return Timing(columns, {RESOLUTION: step}, f"{note}.")
    # Calendar months differ in length, and one resolution would leave gaps between some of them.
    even = time[0] + step * np.round(days / rounding.days)
    return Timing(columns | {name: even}, {RESOLUTION: step}, f"{note}, each taken as that long.")


def _below(low: object, high: object) -> bool:
    return isinstance(low, int | float) and isinstance(high, int | float) and low < high
