"""From a study file, or the same as a mapping, to checked scenarios and entries."""

import json
import os
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

from ruinlab_core.calling.samples import is_table
from ruinlab_core.calling.threads import single_threaded
from ruinlab_core.errors import InputError, advice
from ruinlab_core.loading.components import Component
from ruinlab_core.loading.study_folder import StudyFolder
from ruinlab_core.measures import measure_named
from ruinlab_core.values.canonical import canonical

from ..model.tasks import Owner
from .document import Document
from .entries import Entry, read_entry
from .scenarios import MOST_SCENARIOS, StudyScenario, read_scenarios
from .schema import Replications, StudyKeys, validated
from .steps import read_steps


@dataclass(frozen=True)
class Study:
    name: str
    seed: int
    timeout: float | None
    scenarios: list[StudyScenario]
    entries: list[Entry]
    document: Document
    folder: StudyFolder
    declared: list[str]
    """The files and folders under the key `files`."""

    @property
    def components(self) -> list[Component]:
        simulators = dict.fromkeys(scenario.simulator for scenario in self.scenarios)
        return [*simulators, *(each for entry in self.entries for each in entry.routine.components)]

    @cached_property
    def positions_by_label(self) -> dict[str, list[int]]:
        """The positions of each simulator's scenarios."""
        positions: dict[str, list[int]] = {}
        for position, scenario in enumerate(self.scenarios):
            positions.setdefault(scenario.label, []).append(position)
        return positions

    @cached_property
    def step_users(self) -> dict[str, list[str]]:
        """The labels of the entries that come after each step."""
        users: dict[str, list[str]] = {}
        for entry in self.entries:
            for step in entry.routine.steps:
                users.setdefault(step.label, []).append(entry.label)
        return users

    def labels_of(self, owner: Owner) -> list[str]:
        """An entry's label, or those under which a simulator is used."""
        if not owner.is_simulator:
            return [owner.name]
        firsts = (self.scenarios[positions[0]] for positions in self.positions_by_label.values())
        return [each.label for each in firsts if each.simulator.name == owner.name]

    @property
    def text(self) -> str:
        return self.document.text or json.dumps(self.document.data, indent=2, default=_described)


def read_study(
    source: str | Path | Mapping[str, Any] | Document,
    replications: int | None = None,
    scenarios: list[StudyScenario] | None = None,
) -> Study:
    """Reads and checks a study. `replications` replaces every count, and `scenarios` its own."""
    document = Document.of(source)
    keys, home = validated(StudyKeys, document), document.folder
    folder = StudyFolder(home, enters=bool(keys.files))
    declared = _declared_files(keys, folder, document)
    with single_threaded(), folder.entered():
        scenarios = scenarios or _scenarios(keys, replications, document, home)
        chains = read_steps(keys.steps, document, home)
        entries = [
            read_entry(label, each, scenarios, chains, document, home)
            for label, each in keys.estimators.items()
        ]
    named = [each.data_files for each in scenarios] + [each.data_files for each in entries]
    folder = folder.declaring({*declared}.union(*named))
    _refuse_twin_labels(entries, document)
    if replications is None:
        _check_stopping_rules(keys, scenarios, entries, document)
    name = keys.name or (document.path.stem if document.path else "study")
    return Study(name, keys.seed, keys.timeout, scenarios, entries, document, folder, declared)


def _declared_files(keys: StudyKeys, folder: StudyFolder, document: Document) -> list[str]:
    for index, name in enumerate(keys.files):
        with document.at("files", index):
            path = folder.path / name
            if Path(name).is_absolute():
                raise InputError(f"{name} is an absolute path. Give it from the study's folder.")
            if not path.exists():
                nearby = [each.name for each in path.parent.glob("*")]
                raise InputError(f"there is no file {path}. {advice(path.name, nearby)}")
            if folder.path.is_relative_to(os.path.normpath(path)):
                raise InputError(
                    f"{name} holds the study itself. Name the data files or their folder."
                )
    return [Path(os.path.normpath(name)).as_posix() for name in keys.files]


def _scenarios(
    keys: StudyKeys, count: int | None, document: Document, folder: Path
) -> list[StudyScenario]:
    scenarios: dict[str, StudyScenario] = {}
    forced = None if count is None else Replications(min=count, max=count, until=None)
    for label, each in keys.simulators.items():
        replications = forced or each.replications or keys.replications
        if replications is None:
            raise document.error((), "the key 'replications' is missing. Add it.")
        room = MOST_SCENARIOS - len(scenarios)
        for scenario in read_scenarios(
            label, each, replications, document, folder, room, keys.seed
        ):
            if (twin := scenarios.setdefault(scenario.id, scenario)) is not scenario:
                message = f"the scenario {twin} comes twice, and would draw the same samples."
                cure = "Keep one."
                if twin.simulator.target is not scenario.simulator.target:
                    name = scenario.simulator.name
                    cure = (
                        f"Streams go by a simulator's name, and two are called {name}. Rename one."
                    )
                raise document.error(("simulators", label), f"{message} {cure}")
        if MOST_SCENARIOS - len(scenarios) == room:
            message = f"{each.where} holds in no scenario. Loosen it."
            raise document.error(("simulators", label, "where"), message)
    return list(scenarios.values())


def _refuse_twin_labels(entries: list[Entry], document: Document) -> None:
    """Some file systems cannot tell their folders apart."""
    labels: dict[str, str] = {}
    for entry in entries:
        if (twin := labels.setdefault(entry.label.casefold(), entry.label)) != entry.label:
            message = f"the label differs from {twin!r} only in letter case. Rename it."
            raise document.error(("estimators", entry.label), message)


def _check_stopping_rules(
    keys: StudyKeys, scenarios: list[StudyScenario], entries: list[Entry], document: Document
) -> None:
    watched = {entry.label: entry for entry in entries}
    for label, each in keys.simulators.items():
        rule = each.replications or keys.replications
        assert rule is not None
        with document.at(*(("simulators", label) if each.replications else ()), "replications"):
            if rule.min > rule.max:
                raise InputError(f"min is {rule.min}, but must be at most max, {rule.max}.")
            if rule.until is None:
                if rule.min < rule.max:
                    raise InputError("the key 'until' is missing. Add it, or give one count.")
                continue
            if (rule.until.mcse is None) == (rule.until.relative_mcse is None):
                raise InputError("`until` needs a target: either `mcse` or `relative_mcse`.")
            measure_named(rule.until.measure)
            name = rule.until.estimator
            if name not in watched:
                raise InputError(f"there is no estimator {name!r}. {advice(name, watched)}")
            if not all(watched[name].runs_on(each) for each in scenarios if each.label == label):
                raise InputError(
                    f"{name} does not run on {label}, or all of it. Give it its own count."
                )


def _described(value: Any) -> Any:
    try:
        return value.to_dict("records") if is_table(value) else canonical(value)
    except InputError:
        return getattr(value, "__name__", type(value).__name__)
