"""A study's estimators."""

from collections import ChainMap
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path

from ruinlab_core.calling.calls import base_name
from ruinlab_core.calling.scores import Score
from ruinlab_core.errors import InputError
from ruinlab_core.loading.signatures import OBSERVATION, estimator_signature
from ruinlab_core.loading.study_folder import data_files
from ruinlab_core.values.formulas import Formula

from ..model.names import checked_label, checked_name
from ..model.tasks import PlannedCall, Routine
from .conditions import holds
from .document import Document
from .scenarios import StudyScenario
from .schema import EstimatorKeys
from .steps import Chain, read_function, require
from .sweep import Sweep


@dataclass(frozen=True)
class Entry:
    routine: Routine
    sweep: Sweep
    simulators: frozenset[str]
    """The labels of the simulators that it runs on."""
    data_files: tuple[str, ...]
    """The files beside the study that its `Path` parameters name."""
    steps: Chain
    skipped: frozenset[str]
    """The IDs of the scenarios that its `where` leaves out."""

    def runs_on(self, scenario: StudyScenario) -> bool:
        return scenario.label in self.simulators and scenario.id not in self.skipped

    @property
    def formula_names(self) -> set[str]:
        """What its formulas and those of its steps use."""
        return {*self.sweep.names}.union(*(step.sweep.names for step in self.steps))

    def planned(self, scenario: StudyScenario, calls: Iterable[int]) -> list[PlannedCall]:
        parameters = self.sweep.parameters(scenario)
        steps = [
            (self.sweep.size // s.sweep.size, s.sweep.parameters(scenario)) for s in self.steps
        ]
        return [
            PlannedCall(
                self.label,
                cells := self.sweep.calls[call],
                parameters[call],
                tuple((cells[0] // stride, own[cells[0] // stride]) for stride, own in steps),
            )
            for call in calls
        ]

    @property
    def label(self) -> str:
        return self.routine.label


def read_entry(
    label: str,
    keys: EstimatorKeys,
    scenarios: list[StudyScenario],
    chains: Mapping[str, Chain],
    document: Document,
    folder: Path,
) -> Entry:
    place = ("estimators", label)
    with document.at(*place):
        checked_label(label)
    estimator, sweep, steps = read_function(keys, place, chains, document, folder)
    scores = []
    for name, written in keys.scores.items():
        with document.at(*place, "scores", name):
            scores.append(Score.read(checked_name(name, "score", sweep.axes), written, folder))
    routine = Routine(
        label=label,
        estimator=estimator,
        signature=estimator_signature(estimator),
        swept=tuple(sweep.axes),
        columns=keys.columns,
        scores=tuple(scores),
        outputs=None if keys.outputs is None else frozenset(keys.outputs),
        timed=keys.timed,
        steps=tuple(step.routine for step in steps),
    )
    with document.at(*place, "outputs"):
        _check_outputs(routine)
    with document.at(*place, "only"):
        labels = list(dict.fromkeys(scenario.label for scenario in scenarios))
        only = [require(name, labels, "there is no simulator") for name in keys.only or labels]
    with document.at(*place, "where"):
        own = [each for each in scenarios if each.label in only]
        skipped = _skipped(keys.where, own)
        own = [each for each in own if each.id not in skipped]
    with document.at(*place):
        sweeps = [sweep, *(step.sweep for step in steps)]
        files = {name for each in sweeps for name in _resolve_formulas(each, own)}
    return Entry(routine, sweep, frozenset(only), tuple(sorted(files)), steps, skipped)


def _skipped(where: str | None, scenarios: list[StudyScenario]) -> frozenset[str]:
    if where is None:
        return frozenset()
    condition = Formula(where)
    skipped = {s.id for s in scenarios if not holds(condition, ChainMap(s.helpers, s.names))}  # type: ignore[arg-type]
    if len(skipped) == len(scenarios):
        raise InputError(f"{where} holds in none of its scenarios. Loosen it.")
    return frozenset(skipped)


def _check_outputs(routine: Routine) -> None:
    declared = routine.signature.outputs
    for name in sorted(routine.outputs or ()) if declared else ():
        known = [*declared, *map(base_name, declared), *routine.added_outputs]
        require(name, list(dict.fromkeys(known)), f"{routine.estimator.name} has no output")
        if OBSERVATION in declared.get(name, ()):
            raise InputError(f"{name} has a value for each observation. Store a score of it.")


def _resolve_formulas(sweep: Sweep, scenarios: list[StudyScenario]) -> set[str]:
    """Refuses a formula that fails in some scenario, and returns the parameters' data files."""
    checked: set[str] = set()
    files: set[str] = set()
    for scenario in scenarios if sweep.names else scenarios[:1]:
        if (context := sweep.context(scenario)) not in checked:
            checked.add(context)
            try:
                files.update(data_files(sweep.parameters(scenario)))
            except InputError as error:
                if not sweep.names:
                    raise
                raise type(error)(f"{error}\nThe scenario is {str(scenario)[:300]}.") from None
    return files
