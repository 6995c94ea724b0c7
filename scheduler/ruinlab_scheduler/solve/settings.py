"""The settings of a study's other parameters, and their scenarios at any value of the unknown."""

import itertools
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

from ruinlab_core.errors import InputError
from ruinlab_core.loading.components import find_component
from ruinlab_core.loading.signatures import simulator_parameters
from ruinlab_core.values.canonical import canonical_json
from ruinlab_core.values.parameters import Given, Parameter, Parameters

from ..study.design import swept_values
from ..study.document import Document
from ..study.scenarios import MOST_SCENARIOS, StudyScenario, read_scenarios
from ..study.schema import Replications, SimulatorKeys, StudyKeys, validated
from .goal import Goal


@dataclass(frozen=True, eq=False)
class Setting:
    """One simulator, with a value for everything but the unknown."""

    label: str
    keys: SimulatorKeys
    """With at most one case, and one value in each sweep."""
    unknown: str
    whole: bool
    document: Document
    seed: int

    @property
    def written(self) -> dict[str, object]:
        """The values as the study gives them, so with formulas as text."""
        swept = {name: values[0] for name, values in self.keys.sweep.items()}
        return self.keys.fixed | next(iter(self.keys.cases), {}) | swept

    def scenarios(self, values: list[float]) -> Iterator[tuple[float, StudyScenario]]:
        """The scenario at each of these values that `where` keeps."""
        keys = self.keys.model_copy(update={"sweep": self.keys.sweep | {self.unknown: values}})
        once, document = Replications(min=1, max=1, until=None), self.document
        for scenario in read_scenarios(
            self.label, keys, once, document, document.folder, MOST_SCENARIOS, self.seed
        ):
            yield {**scenario.parameters, **scenario.helpers}[self.unknown], scenario


def read_settings(document: Document, goal: Goal) -> list[Setting]:
    """Whatever the study gives for the unknown is set aside."""
    study, name = validated(StudyKeys, document), goal.unknown
    settings = []
    for label, given in study.simulators.items():
        with document.at("simulators", label, "use"):
            simulator = find_component("simulator", given.use, document.folder)
            parameters = simulator_parameters(simulator)
        with document.at("simulators", label, "with", name):
            _refuse_derived(name, given, parameters)
        whole = _is_whole(goal, label, given, parameters.get(name), document)
        keys = given.model_copy(
            update={
                "fixed": _without(name, given.fixed),
                "cases": [_without(name, case) for case in given.cases],
                "sweep": _without(name, given.sweep),
            }
        )
        # Read whole once, so that a mistake is reported on its own line.
        list(Setting(label, keys, name, whole, document, study.seed).scenarios([*goal.ends(whole)]))
        for each in _single_settings(keys):
            settings.append(Setting(label, each, name, whole, document, study.seed))
    return settings


def _without(name: str, values: Mapping[str, object]) -> dict[str, object]:
    return {key: value for key, value in values.items() if key != name}


def _single_settings(keys: SimulatorKeys) -> Iterator[SimulatorKeys]:
    """Cases that differed only in the unknown count once."""
    cases = {canonical_json(case): case for case in keys.cases or [{}]}
    swept = [swept_values(name, written, MOST_SCENARIOS) for name, written in keys.sweep.items()]
    for case, *values in itertools.product(cases.values(), *swept):
        sweep = {name: [value] for name, value in zip(keys.sweep, values, strict=True)}
        yield keys.model_copy(update={"cases": [case] if case else [], "sweep": sweep})


def _refuse_derived(name: str, keys: SimulatorKeys, parameters: Parameters) -> None:
    """Setting such a formula aside would leave a swept name without a use."""
    if name in keys.fixed:
        swept = {*keys.sweep}.union(*keys.cases) - parameters.keys()
        for helper in sorted(Given(parameters[name], keys.fixed[name]).names & swept):
            raise InputError(f"{name} follows from {helper}. Solve for {helper}, or remove it.")


def _is_whole(
    goal: Goal, label: str, keys: SimulatorKeys, parameter: Parameter | None, document: Document
) -> bool:
    """By the parameter's type. Without one, by whether all its given values are integers."""
    name = goal.unknown
    values: list[object] = [goal.low, goal.high]
    if parameter is None or parameter.annotation is Any:
        values += [each[name] for each in (keys.fixed, *keys.cases) if name in each]
        if name in keys.sweep:
            with document.at("simulators", label, "sweep", name):
                values += swept_values(name, keys.sweep[name], MOST_SCENARIOS)
    else:
        try:
            values = list(map(parameter.validate, values))
        except InputError as error:
            raise InputError(f"--between does not suit {label}: {error}") from None
    whole = not any(isinstance(value, float) for value in values)
    if whole and goal.high - goal.low < 2:
        raise InputError(
            f"{name} is a whole number in {label}, and none lies between {goal.low} and "
            f"{goal.high}. Widen --between. If {name} is real, annotate it as float, or write its "
            "values with a decimal point."
        )
    return whole
