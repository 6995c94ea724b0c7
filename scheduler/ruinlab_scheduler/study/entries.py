"""A study's estimators."""

from dataclasses import dataclass
from pathlib import Path

from ruinlab_core.calling.calls import base_name
from ruinlab_core.calling.scores import Score
from ruinlab_core.errors import InputError, advice
from ruinlab_core.loading.components import find_component
from ruinlab_core.loading.signatures import OBSERVATION, estimator_parameters, estimator_signature
from ruinlab_core.loading.study_folder import data_files

from ..model.names import checked_label, checked_name
from ..model.tasks import Routine
from .design import read_design
from .document import Document
from .scenarios import StudyScenario
from .schema import EstimatorKeys
from .sweep import Sweep

MOST_COMBINATIONS = 10**4


@dataclass(frozen=True)
class Entry:
    routine: Routine
    sweep: Sweep
    simulators: frozenset[str]
    """The labels of the simulators that it runs on."""
    data_files: tuple[str, ...]
    """The files beside the study that its `Path` parameters name."""

    def runs_on(self, scenario: StudyScenario) -> bool:
        return scenario.label in self.simulators

    @property
    def label(self) -> str:
        return self.routine.label


def read_entry(
    label: str,
    keys: EstimatorKeys,
    scenarios: list[StudyScenario],
    document: Document,
    folder: Path,
) -> Entry:
    place = ("estimators", label)
    with document.at(*place):
        checked_label(label)
    with document.at(*place, "use"):
        estimator = find_component("estimator", keys.use, folder)
        signature = estimator_signature(estimator)
    parameters = estimator_parameters(estimator)
    design = read_design(keys, parameters, document, place, MOST_COMBINATIONS)
    for name in design.axes:
        with document.at(*place, "sweep", name):
            checked_name(name, "swept name")
    for name in keys.columns:
        with document.at(*place, "columns", name):
            _require(name, list(signature.columns), f"{estimator.name} takes no column")
    scores = []
    for name, written in keys.scores.items():
        with document.at(*place, "scores", name):
            scores.append(Score.read(checked_name(name, "score", design.axes), written, folder))
    routine = Routine(
        label=label,
        estimator=estimator,
        signature=signature,
        swept=tuple(design.axes),
        columns=keys.columns,
        scores=tuple(scores),
        outputs=None if keys.outputs is None else frozenset(keys.outputs),
        timed=keys.timed,
    )
    with document.at(*place, "outputs"):
        _check_outputs(routine)
    with document.at(*place, "only"):
        labels = list(dict.fromkeys(scenario.label for scenario in scenarios))
        only = [_require(name, labels, "there is no simulator") for name in keys.only or labels]
    with document.at(*place):
        sweep = Sweep(design, parameters, signature.vectorised)
        files = _resolve_formulas(sweep, [each for each in scenarios if each.label in only])
    return Entry(routine, sweep, frozenset(only), files)


def _require(name: str, choices: list[str], complaint: str) -> str:
    if name not in choices:
        raise InputError(f"{complaint} {name!r}. {advice(name, choices)}")
    return name


def _check_outputs(routine: Routine) -> None:
    declared = routine.signature.outputs
    for name in sorted(routine.outputs or ()) if declared else ():
        known = [*declared, *map(base_name, declared), *routine.added_outputs]
        _require(name, list(dict.fromkeys(known)), f"{routine.estimator.name} has no output")
        if OBSERVATION in declared.get(name, ()):
            raise InputError(f"{name} has a value for each observation. Store a score of it.")


def _resolve_formulas(sweep: Sweep, scenarios: list[StudyScenario]) -> tuple[str, ...]:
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
    return tuple(sorted(files))
