"""Makes a store of results that were computed elsewhere."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ruinlab_core import Floats
from ruinlab_core.errors import InputError
from ruinlab_core.machine import cpu_level, versions
from ruinlab_core.values.canonical import canonical, digest

from ..model.layout import Layout
from ..model.names import drawn_name
from ..model.tasks import Status
from ..store.applying import apply_manifest
from ..store.arrays import EntryArrays
from ..store.cells import Patch
from ..store.manifest import (
    Clearing,
    Definition,
    EntryRecord,
    Manifest,
    ScenarioRecord,
    create_root,
    is_store,
)
from ..store.reader import IMPORTED
from ..store.storage import Storage

_LABEL = "imported"
_ONLY_CELL = np.zeros(1, np.intp)


@dataclass(frozen=True)
class Imported:
    """The results of one output."""

    name: str
    description: str
    output: str
    scenarios: list[dict[str, object]]
    """Each one's parameters."""
    results: Mapping[str, Mapping[int, Mapping[str, Floats]]]
    """By label, by the scenario's place, and by array, with `true_<output>` among the arrays."""

    def write(self, location: str | Path) -> None:
        storage = Storage(location)
        if is_store(storage):
            raise InputError(f"{location} is a store already. Delete it, or choose another --out.")
        manifest = self._manifest()
        create_root(storage)
        apply_manifest(storage, manifest, Clearing(entries=list(manifest.entries)))
        for label in self.results:
            self._fill(EntryArrays(storage, manifest, label), manifest)

    def _manifest(self) -> Manifest:
        counts = {
            row: len(arrays[self.output])
            for scenarios in self.results.values()
            for row, arrays in scenarios.items()
        }
        scenarios = [
            ScenarioRecord(
                id=digest([IMPORTED, parameters]).hex(),
                label=_LABEL,
                simulator=IMPORTED,
                code="",
                parameters=canonical(parameters),
                formula_truths={},
                truth_formulas={},
                replications=counts[row],
                position=row,
            )
            for row, parameters in enumerate(self.scenarios)
        ]
        return Manifest(
            name=self.name,
            seed=0,
            study=self.description,
            versions=versions(),
            cpu=cpu_level(),
            capacity=max(counts.values()),
            scenarios=scenarios,
            entries={label: self._record(label, scenarios) for label in self.results},
        )

    def _record(self, label: str, scenarios: list[ScenarioRecord]) -> EntryRecord:
        results, truth = self.results[label], f"true_{self.output}"
        # A column that an estimator never fills, such as a bootstrap's se, is not its output.
        filled = {n for each in results.values() for n, v in each.items() if not np.isnan(v).all()}
        names = [n for n in next(iter(results.values())) if n in {*filled, self.output} - {truth}]
        drawn = truth in filled and any(len(_known(each[truth])) > 1 for each in results.values())
        definition = Definition(
            estimator=IMPORTED,
            fixed={},
            defaults={},
            swept=[],
            vectorised={},
            columns={},
            scores={},
            outputs=None,
            timed=False,
        )
        return EntryRecord(
            definition=definition,
            code={},
            axes=[],
            layout=Layout({name: [] for name in names + [drawn_name(self.output)] * drawn}),
            simulators=[_LABEL],
            skipped=[each.id for row, each in enumerate(scenarios) if row not in results],
            truths=Layout({self.output: []} if truth in filled and not drawn else {}),
        )

    def _fill(self, arrays: EntryArrays, manifest: Manifest) -> None:
        truth, patches, truths = f"true_{self.output}", [], []
        for row, given in self.results[arrays.label].items():
            count = len(given[self.output])
            values = {
                name: given[truth if name == drawn_name(self.output) else name][:, None]
                for name in arrays.record.layout.outputs
            }
            done = np.full((count, 1), Status.DONE.value, np.int8)
            patches.append(Patch(row, range(count), _ONLY_CELL, done, values))
            if arrays.truths:
                stamp = np.full(
                    (1, 1), arrays.record.truth_stamp(manifest.scenarios[row]), np.uint32
                )
                value = np.full((1, 1), next(iter(_known(given[truth])), np.nan))
                truths.append(Patch(row, range(1), _ONLY_CELL, stamp, {truth: value}))
        arrays.results.write(patches)
        if arrays.truths:
            arrays.truths.write(truths)


def _known(values: Floats) -> Floats:
    return np.unique(values[~np.isnan(values)])
