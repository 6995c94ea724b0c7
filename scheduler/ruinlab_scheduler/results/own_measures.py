"""A user's function as a measure, with its error from a bootstrap over the replications."""

from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np

from ruinlab_core import Floats
from ruinlab_core.errors import InputError, shown
from ruinlab_core.measures import Measure, measure_named, own_measure
from ruinlab_core.monte_carlo import Counts, bootstrap

from ..model.nans import is_absent
from .blocks import Block
from .items import Flags, Places

Asked = str | Callable[..., object] | Measure
_Arguments = dict[str, Floats]


def measure_for(asked: Asked) -> Measure:
    """A measure from its name, from `file.py:name` in the current folder, or from a function."""
    if isinstance(asked, Measure):
        return asked
    if callable(asked):
        return own_measure(getattr(asked, "__name__", type(asked).__name__), asked)
    if not asked.rpartition(":")[0].endswith(".py") and not asked.endswith(".py"):
        return measure_named(asked)
    from ruinlab_core.loading.components import find_component

    return own_measure(asked, find_component("score", asked, Path()).target)


def own_estimate(
    measure: Measure, sides: list[Block], ratio: bool
) -> tuple[Floats, Floats, Counts, Flags]:
    """For each item: the value, its error, the count used, and whether it has its arguments."""
    arguments, usable, defined = zip(*(_read(block, measure) for block in sides), strict=True)
    kept, known = np.logical_and.reduce(usable), np.logical_and.reduce(defined)
    results = np.full((2, len(known)), np.nan)
    for item in np.flatnonzero(known & kept.any(axis=0)):
        mine = [{name: v[kept[:, item], item] for name, v in each.items()} for each in arguments]
        statistic = partial(_statistic, measure, mine, ratio)
        results[:, item] = bootstrap(statistic, int(kept[:, item].sum()))
    return results[0], results[1], kept.sum(axis=0), known


def _read(block: Block, measure: Measure) -> tuple[_Arguments, Flags, Flags]:
    """The arguments along (replication, item, ...), the usable calls, and the usable items."""
    runs: dict[str, list[Floats]] = {name: [] for name in measure.quantities}
    calls = []
    for _ in block.runs():
        calls.append(block.done)
        for name, parts in runs.items():
            is_truth = name.startswith("true_")
            values = block.truth(name.removeprefix("true_")) if is_truth else block.values(name)
            parts.append(np.broadcast_to(values, (len(block.done), *values.shape[1:])))
    arguments = {name: np.concatenate(parts) for name, parts in runs.items()}
    done = np.concatenate(calls)
    usable, defined = done.copy(), np.ones(done.shape[1], bool)
    for name, values in arguments.items():
        flat = values.reshape(*done.shape, -1)
        void = np.isnan(flat) if name.startswith("true_") else is_absent(flat)
        meant: Flags = np.asarray((~void & done[..., None]).any(axis=0))
        usable &= ~(np.isnan(flat) & meant).any(axis=2)
        defined &= meant.any(axis=1) | ~done.any(axis=0)
    return arguments, usable, defined


def _statistic(measure: Measure, sides: list[_Arguments], ratio: bool, chosen: Places) -> float:
    value, *other = (_called(measure, {n: v[chosen] for n, v in each.items()}) for each in sides)
    return float((np.divide if ratio else np.subtract)(value, other[0])) if other else value


def _called(measure: Measure, arguments: _Arguments) -> float:
    assert measure.function is not None
    try:
        result = measure.function(**arguments)
    except Exception as error:
        raise InputError(
            f"the measure {measure.name} fails: {type(error).__name__}: {error}. Its arguments "
            "are arrays whose first axis is the replication."
        ) from error
    if (array := np.asarray(result)).size != 1 or array.dtype.kind not in "biuf":
        raise InputError(f"the measure {measure.name} gave {shown(result)}. Return one number.")
    return float(array.item())
