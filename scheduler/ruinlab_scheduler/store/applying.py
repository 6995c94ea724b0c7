"""Brings the arrays into line with a manifest. Each step can be repeated after a kill."""

import numpy as np

from .arrays import ArrayPlan, EntryArrays, planned_arrays
from .coordinates import Variables, ensure_variable, entry_coordinates, scenario_variables
from .manifest import Clearing, Manifest, write_manifest
from .storage import METADATA, Storage, group


def apply_manifest(storage: Storage, manifest: Manifest, clearing: Clearing) -> None:
    """Makes a new manifest the store's. Until its arrays match, a mark keeps readers out."""
    manifest.clearing = clearing
    write_manifest(storage, manifest)
    match_arrays(storage, manifest)


def match_arrays(storage: Storage, manifest: Manifest) -> None:
    clearing = manifest.clearing or Clearing()
    for label in clearing.entries:
        storage.delete_node(label)
    _ensure_group(storage, "scenarios", scenario_variables(manifest), {}, manifest)
    for label in manifest.entries:
        plans = planned_arrays(manifest, label)
        _ensure_group(storage, label, entry_coordinates(manifest, label), plans, manifest)
        if manifest.clearing:
            _clear(EntryArrays(storage, manifest, label), manifest, label, clearing)
    if manifest.clearing:
        manifest.clearing = None
        write_manifest(storage, manifest)


def _ensure_group(
    storage: Storage,
    path: str,
    variables: Variables,
    plans: dict[str, ArrayPlan],
    manifest: Manifest,
) -> None:
    if storage.metadata(path) is None:
        storage.write_metadata(path, group({}))
    for name in set(storage.children(path)) - {METADATA, *variables, *plans}:
        if storage.metadata(f"{path}/{name}") is not None:
            storage.delete_node(f"{path}/{name}")
    for name, plan in plans.items():
        found, wanted = (
            storage.metadata(f"{path}/{name}"),
            plan.metadata(manifest.expected_capacity),
        )
        if found is None or not plan.fits(found):
            storage.delete_node(f"{path}/{name}")  # or the new array would adopt leftover chunks
            storage.write_metadata(f"{path}/{name}", wanted)
        elif found["shape"] != wanted["shape"]:
            storage.write_metadata(f"{path}/{name}", found | {"shape": wanted["shape"]})
    for name, (dims, values) in variables.items():
        ensure_variable(storage, f"{path}/{name}", dims, values)


def _clear(arrays: EntryArrays, manifest: Manifest, label: str, clearing: Clearing) -> None:
    def by_row(values: np.ndarray, rows: slice, marks: np.ndarray) -> np.ndarray:
        return np.reshape(values[rows], (-1,) + (1,) * (marks.ndim - 1))

    for output in clearing.late_outputs.get(label, ()):
        arrays.results.backfill(output)
    if clearing.scenarios:
        redone = np.isin(np.arange(len(manifest.scenarios)), clearing.scenarios)
        arrays.results.unmark(lambda rows, marks: by_row(redone, rows, marks))
        arrays.results.repair()
    if arrays.truths:
        stamps = np.array([arrays.record.truth_stamp(each) for each in manifest.scenarios])
        stamps[clearing.scenarios] = 0
        arrays.truths.unmark(lambda rows, marks: marks != by_row(stamps, rows, marks))
        arrays.truths.repair()
