"""Gathers finished pieces, and commits them every few seconds."""

import time
from collections import defaultdict
from collections.abc import Callable

import numpy as np

from ..model.messages import MOST_MESSAGES, Message
from ..model.nans import ABSENT
from ..model.tasks import Outcome, Piece, Status
from ..store.applying import apply_manifest
from ..store.arrays import NOTE, EntryArrays
from ..store.cells import Patch
from ..store.lock import Lock
from ..store.manifest import Clearing, Manifest, write_manifest
from ..store.storage import Storage
from ..study import Study
from .interrupts import uninterrupted
from .missing import Contents
from .records import plan_truths

COMMIT_SECONDS = 5.0
COMMIT_BYTES = 32 * 2**20


class Writer:
    def __init__(
        self,
        storage: Storage,
        lock: Lock,
        manifest: Manifest,
        study: Study,
        amend: Callable[[], bool],
    ) -> None:
        """`amend` adds what the results depend on to the manifest, and says if anything was new."""
        self._amend = amend
        self.storage, self._lock, self.manifest, self._study = storage, lock, manifest, study
        self.contents = Contents(storage, manifest, study)
        self._pending = Outcome()
        self._late_outputs: dict[str, list[str]] = {}
        self._bytes, self._committed = 0, time.monotonic()

    def apply_manifest(self, clearing: Clearing) -> None:
        """Makes the store follow a change to `manifest`."""
        with uninterrupted():
            self._lock.check()
            apply_manifest(self.storage, self.manifest, clearing)
            self.contents = Contents(self.storage, self.manifest, self._study)

    def add(self, outcome: Outcome) -> None:
        with uninterrupted():
            for piece in outcome.pieces:
                layout = self.manifest.entries[piece.label].layout
                elements = dict(layout.named), dict(layout.coordinates)
                late = layout.merge(piece.layout, piece.label)
                if late or elements != (layout.named, layout.coordinates):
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
                if self._amend():
                    write_manifest(self.storage, self.manifest)
                self._admit_late_outputs()
                self._write(pending.pieces, pending.messages)
                self._write_truths(pending.truths)
            self._committed = time.monotonic()

    def forget_failures(self) -> None:
        for arrays in self.contents.arrays.values():
            arrays.results.unmark(lambda _, status: status > Status.DONE)

    def _admit_late_outputs(self) -> None:
        if self._late_outputs:
            for entry in self._study.entries:
                plan_truths(self.manifest.entries[entry.label], entry, self._study)
            self.apply_manifest(Clearing(late_outputs=self._late_outputs))
            self._late_outputs = {}

    def _write(self, pieces: list[Piece], messages: dict[int, Message]) -> None:
        for label in {piece.label for piece in pieces}:
            patches = [
                self._patch(each, each.status, self._arranged(each) | {NOTE: each.message_ids})
                for each in pieces
                if each.label == label
            ]
            self._write_messages(self.contents.arrays[label], patches, messages)
            self.contents.arrays[label].results.write(patches)

    def _arranged(self, piece: Piece) -> dict[str, np.ndarray]:
        """With named elements in the store's order. A call without the output has none of them."""
        layout = self.manifest.entries[piece.label].layout
        if not layout.named:
            return piece.values
        absent = {
            name: np.full((*piece.status.shape, *layout.shape(name)), ABSENT)
            for name in layout.outputs
            if name not in piece.values and layout.elements(name)
        }
        return absent | {k: layout.arranged(k, v, piece.layout) for k, v in piece.values.items()}

    def _write_truths(self, pieces: list[Piece]) -> None:
        patches = defaultdict(list)
        for piece in pieces:
            scenario = self.manifest.scenarios[self.contents.rows[piece.scenario]]
            stamp = self.manifest.entries[piece.label].truth_stamp(scenario)
            patches[piece.label].append(self._patch(piece, piece.status * stamp, piece.values))
        for label, own in patches.items():
            if truths := self.contents.arrays[label].truths:
                truths.write(own)

    def _patch(self, piece: Piece, marks: np.ndarray, values: dict[str, np.ndarray]) -> Patch:
        cells = self.contents.cells[piece.label][piece.cells]
        return Patch(self.contents.rows[piece.scenario], piece.replications, cells, marks, values)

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
            self.storage.write_metadata(array.path, array.metadata)
