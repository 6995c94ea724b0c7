"""Gathers finished pieces, and commits them every few seconds."""

import signal
import threading
import time
from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import asdict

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
        self._pieces: list[Piece] = []
        self._messages: dict[int, Message] = {}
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
                if late := self.manifest.entries[piece.label].layout.absorb(
                    piece.layout, piece.label
                ):
                    self._late_outputs.setdefault(piece.label, []).extend(late)
                self._pieces.append(piece)
                self._bytes += piece.nbytes
            self._messages = outcome.messages | self._messages
        if self._bytes >= COMMIT_BYTES or time.monotonic() - self._committed >= COMMIT_SECONDS:
            self.commit()

    def commit(self) -> None:
        with uninterrupted():
            pieces, self._pieces, self._bytes = self._pieces, [], 0
            if pieces:
                self._lock.check()
                self._admit_late_outputs()
                self._write(pieces)
            self._messages, self._committed = {}, time.monotonic()

    def _opened(self) -> dict[str, EntryArrays]:
        return {label: EntryArrays(self._storage, self.manifest, label) for label in self.cells}

    def _admit_late_outputs(self) -> None:
        if self._late_outputs:
            for entry in self._study.entries:
                plan_truths(self.manifest.entries[entry.label], entry, self._study)
            self.apply_manifest(Clearing(late_outputs=self._late_outputs))
            self._late_outputs = {}

    def _write(self, pieces: list[Piece]) -> None:
        results: dict[str, list[Patch]] = defaultdict(list)
        truths: dict[str, list[Patch]] = defaultdict(list)
        for piece in pieces:
            row, cells = self.rows[piece.scenario], self.cells[piece.label][piece.cells]
            marks, record = piece.status, self.manifest.entries[piece.label]
            if NOTE not in piece.values:
                marks = marks * record.truth_stamp(self.manifest.scenarios[row])
            patch = Patch(row, piece.replications, cells, marks, piece.values)
            (results if NOTE in piece.values else truths)[piece.label].append(patch)
        for label, patches in results.items():
            self._write_messages(self.arrays[label], patches)
            self.arrays[label].results.write(patches)
        for label, patches in truths.items():
            if cells := self.arrays[label].truths:
                cells.write(patches)

    def _write_messages(self, arrays: EntryArrays, patches: list[Patch]) -> None:
        known = arrays.messages
        if not self._messages or len(known) >= MOST_MESSAGES:
            return
        notes = [patch.values[NOTE] for patch in patches]
        used = np.unique(np.concatenate([each[each != 0] for each in notes])).tolist()
        new = [note for note in used if note in self._messages and str(note) not in known]
        if new:
            known |= {str(n): asdict(self._messages[n]) for n in new[: MOST_MESSAGES - len(known)]}
            array = arrays.results.values[NOTE]
            array.metadata["attributes"] = {"messages": known}
            self._storage.write_metadata(array.path, array.metadata)


@contextmanager
def uninterrupted() -> Iterator[None]:
    """Holds Ctrl-C and SIGTERM back until the end of the block."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    held: list[int] = []
    numbers = (signal.SIGINT, signal.SIGTERM)
    handlers = [signal.signal(number, lambda sent, _: held.append(sent)) for number in numbers]
    try:
        yield
    finally:
        for number, handler in zip(numbers, handlers, strict=True):
            signal.signal(number, handler)
    if held:
        signal.raise_signal(held[0])
