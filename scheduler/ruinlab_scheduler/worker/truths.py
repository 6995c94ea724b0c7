"""Works out true values, in the shapes of the outputs that they belong to."""

from collections.abc import Mapping
from time import perf_counter

import numpy as np

from ruinlab_core.calling.calls import as_numbers
from ruinlab_core.calling.scenarios import Scenario
from ruinlab_core.errors import InputError

from ..model.errors import RunError
from ..model.layout import Layout
from ..model.messages import Message, traceback_of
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
        [each.parameters for each in call.singly()] if call.width else [call.parameters]
    )
    used = {
        dim: np.array(values, dtype=np.float64)
        for dim, values in layout.coordinates.items()
        if isinstance(call.parameters.get(dim, ""), str) and np.array(values).dtype.kind != "U"
    }
    values = {}
    for output in layout.outputs:
        shape = layout.shape(output)
        values[f"true_{output}"] = array = np.full((1, len(planned.cells), *shape), np.nan)
        for cell, parameters in enumerate(values_of_cells[: len(planned.cells)]):
            truth = _truth(scenario, output, {**parameters, **used})
            if truth.shape in ((), shape):
                array[0, cell] = truth
            else:
                message = Message(
                    f"{planned.label} has no true {output} where {scenario.simulator.name} gives "
                    f"the shape {truth.shape}, since the output's is {shape}."
                )
                outcome.messages[message.id] = message
    done = np.ones((1, len(planned.cells)), np.uint32)
    return Piece(
        planned.label, scenario.id, range(1), planned.cells, done, values, Layout(), 0 * done
    )


def _truth(scenario: Scenario, output: str, arguments: Mapping[str, object]) -> np.ndarray:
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
    return as_numbers(np.nan if truth is None else truth, described)
