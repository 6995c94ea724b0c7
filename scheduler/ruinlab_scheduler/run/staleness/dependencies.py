"""What each simulator and entry depends on now, and how that differs from a store's record."""

import sys
from collections import defaultdict
from collections.abc import Collection, Iterator
from pathlib import Path, PurePosixPath

from ruinlab_core.loading.components import Component, PluginComponent
from ruinlab_core.loading.contents import ABSENT, file_digest
from ruinlab_core.loading.dependencies import library_versions
from ruinlab_core.loading.observing import notes
from ruinlab_core.machine import cpu_level, versions

from ...model.tasks import Owner
from ...store.manifest import Dependencies, Manifest
from ...study import Study
from ...worker.performing import files_used
from .evidence import Evidence


class Present:
    """Joins what the driver has seen while loading to what the run's tasks have shown."""

    def __init__(self, study: Study, evidence: Evidence) -> None:
        self._folder, self._evidence = study.folder, evidence
        self._components: defaultdict[Owner, set[Component]] = defaultdict(set)
        self._of_parameters: defaultdict[str, set[str]] = defaultdict(set)
        for scenario in study.scenarios:
            self._components[Owner(True, scenario.simulator.name)].add(scenario.simulator)
            self._of_parameters[scenario.simulator.name].update(scenario.data_files)
        for entry in study.entries:
            self._components[Owner(False, entry.label)].update(entry.routine.components)
            for component in entry.routine.components:
                self._of_parameters[component.name].update(entry.data_files)
        own = {Owner(False, entry.label): entry.data_files for entry in study.entries}
        with study.folder.entered():
            self._loaded = {
                owner: self._as_loaded(components, study.declared, own.get(owner, ()))
                for owner, components in self._components.items()
            }
            evidence.written.update(map(self._folder.name_of, notes.written))
        for loaded in self._loaded.values():
            evidence.expect(loaded.files)

    @property
    def owners(self) -> list[Owner]:
        return list(self._components)

    def of(self, owner: Owner, stored: Dependencies | None = None) -> Dependencies:
        """With the present digests of the files that only the stored record lists."""
        loaded, stored = self._loaded[owner], stored or Dependencies()
        # A file that a parameter names counts only where that parameter has this value.
        named = {
            name for each in self._components[owner] for name in self._of_parameters[each.name]
        }
        seen = loaded.files | self._evidence.files[owner]
        files = {
            name: self._on_disk(name) or digest
            for name, digest in stored.files.items()
            if name not in seen and self._successor(name, stored.files, seen) is None
        }
        left_out = named | self._evidence.written
        files = {name: each for name, each in (files | seen).items() if name not in left_out}
        declared = {
            name: self._folder.digest_of(name) or digest
            for name, digest in stored.declared.items()
            if name not in loaded.declared
        }
        return loaded.model_copy(update={"files": files, "declared": declared | loaded.declared})

    def changed_files(self, owner: Owner, manifest: Manifest) -> Iterator[str]:
        """The files whose other content makes the owner's stored results stale."""
        stored = record_of(manifest, owner) or Dependencies()
        now = self.of(owner, stored)
        for name, digest in stored.files.items():
            present = now.files.get(self._successor(name, stored.files, now.files) or name, digest)
            if ABSENT != digest != present != ABSENT:
                yield name
        records = [
            *manifest.simulators.values(),
            *(e.dependencies for e in manifest.entries.values()),
        ]
        for name, digest in stored.declared.items():
            # Where others alone were seen to read a declared file, a recheck decides.
            is_others = not _lists(stored, name) and any(_lists(each, name) for each in records)
            if now.declared[name] != digest and not is_others:
                yield name

    def missing_files(self, stored: Dependencies) -> list[str]:
        return [name for name, digest in stored.files.items() if digest and not self._on_disk(name)]

    def _as_loaded(
        self, components: set[Component], declared: list[str], of_parameters: Collection[str]
    ) -> Dependencies:
        folder = self._folder
        if all(isinstance(component, PluginComponent) for component in components):
            declared = []
        modules = {module for component in components for module in component.uses()[1]}
        machine = {"Python": sys.version.split()[0], "CPU level": cpu_level()}
        others = {k: v for each in components for k, v in each.other_versions.items()}
        return Dependencies(
            files=files_used(components, folder),
            declared={name: folder.digest_of(name) for name in (*declared, *of_parameters)},
            nearby_code={
                folder.name_of(key) if isinstance(key, Path) else key: digest
                for component in components
                for key, digest in component.nearby_code.items()
            },
            libraries=library_versions(modules - versions().keys()) | versions() | machine | others,
        )

    def _on_disk(self, name: str) -> str:
        return file_digest(self._folder.path / name)

    def _successor(self, name: str, stored: dict[str, str], seen: dict[str, str]) -> str | None:
        """The file that is now used in the place of one in another folder, as after a move."""
        if name in seen or (not name.endswith(".py") and (self._folder.path / name).exists()):
            return None
        namesakes = [each for each in seen if each not in stored and _stem(each) == _stem(name)]
        return min(namesakes, key=lambda each: seen[each] != stored[name], default=None)


def record_of(manifest: Manifest, owner: Owner) -> Dependencies | None:
    if owner.is_simulator:
        return manifest.simulators.get(owner.name)
    return manifest.entries[owner.name].dependencies if owner.name in manifest.entries else None


def set_record(manifest: Manifest, owner: Owner, dependencies: Dependencies) -> None:
    if owner.is_simulator:
        manifest.simulators[owner.name] = dependencies
    else:
        manifest.entries[owner.name].dependencies = dependencies


def _lists(record: Dependencies, declared: str) -> bool:
    return any(PurePosixPath(name).is_relative_to(declared) for name in record.files)


def _stem(name: str) -> tuple[str, ...]:
    return PurePosixPath(name).parts[-2 if name.endswith("__init__.py") else -1 :]
