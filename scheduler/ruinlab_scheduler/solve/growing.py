"""The study of all the scenarios that a search has asked for so far."""

from collections import defaultdict
from dataclasses import replace

from ruinlab_core.calling.threads import single_threaded
from ruinlab_core.loading.study_folder import StudyFolder

from ..study import Study, read_study
from ..study.document import Document
from ..study.scenarios import StudyScenario
from ..study.schema import Replications, StudyKeys, validated
from .goal import Goal
from .search import Requests, Search
from .settings import Setting, read_settings


class GrowingStudy:
    def __init__(self, document: Document, goal: Goal) -> None:
        keys = validated(StudyKeys, document)
        self._document, self._folder = (
            document,
            StudyFolder(document.folder, enters=bool(keys.files)),
        )
        with single_threaded(), self._folder.entered():
            settings = read_settings(document, goal)
        self.searches = {
            each: Search(*goal.ends(each.whole), each.whole, goal.target, goal.tolerance)
            for each in settings
        }
        self._requests = {
            setting: {label: search.scan() for label in keys.estimators}
            for setting, search in self.searches.items()
        }
        self.scenarios: dict[Setting, dict[float, StudyScenario]] = {}
        self.places: dict[str, tuple[Setting, list[float]]] = {}
        """Each scenario's setting, and the values of the unknown that lead to it."""
        self.counts: dict[str, int] = {}

    def add(self, setting: Setting, label: str, requests: Requests) -> None:
        """Asks for these replications of the entry with this label."""
        known = self._requests[setting][label]
        known |= {at: max(count, known.get(at, 0)) for at, count in requests.items()}

    def values(self, setting: Setting, label: str) -> list[float]:
        return list(self._requests[setting][label])

    def study(self) -> Study:
        """Each entry runs only at the values that were asked for it."""
        self._read_scenarios()
        self.counts, wanted = defaultdict(int), defaultdict(set)
        for setting, scenarios in self.scenarios.items():
            for label, requests in self._requests[setting].items():
                for at in requests.keys() & scenarios.keys():
                    key = scenarios[at].id
                    self.counts[key] = max(self.counts[key], requests[at])
                    wanted[label].add(key)
        counted = [
            replace(
                self.scenarios[setting][values[0]],
                replications=Replications(min=self.counts[key], max=self.counts[key], until=None),
            )
            for key, (setting, values) in self.places.items()
        ]
        study = read_study(self._document, replications=1, scenarios=counted)
        entries = [
            replace(each, skipped=each.skipped | (self.places.keys() - wanted[each.label]))
            for each in study.entries
        ]
        return replace(study, entries=entries)

    def _read_scenarios(self) -> None:
        """Reads all of them again, so that code edited meanwhile is found to be stale."""
        self.places = {}
        with single_threaded(), self._folder.entered():
            for setting, requests in self._requests.items():
                values = sorted({at for each in requests.values() for at in each})
                self.scenarios[setting] = dict(setting.scenarios(values))
        for setting, scenarios in self.scenarios.items():
            for at, scenario in scenarios.items():
                owner, values = self.places.setdefault(scenario.id, (setting, []))
                values.append(at)
                if owner is not setting:
                    message = f"the scenario {scenario} comes twice once {setting.unknown} is free."
                    raise self._document.error(
                        ("simulators", setting.label), f"{message} Keep one."
                    )
        for label in {s.label for s in self.scenarios} - {s.label for s, _ in self.places.values()}:
            message = "`where` holds for no value that was tried. Loosen it, or change --between."
            raise self._document.error(("simulators", label, "where"), message)
