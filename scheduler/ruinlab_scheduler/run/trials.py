"""Tries new entries before anything is stored, which shows the layout of their outputs."""

from collections.abc import Collection

from ruinlab_core.calling.calls import base_name
from ruinlab_core.errors import InputError, advice

from ..model.errors import RunError
from ..model.layout import Layout
from ..model.messages import Message
from ..model.tasks import Status
from ..study import Study
from ..study.entries import Entry
from .backlog import Block, spread
from .dispatch import Dispatcher

MOST_TRIALS = 20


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
        for piece, message in dispatcher.trials(wave):
            if (piece.status == Status.DONE).any():
                layouts.setdefault(piece.label, Layout()).merge(piece.layout, piece.label)
            elif message:
                failures.setdefault(piece.label, message)
        waiting = {label: blocks for label, blocks in waiting.items() if label not in layouts}
        for label in (label for label, blocks in waiting.items() if not blocks):
            raise _all_failed(study, label, failures[label])
    for label, layout in layouts.items():
        _check_outputs(study, entries[label], layout)
    return layouts


def _trial_blocks(study: Study, index: int) -> list[Block]:
    """Single calls: one for each simulator, then spread over scenarios, values and replications."""
    entry = study.entries[index]
    numbers = [n for n, scenario in enumerate(study.scenarios) if entry.runs_on(scenario)]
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
