"""A few calls before anything is stored: do new entries work, and do stored results still hold?"""

import contextlib
from collections.abc import Collection, Iterator

import numpy as np

from ruinlab_core.calling.calls import base_name
from ruinlab_core.errors import InputError, advice

from ..model.errors import DamageError, RunError
from ..model.layout import Layout
from ..model.messages import Message
from ..model.tasks import Piece, Status
from ..store.arrays import EntryArrays, stored_cells
from ..store.manifest import Manifest
from ..store.storage import Storage
from ..study import Study
from ..study.entries import Entry
from .backlog import Backlog, Block
from .dispatch import Dispatcher

MOST_TRIALS = 20
_GOLDEN_RATIO = 0.6180339887


def try_entries(study: Study, labels: Collection[str], dispatcher: Dispatcher) -> dict[str, Layout]:
    """The shapes of these entries' outputs. An entry whose trial calls all fail is refused."""
    waiting = {
        e.label: _trial_blocks(study, i) for i, e in enumerate(study.entries) if e.label in labels
    }
    entries = {entry.label: entry for entry in study.entries}
    layouts: dict[str, Layout] = {}
    failures: dict[str, Message] = {}
    while waiting:
        wave = []
        for label, blocks in waiting.items():
            size = MOST_TRIALS if label in failures else max(len(entries[label].simulators), 2)
            wave += blocks[:size]
            del blocks[:size]
        for outcome in dispatcher.outcomes(Backlog(wave)):
            for piece in outcome.pieces:
                if (piece.status == Status.DONE).any():
                    layouts.setdefault(piece.label, Layout()).merge(piece.layout, piece.label)
                elif message := outcome.messages.get(int(piece.message_ids.max())):
                    failures.setdefault(piece.label, message)
        waiting = {label: blocks for label, blocks in waiting.items() if label not in layouts}
        for label in (label for label, blocks in waiting.items() if not blocks):
            raise _all_failed(study, label, failures[label])
    for label, layout in layouts.items():
        _check_outputs(study, entries[label], layout)
    return layouts


def spread(length: int, most: int) -> list[int]:
    """Distinct positions from the last one on, such that any first few are well spread out.

    The steps are irrational, or they could fall in with the period of a sweep.
    """
    turns = (length - 1 - int(turn * _GOLDEN_RATIO % 1 * length) for turn in range(3 * most))
    return list(dict.fromkeys(turns))[:most]


def _trial_blocks(study: Study, index: int) -> list[Block]:
    """Single calls: one for each simulator, then spread over scenarios, values and replications."""
    entry = study.entries[index]
    numbers = [
        n for n, scenario in enumerate(study.scenarios) if scenario.label in entry.simulators
    ]
    firsts = {study.scenarios[number].label: number for number in reversed(numbers)}
    trials = dict.fromkeys((number, 0, 0) for number in sorted(firsts.values()))
    places, calls = spread(len(numbers), MOST_TRIALS), spread(len(entry.sweep.calls), MOST_TRIALS)
    for turn in range(MOST_TRIALS - 1):
        number = numbers[places[turn % len(places)]]
        replication = (turn + 1) % study.scenarios[number].replications.min
        trials[number, replication, calls[turn % len(calls)]] = None
    return [Block(number, range(r, r + 1), ((index, call),)) for number, r, call in trials]


def _all_failed(study: Study, label: str, message: Message) -> Exception:
    complaint = "every trial call failed, so nothing was stored."
    if message.is_refusal:
        reason = message.text.replace("InputError: ", "", 1)
        return study.document.error(("estimators", label), f"{complaint} {reason}")
    return RunError(f"in estimators.{label}, {complaint}\n{message.traceback or message.text}")


def _check_outputs(study: Study, entry: Entry, layout: Layout) -> None:
    routine = entry.routine
    given = [*layout.outputs, *map(base_name, layout.outputs), *routine.signature.outputs]
    with study.document.at("estimators", entry.label, "outputs"):
        for name in sorted((routine.outputs or set()) - {*given, *routine.added_outputs}):
            cure = advice(name, given) if given else "Check its spelling."
            raise InputError(f"{routine.estimator.name} gave no output {name!r}. {cure}")


def recheck(
    study: Study,
    storage: Storage,
    stored: Manifest,
    skipped: Collection[str],
    dispatcher: Dispatcher,
) -> list[str]:
    """The entries for which a stored call, made again, gives another result.

    Fingerprints see neither data files nor libraries, and this may.
    """
    rows = stored.rows_by_id()
    arrays, cells = {}, {}
    blocks: list[Block] = []
    for index, entry in enumerate(study.entries):
        record = stored.entries.get(entry.label)
        if record and not record.mixed and entry.label not in skipped:
            arrays[entry.label] = EntryArrays(storage, stored, entry.label)
            cells[entry.label] = stored_cells(record, entry.sweep.axes)
            blocks += _done_calls(
                study, index, arrays[entry.label], cells[entry.label], rows, skipped
            )
    labels = {
        piece.label
        for outcome in dispatcher.outcomes(Backlog(blocks))
        for piece in outcome.pieces
        if _differs(piece, arrays[piece.label], rows[piece.scenario], cells[piece.label])
    }
    return sorted(labels)


def _done_calls(
    study: Study,
    index: int,
    arrays: EntryArrays,
    cells: np.ndarray,
    rows: dict[str, int],
    skipped: Collection[str],
) -> Iterator[Block]:
    """For each simulator, the first stored call that succeeded among the earliest replications."""
    entry = study.entries[index]
    lacking = set(entry.simulators) - set(skipped)
    earliest = slice(0, min(arrays.results.mark.shape[1], MOST_TRIALS))
    for number, scenario in enumerate(study.scenarios):
        if scenario.label in lacking and (row := rows.get(scenario.id)) is not None:
            status = arrays.results.marks(slice(row, row + 1), earliest)[0]
            done = (status.reshape(len(status), -1)[:, cells] == Status.DONE) & (cells >= 0)
            for replication, cell in np.argwhere(done)[:1].tolist():
                lacking.remove(scenario.label)
                call = next(i for i, own in enumerate(entry.sweep.calls) if cell in own)
                yield Block(number, range(replication, replication + 1), ((index, call),))


def _differs(piece: Piece, arrays: EntryArrays, row: int, cells: np.ndarray) -> bool:
    part = slice(row, row + 1), slice(piece.replications.start, piece.replications.stop)
    numbers = cells[piece.cells]
    done = arrays.results.marks(*part).ravel()[numbers] == Status.DONE
    if (piece.status[0][done] == Status.RAISED).any():
        return True
    done &= piece.status[0] == Status.DONE
    layout = arrays.record.layout
    for output in set(layout.outputs) - ({"seconds"} if arrays.record.definition.timed else set()):
        with contextlib.suppress(DamageError):
            old = arrays.results.read(output, *part).reshape(-1, *layout.shape(output))[numbers][
                done
            ]
            new = piece.values[output][0][done] if output in piece.values else old * np.nan
            scale = np.abs(old[np.isfinite(old)]).max(initial=0)
            if old.shape != new.shape or not np.allclose(new, old, 1e-8, 1e-12 * scale, True):
                return True
    return False
