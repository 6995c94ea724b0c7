"""Makes stored calls again, to find changes that neither fingerprints nor digests show."""

import copy
import itertools
import time
from collections.abc import Collection, Iterator
from contextlib import suppress
from dataclasses import dataclass, field

import numpy as np

from ...model.errors import DamageError
from ...model.layout import LayoutError
from ...model.sketches import ROUNDING, differing
from ...model.tasks import Owner, Piece, Purpose, Status
from ...store.arrays import EntryArrays, stored_cells
from ...store.manifest import Manifest
from ...store.storage import Storage
from ...study import Study
from ..backlog import Backlog, Block, spread
from ..dispatch import Dispatcher
from .evidence import Evidence

SECONDS = 0.3
"""For all calls beyond the first one of each entry on each simulator."""
MOST_CALLS = 256
"""For each entry. So many show a change of 0.03 in the rate of a 0/1 output."""
_MOST_SCENARIOS = 32
_SLOW_SECONDS = 5.0
"""If the first calls take longer, with starting and compiling, no more are made."""


@dataclass
class Differences:
    entries: set[str] = field(default_factory=set)
    simulators: set[str] = field(default_factory=set)
    """By name."""
    suspects: set[str] = field(default_factory=set)
    """Those of the simulators whose samples are not on record, so that only results differ."""
    calls: int = 0


