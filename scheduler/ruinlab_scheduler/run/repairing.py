"""Finishes what a killed run left half done, and finds what is damaged."""

from ..store.applying import match_arrays
from ..store.arrays import EntryArrays
from ..store.manifest import Manifest, read_manifest, restore_manifest
from ..store.storage import Storage
from .observer import Observer


def repaired_manifest(storage: Storage, observer: Observer) -> Manifest | None:
    """The store's manifest, once every array agrees with it. Lost cells are marked as not run."""
    storage.delete_drafts()
    if restore_manifest(storage):
        observer.note("The manifest was damaged, and is restored from its spare copy.")
    manifest = read_manifest(storage)
    if manifest is None:
        return None
    observer.phase("Checking the store")
    for path in match_arrays(storage, manifest):
        observer.note(f"{path}: its metadata was damaged, and is written again.")
    for label in manifest.entries:
        cells = EntryArrays(storage, manifest, label).all_cells
        if damaged := sum(each.repair() for each in cells):
            observer.note(f"{label}: {damaged} damaged or missing chunks are recomputed.")
    return manifest
