"""Gathers finished pieces, and commits them every few seconds."""

import time
from collections import defaultdict

import numpy as np

from ..model.messages import MOST_MESSAGES, Message
from ..model.tasks import Outcome, Piece
from ..store.applying import apply_manifest
from ..store.arrays import NOTE, EntryArrays, stored_cells
from ..store.cells import Patch
from ..store.lock import Lock
from ..store.manifest import Clearing, Manifest
from ..store.storage import Storage
from ..study import Study
from .interrupts import uninterrupted
from .records import plan_truths

COMMIT_SECONDS = 5.0
COMMIT_BYTES = 32 * 2**20


class Writer:
    def __init__(self, storage: Storage, lock: Lock, manifest: Manifest, study: Study) -> None:
        self._storage, self._lock, self.manifest, self._study = storage, lock, manifest, study
        self.rows = manifest.rows_by_id()
        self.cells = {
            entry.label: stored_cells(manifest.entries[entry.label], entry.sweep.axes)
            for entry in study.entries
        }
        """For each entry, the store's number of each of the study's cells."""
        self.arrays = self._opened()
        self._pending = Outcome()
        self._late_outputs: dict[str, list[str]] = {}
        self._bytes, self._committed = 0, time.monotonic()

    def apply_manifest(self, clearing: Clearing) -> None:
        """Makes the store follow a change to `manifest`."""
        with uninterrupted():
            self._lock.check()
            apply_manifest(self._storage, self.manifest, clearing)
            self.arrays = self._opened()

    def add(self, outcome: Outcome) -> None:
        with uninterrupted():
            for piece in outcome.pieces:
                if late := self.manifest.entries[piece.label].layout.merge(
                    piece.layout, piece.label
                ):
                    self._late_outputs.setdefault(piece.label, []).extend(late)
            self._pending.pieces += outcome.pieces
            self._pending.truths += outcome.truths
            self._pending.messages = outcome.messages | self._pending.messages
            self._bytes += sum(piece.nbytes for piece in outcome.pieces + outcome.truths)
        if self._bytes >= COMMIT_BYTES or time.monotonic() - self._committed >= COMMIT_SECONDS:
            self.commit()

    def commit(self) -> None:
        with uninterrupted():
            pending, self._pending, self._bytes = self._pending, Outcome(), 0
            if pending.pieces or pending.truths:
                self._lock.check()
                self._admit_late_outputs()
                self._write(pending.pieces, pending.messages)
                self._write_truths(pending.truths)
            self._committed = time.monotonic()

    def _opened(self) -> dict[str, EntryArrays]:
        return {label: EntryArrays(self._storage, self.manifest, label) for label in self.cells}

    def _admit_late_outputs(self) -> None:
        if self._late_outputs:
            for entry in self._study.entries:
                plan_truths(self.manifest.entries[entry.label], entry, self._study)
            self.apply_manifest(Clearing(late_outputs=self._late_outputs))
            self._late_outputs = {}

    def _write(self, pieces: list[Piece], messages: dict[int, Message]) -> None:
        for label in {piece.label for piece in pieces}:
            patches = [
                self._patch(each, each.status, each.values | {NOTE: each.message_ids})
                for each in pieces
                if each.label == label
            ]
            self._write_messages(self.arrays[label], patches, messages)
            self.arrays[label].results.write(patches)

    def _write_truths(self, pieces: list[Piece]) -> None:
        patches = defaultdict(list)
        for piece in pieces:
            scenario = self.manifest.scenarios[self.rows[piece.scenario]]
            stamp = self.manifest.entries[piece.label].truth_stamp(scenario)
            patches[piece.label].append(self._patch(piece, piece.status * stamp, piece.values))
        for label, own in patches.items():
            if truths := self.arrays[label].truths:
                truths.write(own)

    def _patch(self, piece: Piece, marks: np.ndarray, values: dict[str, np.ndarray]) -> Patch:
        cells = self.cells[piece.label][piece.cells]
        return Patch(self.rows[piece.scenario], piece.replications, cells, marks, values)

    def _write_messages(
        self, arrays: EntryArrays, patches: list[Patch], messages: dict[int, Message]
    ) -> None:
        known = arrays.messages
        if not messages or len(known) >= MOST_MESSAGES:
            return
        ids = [patch.values[NOTE] for patch in patches]
        used = np.unique(np.concatenate([each[each != 0] for each in ids])).tolist()
        new = [key for key in used if key in messages and str(key) not in known]
        if new:
            for key in new[: MOST_MESSAGES - len(known)]:
                message = messages[key]
                known[str(key)] = {"text": message.text, "traceback": message.traceback}
            array = arrays.results.values[NOTE]
            array.metadata["attributes"] = {"messages": known}
            self._storage.write_metadata(array.path, array.metadata)