class Recheck:
    def __init__(
        self, study: Study, storage: Storage, stored: Manifest, skipped: Collection[str]
    ) -> None:
        """`skipped` has the labels of the entries and simulators whose results are discarded."""
        self._study, self._stored, self._rows = study, stored, stored.rows_by_id()
        self._entries = {
            index: entry
            for index, entry in enumerate(study.entries)
            if entry.label in stored.entries and entry.label not in skipped
        }
        self._arrays = {
            e.label: EntryArrays(storage, stored, e.label) for e in self._entries.values()
        }
        self._cells = {
            each.label: stored_cells(stored.entries[each.label], each.sweep.axes)
            for each in self._entries.values()
        }
        self._positions = {
            label: self._chosen(positions)
            for label, positions in study.positions_by_label.items()
            if label not in skipped
        }
        self._unlike: dict[tuple[str, str], Block] = {}
        self._calls = 0

    def run(self, dispatcher: Dispatcher, evidence: Evidence) -> Differences:
        evidence.watched.update(itertools.chain(*self._positions.values()))
        plans = [self._plan(index) for index in self._entries]
        firsts = [blocks[0].part(0, 1)[0] for plan in plans for blocks in plan if blocks]
        began = time.monotonic()
        for piece, _ in dispatcher.trials(firsts, Purpose.RECHECK):
            self._compare(piece)
        if firsts and (time.monotonic() - began) / len(firsts) < _SLOW_SECONDS:
            self._widen([blocks for plan in plans for blocks in plan], dispatcher)
        # An entry that does not even agree with itself has not changed.
        list(dispatcher.trials(list({label: b for (label, _), b in self._unlike.items()}.values())))
        return self._blame(evidence)

    def _chosen(self, positions: list[int]) -> list[int]:
        """Stored scenarios that are spread over the study, first those whose sample is known."""
        scenarios, rows = self._study.scenarios, self._stored.scenarios
        stored = [each for each in positions if scenarios[each].id in self._rows]
        sketched = [each for each in stored if rows[self._rows[scenarios[each].id]].sample]
        ordered = (
            each[i] for each in (sketched, stored) for i in spread(len(each), _MOST_SCENARIOS)
        )
        return list(dict.fromkeys(ordered))[:_MOST_SCENARIOS]

    def _plan(self, index: int) -> list[list[Block]]:
        """For each of an entry's simulators, runs of calls that succeeded."""
        entry = self._entries[index]
        if self._stored.entries[entry.label].mixed:
            return []
        groups = [self._positions[label] for label in entry.simulators if label in self._positions]
        length = max(MOST_CALLS // max(sum(map(len, groups)), 1), 1)
        calls = itertools.cycle(spread(len(entry.sweep.calls), MOST_CALLS))
        return [
            [block for each in group for block in self._done(index, each, next(calls), length)]
            for group in groups
        ]

    def _done(self, index: int, position: int, call: int, length: int) -> Iterator[Block]:
        """The first run of replications in which this call succeeded, or else another call."""
        entry, scenario = self._entries[index], self._study.scenarios[position]
        row, cells = self._rows[scenario.id], self._cells[entry.label]
        early = slice(0, min(self._stored.capacity, MOST_CALLS))
        status = self._arrays[entry.label].results.marks(slice(row, row + 1), early)[0]
        firsts = cells[[each[0] for each in entry.sweep.calls]]
        done = (status.reshape(len(status), -1)[:, firsts] == Status.DONE) & (firsts >= 0)
        if done.any() and entry.runs_on(scenario):
            call = call if done[:, call].any() else int(done.any(axis=0).argmax())
            start = int(done[:, call].argmax())
            count = int(np.append(done[start:, call], False).argmin())
            yield Block(position, range(start, start + min(count, length)), ((index, call),))

    def _widen(self, groups: list[list[Block]], dispatcher: Dispatcher) -> None:
        """One call in every chosen scenario and then the later replications, while time lasts."""
        turns = [block for turn in itertools.zip_longest(*groups) for block in turn if block]
        singles = [each.part(0, 1)[0] for each in turns[sum(map(bool, groups)) :]]
        waiting = singles + [part for each in turns for part in each.part(1, len(each))]
        spent, count = 0.0, 1
        while waiting and count and spent < SECONDS:
            wave, made = Backlog(_taken(waiting, count)), self._calls
            for outcome in dispatcher.outcomes(wave):
                spent += np.nansum([seconds for _, seconds in outcome.progress])
                for piece in outcome.pieces:
                    self._compare(piece)
            affordable = (SECONDS - spent) / max(spent, 1e-6) * (self._calls - made)
            count = int(min(affordable, 32 * count))

    def _compare(self, piece: Piece) -> None:
        self._calls += len(piece.status)
        arrays, row = self._arrays[piece.label], self._rows[piece.scenario]
        part = slice(row, row + 1), slice(piece.replications.start, piece.replications.stop)
        cells, layout = self._cells[piece.label][piece.cells], arrays.record.layout
        status = arrays.results.marks(*part).reshape(len(piece.status), -1)[:, cells]
        unlike = ((status == Status.DONE) & (piece.status == Status.RAISED)).any(axis=1)
        done = (status == Status.DONE) & (piece.status == Status.DONE)
        for output in set(layout.outputs) - (
            {"seconds"} if arrays.record.definition.timed else set()
        ):
            with suppress(DamageError):
                stored = arrays.results.read(output, *part)
                old = stored.reshape(len(done), -1, *layout.shape(output))[:, cells]
                new = piece.values.get(output)
                new = None if new is None else layout.arranged(output, new, piece.layout)
                unlike |= (done & _differ(old, new)).any(axis=1)
        for output in piece.values.keys() - layout.outputs.keys():  # the stored calls lack it
            given = ~np.isnan(piece.values[output]).reshape(*done.shape, -1).all(axis=2)
            unlike |= (done & given).any(axis=1)
        try:
            copy.deepcopy(layout).merge(piece.layout, piece.label)
        except LayoutError:
            unlike |= done.any(axis=1)
        if unlike.any():
            index = next(i for i, each in self._entries.items() if each.label == piece.label)
            position = next(
                p
                for p in itertools.chain(*self._positions.values())
                if self._study.scenarios[p].id == piece.scenario
            )
            call = next(
                i for i, own in enumerate(self._entries[index].sweep.calls) if piece.cells[0] in own
            )
            replication = piece.replications[int(unlike.argmax())]
            block = Block(position, range(replication, replication + 1), ((index, call),))
            self._unlike.setdefault((piece.label, piece.scenario), block)

    def _blame(self, evidence: Evidence) -> Differences:
        """Where no sample is known, the simulator is suspect too, or the cure could miss it."""
        found, is_same = Differences(calls=self._calls), {}
        for key, row in self._rows.items():
            record, sketch = self._stored.scenarios[row], evidence.samples.get((key, 0))
            if record.sample and sketch:
                is_same[key] = not differing(record.sample, sketch)
                found.simulators |= set() if is_same[key] else {record.simulator}
        changed = set(found.simulators)
        for label, key in self._unlike:
            simulator = self._stored.scenarios[self._rows[key]].simulator
            if Owner(False, label) not in evidence.unrepeatable:
                if is_same.get(key) or simulator not in changed:
                    found.entries.add(label)
                if key not in is_same:
                    found.simulators.add(simulator)
        found.suspects = found.simulators - changed
        return found


def _taken(blocks: list[Block], count: int) -> list[Block]:
    """Removes so many calls from the front of the list."""
    taken = []
    while blocks and count > 0:
        block = blocks.pop(0)
        taken += block.part(0, min(count, len(block)))
        blocks[:0] = block.part(count, len(block))
        count -= len(block)
    return taken


def _differ(old: np.ndarray, new: np.ndarray | None) -> np.ndarray:
    """Along (replication, cell). An output that is no longer given counts as NaN."""
    new = np.full_like(old, np.nan) if new is None else new
    if new.shape != old.shape:
        return np.ones(old.shape[:2], bool)
    scale = np.abs(old[np.isfinite(old)]).max(initial=0)
    close = np.isclose(new, old, ROUNDING, 1e-12 * scale, equal_nan=True)
    return np.asarray(~close.reshape(*old.shape[:2], -1).all(axis=2))
