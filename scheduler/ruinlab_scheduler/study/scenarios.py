"""A study's simulators, written out as scenarios."""

import itertools
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ruinlab_core.calling.scenarios import Scenario, scenario_id
from ruinlab_core.errors import InputError, shown
from ruinlab_core.loading.components import find_component
from ruinlab_core.loading.signatures import simulator_parameters
from ruinlab_core.loading.study_folder import data_files
from ruinlab_core.values.canonical import as_written
from ruinlab_core.values.formulas import Formula
from ruinlab_core.values.parameters import Parameters

from ..model.names import checked_name
from .conditions import holds
from .design import Choices, read_design
from .document import Document
from .schema import Replications, SimulatorKeys

MOST_SCENARIOS = 10**5


@dataclass(frozen=True, eq=False, kw_only=True)
class StudyScenario(Scenario):
    """A scenario with its place in a study. It reaches workers as a plain `Scenario`."""

    label: str
    replications: Replications
    data_files: tuple[str, ...]
    """The files beside the study that its `Path` parameters name."""
    helpers: Mapping[str, Any]
    """The swept values that are no parameters."""

    def __str__(self) -> str:
        return f"{self.label} {as_written(self.parameters)}"


def read_scenarios(
    label: str,
    keys: SimulatorKeys,
    replications: Replications,
    document: Document,
    folder: Path,
    most: int,
    seed: int,
) -> Iterator[StudyScenario]:
    place = ("simulators", label)
    with document.at(*place, "use"):
        simulator = find_component("simulator", keys.use, folder)
        parameters = simulator_parameters(simulator)
        for name in parameters:
            checked_name(name, "parameter")
    with document.at(*place, "where"):
        condition = None if keys.where is None else Formula(keys.where)
    design = read_design(
        keys, parameters, document, place, most, condition.names if condition else ()
    )
    formulas = {}
    for output, written in keys.truth.items():
        with document.at(*place, "truth", output):
            formulas[output] = _truth_formula(output, written)
    for points in itertools.product(*design.axes.values()):
        chosen = design.fixed | {name: each for point in points for name, each in point.items()}
        values = _Values(chosen, parameters)
        if condition:
            with document.at(*place, "where"):
                if not holds(condition, values):
                    continue
        with document.at(*place):
            own = {name: values[name] for name in parameters}
            scenario = StudyScenario(
                scenario_id(simulator, own),
                simulator,
                own,
                formulas,
                seed,
                label=label,
                replications=replications,
                data_files=tuple(data_files(own)),
                helpers={name: values[name] for name in chosen if name not in parameters},
            )
            _construct(scenario)
        for output in formulas:
            with document.at(*place, "truth", output):
                scenario.truth(output, {})
        yield scenario


def _truth_formula(output: str, written: Any) -> Formula:
    if isinstance(written, bool) or not isinstance(written, str | int | float):
        raise InputError(f"the truth of {output} is {shown(written)}. Give a number or a formula.")
    return Formula(str(written))


def _construct(scenario: Scenario) -> None:
    try:
        _ = scenario.model
    except Exception as error:
        kind = "" if isinstance(error, InputError) else f"{type(error).__name__}: "
        described = as_written(scenario.parameters)[:300]
        raise InputError(f"the scenario {described} is refused: {kind}{error}") from None


class _Values(Mapping[str, Any]):
    """A scenario's values, each worked out when first needed, as formulas may use the others."""

    def __init__(self, chosen: Choices, parameters: Parameters) -> None:
        self._chosen = chosen
        self._known = parameters.defaults_beside(chosen)
        self._names = dict.fromkeys([*chosen, *self._known])
        self._begun: set[str] = set()

    def __getitem__(self, name: str) -> Any:
        if name not in self._known:
            if name in self._begun:
                raise InputError(f"the formula for {name} depends on itself. Give a number.")
            self._begun.add(name)
            self._known[name] = self._chosen[name].resolve(self)
        return self._known[name]

    def __contains__(self, name: object) -> bool:
        return name in self._names

    def __iter__(self) -> Iterator[str]:
        return iter(self._names)

    def __len__(self) -> int:
        return len(self._names)
