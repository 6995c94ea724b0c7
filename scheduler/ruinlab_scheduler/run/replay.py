"""One replication again, in this process, through the code that a run uses."""

import itertools
from collections.abc import Callable
from math import inf

import numpy as np

from ruinlab_core.calling.samples import Sample
from ruinlab_core.calling.threads import on_one_thread
from ruinlab_core.errors import InputError, advice
from ruinlab_core.values.canonical import as_written

from ..model.tasks import Outcome, Piece, Purpose, Segment, Task
from ..study import Study
from ..worker.beacon import open_beacon
from ..worker.performing import perform


class Replay:
    def __init__(self, study: Study, prefix: str, replication: int) -> None:
        """`prefix` is the start of one scenario's ID."""
        found = [each for each in study.scenarios if each.id.startswith(prefix.lower())]
        if len(found) != 1:
            listed = "".join(f"\n  {s.id}  {str(s)[:100]}" for s in (found or study.scenarios)[:10])
            raise InputError(
                f"{len(found)} scenarios have an ID that begins {prefix!r}. Some are:{listed}"
            )
        self._study, self._scenario, self._replication = study, found[0], replication
        self._entries = {e.label: e for e in study.entries if e.runs_on(found[0])}

    def __str__(self) -> str:
        return f"{self._scenario.id}: {self._scenario}, replication {self._replication}"

    def sample(self) -> Sample:
        with on_one_thread(), self._study.folder.entered():
            return self._scenario.sampler(self._study.seed)(self._replication)

    def results(
        self, only: str | None, on_error: Callable[[BaseException], None]
    ) -> tuple[dict[str, list[list[str]]], list[str]]:
        """A table of each entry's outputs, and the tracebacks."""
        study, entries, scenario = self._study, self._entries, self._scenario
        if only is not None and only not in entries:
            cure = advice(only, entries)
            raise InputError(f"no estimator {only!r} runs on that scenario. {cure}")
        calls = [
            call
            for label, entry in entries.items()
            if only in (None, label)
            for call in entry.planned(scenario, range(len(entry.sweep.calls)))
        ]
        segment = Segment(
            scenario, range(self._replication, self._replication + 1), calls, is_single=True
        )
        routines = {label: entry.routine for label, entry in entries.items()}
        task = Task(
            Purpose.RESULTS,
            study.seed,
            study.folder,
            routines,
            [segment] if calls else [],
            inf,
            is_alone=True,
        )
        with on_one_thread():
            outcome = perform(task, open_beacon(), on_error=on_error)
        tables = {piece.label: self._table(piece, outcome) for piece in outcome.pieces}
        return tables, [message.traceback for message in outcome.messages.values()]

    def _table(self, piece: Piece, outcome: Outcome) -> list[list[str]]:
        axes, outputs = self._entries[piece.label].sweep.axes, list(piece.layout.outputs)
        points = list(itertools.product(*axes.values()))
        rows = [[*axes, *outputs, "note" if piece.message_ids.any() else ""]]
        for place in np.argsort(piece.cells):
            message = outcome.messages.get(int(piece.message_ids[0, place]))
            swept = map(as_written, points[piece.cells[place]])
            values = [_brief(piece.values[name][0, place]) for name in outputs]
            rows.append([*swept, *values, message.text if message else ""])
        return rows


def _brief(value: np.ndarray) -> str:
    return " ".join(np.array2string(value, threshold=6).split()) if value.ndim else str(value)
