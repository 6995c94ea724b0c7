"""Brings the arrays into line with a manifest. Each step can be repeated after a kill."""

import unicodedata
from collections.abc import Iterator
from contextlib import nullcontext

import numpy as np

from ruinlab_core.errors import InputError

from .arrays import ArrayPlan, EntryArrays, planned_arrays, read_array_metadata
from .chunks import Chunking
from .coordinates import ensure_variable, entry_coordinates, scenario_variables
from .manifest import Clearing, Manifest, write_manifest
from .recutting import delete_unused_chunks, is_well_cut, recut
from .storage import METADATA, Storage, group


def apply_manifest(storage: Storage, manifest: Manifest, clearing: Clearing) -> None:
    """Makes a new manifest the store's. Until its arrays match, a mark keeps readers out."""
    paths = list(_array_paths(manifest))
    _refuse_clashes(storage, manifest, paths)
    manifest.arrays = dict.fromkeys(paths) | manifest.arrays
    manifest.clearing = clearing
    write_manifest(storage, manifest)
    match_arrays(storage, manifest)


def match_arrays(storage: Storage, manifest: Manifest) -> list[str]:
    """Returns the arrays whose metadata was damaged."""
    clearing, restored = manifest.clearing, []
    manifest.arrays = manifest.arrays or dict.fromkeys(_array_paths(manifest))  # for format 1
    if clearing:
        _move_and_delete(storage, manifest, clearing)
    for path in ("scenarios", *manifest.entries):
        if storage.metadata(path) is None:
            storage.write_metadata(path, group({}))
    for name, (dims, values) in scenario_variables(manifest).items():
        ensure_variable(storage, f"scenarios/{name}", dims, values)
    for label in manifest.entries:
        for name, plan in planned_arrays(manifest, label).items():
            if _ensure_array(storage, manifest, f"{label}/{name}", plan):
                restored.append(f"{label}/{name}")
        for name, (dims, values) in entry_coordinates(manifest, label).items():
            ensure_variable(storage, f"{label}/{name}", dims, values)
        if clearing:
            # Otherwise a power cut could bring back the chunks of the old definition.
            with storage.syncing() if clearing.scenarios else nullcontext():
                _clear(EntryArrays(storage, manifest, label), manifest, clearing)
    if clearing:
        manifest.arrays = {path: manifest.arrays.get(path) for path in _array_paths(manifest)}
        manifest.clearing = None
        write_manifest(storage, manifest)
    return restored


def upgrade(storage: Storage, manifest: Manifest) -> None:
    """Makes the chunks of a repaired store of format 1 fit for the present format."""
    with storage.syncing():
        for label in manifest.entries:
            for cells in EntryArrays(storage, manifest, label).all_cells:
                for name in cells.values:
                    cells.backfill(name)


def _array_paths(manifest: Manifest) -> Iterator[str]:
    names = dict.fromkeys(
        name for each in manifest.scenarios for name in (*each.parameters, *each.helpers)
    )
    yield from (f"scenarios/{name}" for name in ("scenario", "simulator", "replications", *names))
    for label, record in manifest.entries.items():
        coordinates = ["scenario", *(axis.name for axis in record.axes), *record.layout.coordinates]
        yield from (f"{label}/{name}" for name in (*planned_arrays(manifest, label), *coordinates))


def _refuse_clashes(storage: Storage, manifest: Manifest, paths: list[str]) -> None:
    folded: dict[str, str] = {}
    for path in paths if storage.ignores_case else ():
        if (twin := folded.setdefault(unicodedata.normalize("NFC", path).casefold(), path)) != path:
            raise InputError(
                f"{twin} and {path} differ only in letter case, and would share a folder on the "
                f"disk of {storage.location}. Rename one."
            )
    ours = {path.casefold() if folded else path for path in manifest.arrays}
    for path in paths:
        if (path.casefold() if folded else path) not in ours and storage.metadata(path):
            raise InputError(
                f"{storage.location} holds an array {path} that ruinlab did not make, and the "
                "study needs that name. Move the array, or rename that part of the study."
            )


def _move_and_delete(storage: Storage, manifest: Manifest, clearing: Clearing) -> None:
    """Touches only ruinlab's own arrays, since users may keep theirs beside them."""
    wanted, new_labels = (
        set(_array_paths(manifest)),
        {old: new for new, old in clearing.renamed.items()},
    )
    for path, chunking in list(manifest.arrays.items()):
        label, _, name = path.partition("/")
        if chunking and label in new_labels:
            _copy(storage, path, f"{new_labels[label]}/{name}")
        if path not in wanted or label in clearing.entries:
            storage.delete_node(path)
    for label in new_labels:
        if storage.children(label) == [METADATA]:
            storage.delete_node(label)


def _copy(storage: Storage, source: str, target: str) -> None:
    if metadata := storage.metadata(source):
        with storage.syncing():
            for key in storage.keys(source):
                if key != METADATA:
                    storage.write(f"{target}/{key}", storage.read(f"{source}/{key}") or b"")
            storage.write_metadata(target, metadata)


def _ensure_array(storage: Storage, manifest: Manifest, path: str, plan: ArrayPlan) -> bool:
    """Creates, restores or grows an array. True if its metadata was damaged."""
    found = read_array_metadata(storage, path)
    is_damaged = found is None and not manifest.clearing
    if is_damaged and (chunking := manifest.arrays.get(path)):
        storage.write_metadata(path, found := plan.metadata(chunking))
    if found is None or not _holds_part_of(found, plan):
        storage.delete_node(path)  # or the new array would adopt leftover chunks
        storage.write_metadata(path, plan.metadata(Chunking(plan.best_chunks())))
    elif manifest.clearing and not is_well_cut(found, plan):
        recut(storage, path, found, plan)
    else:
        delete_unused_chunks(storage, path, found)
        if tuple(found["shape"]) != plan.shape:
            storage.write_metadata(path, found | {"shape": list(plan.shape)})
    manifest.arrays[path] = Chunking.of(storage.metadata(path) or {})
    return is_damaged


def _holds_part_of(found: dict[str, object], plan: ArrayPlan) -> bool:
    """Results keep their values when they gain axes or elements. True values are computed again."""
    return "replication" in plan.outer or plan.fits(found)


def _clear(arrays: EntryArrays, manifest: Manifest, clearing: Clearing) -> None:
    def by_row(values: np.ndarray, rows: slice, marks: np.ndarray) -> np.ndarray:
        return np.reshape(values[rows], (-1,) + (1,) * (marks.ndim - 1))

    for output in clearing.late_outputs.get(arrays.label, ()):
        arrays.results.backfill(output)
    if clearing.scenarios:
        redone = np.isin(np.arange(len(manifest.scenarios)), clearing.scenarios)
        arrays.results.unmark(lambda rows, marks: by_row(redone, rows, marks))
        arrays.results.repair()
    if arrays.truths:
        stamps = np.array([arrays.record.truth_stamp(each) for each in manifest.scenarios])
        stamps[clearing.scenarios + clearing.truths] = 0
        arrays.truths.unmark(lambda rows, marks: marks != by_row(stamps, rows, marks))
        arrays.truths.repair()
