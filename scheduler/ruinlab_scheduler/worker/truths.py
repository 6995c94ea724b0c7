"""Works out true values, in the shapes of the outputs that they belong to."""

from collections.abc import Mapping
from time import perf_counter

import numpy as np

from ruinlab_core.calling.calls import as_numbers
from ruinlab_core.calling.elements import Name, is_series, matched, names_of
from ruinlab_core.calling.scenarios import Scenario
from ruinlab_core.errors import InputError, shown

from ..model.errors import RunError
from ..model.layout import Layout
from ..model.messages import traceback_of
from ..model.tasks import Outcome, Piece, PlannedCall, Segment, Task
from .beacon import SEGMENT, STEP, Beacon


def evaluate_truths(task: Task, beacon: Beacon) -> Outcome:
    outcome, deadline = Outcome(), perf_counter() + task.time_budget
    for index, segment in enumerate(task.segments):
        began = perf_counter()
        beacon[STEP], beacon[SEGMENT] = 1, index
        outcome.truths += [_piece(task, segment, planned, outcome) for planned in segment.calls]
        outcome.progress.append((len(segment.calls), perf_counter() - began))
        if perf_counter() > deadline:
            break
    return outcome


def _piece(task: Task, segment: Segment, planned: PlannedCall, outcome: Outcome) -> Piece:
    layout, scenario = task.truths[planned.label], segment.scenario
    call = task.routines[planned.label].call(planned.parameters)
    values_of_cells = (
        [each.parameters for each in call.singles] if call.width else [call.parameters]
    )
    used = {
        dim: np.array(values, dtype=np.float64)
        for dim, values in layout.coordinates.items()
        if dim not in layout.named
        and isinstance(call.parameters.get(dim, ""), str)
        and np.array(values).dtype.kind != "U"
    }
    values = {}
    for output in layout.outputs:
        shape = layout.shape(output)
        values[f"true_{output}"] = array = np.full((1, len(planned.cells), *shape), np.nan)
        for cell, parameters in enumerate(values_of_cells[: len(planned.cells)]):
            truth = _truth(scenario, output, {**parameters, **used})
            if reason := _misfit(truth, layout, output):
                owner = scenario.simulator.name
                outcome.findings.notes.add(
                    f"{planned.label} has no true {output} where {owner} {reason}"
                )
            else:
                described = f"{scenario.simulator.name}.true_{output}"
                array[0, cell] = as_numbers(
                    matched(truth, _names(layout, output), described), described
                )
    done = np.ones((1, len(planned.cells)), np.uint32)
    return Piece(
        planned.label, scenario.id, range(1), planned.cells, done, values, Layout(), 0 * done
    )


def _truth(scenario: Scenario, output: str, arguments: Mapping[str, object]) -> object:
    described = f"{scenario.simulator.name}.true_{output}"
    try:
        truth = scenario.truth(output, arguments)
    except InputError as error:
        raise InputError(f"{described}, in the scenario {scenario.id}: {error}") from None
    except Exception as error:
        raise RunError(
            f"{described} fails in the scenario {scenario.id}. Mend it, or return NaN where "
            f"there is no true value.\n{traceback_of(error)}"
        ) from None
    return np.nan if truth is None else truth


def _names(layout: Layout, output: str) -> list[Name] | None:
    """The names of an output's elements, whether a Series or a coordinate of text gave them."""
    dims = layout.outputs[output]
    names = layout.coordinates.get(dims[0]) if len(dims) == 1 else None
    return names if names and (dims[0] in layout.named or isinstance(names[0], str)) else None


def _misfit(truth: object, layout: Layout, output: str) -> str:
    """Why a true value cannot be matched with an output's elements, if it cannot."""
    shape, names = as_numbers(truth, f"true_{output}").shape, _names(layout, output)
    if names and is_series(truth):
        own = names_of(truth, f"true_{output}")
        return "" if {*own} & {*names} else f"names its elements {shown(own)}, not {shown(names)}."
    positions = layout.named.get(layout.outputs[output][0], []) if names else []
    if shape and positions != list(range(len(positions))):
        return "gives no names, since the output's vary. Return a pandas.Series."
    if shape not in ((), layout.shape(output)):
        cure = " Return a pandas.Series, to match by name." if positions else ""
        return f"gives the shape {shape}, since the output's is {layout.shape(output)}.{cure}"
    return ""
