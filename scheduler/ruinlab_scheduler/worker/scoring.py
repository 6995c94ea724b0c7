"""Works out an entry's scores: call by call, or for a whole segment at once where that is equal."""

from typing import Any

import numpy as np

from ruinlab_core.calling.calls import Call, Outputs
from ruinlab_core.calling.samples import Sample
from ruinlab_core.calling.scenarios import Scenario
from ruinlab_core.calling.scores import Score

from ..model.tasks import Status
from .recording import Cells, Recorder

Scored = list[tuple[Cells, str, tuple[str, ...], Any]]


class Scorer:
    """For one call of an entry, in each replication of a segment."""

    def __init__(
        self, recorder: Recorder, cells: Cells, call: Call, scenario: Scenario, defers: bool = True
    ) -> None:
        self._recorder, self._cells, self._call, self._scenario = recorder, cells, call, scenario
        self.each_time = list(recorder.routine.scores)
        self._at_the_end: list[tuple[Score, list[str], dict[str, Any]]] | None = (
            None if defers else []
        )

    def defer(self, outputs: Outputs, sample: Sample) -> None:
        """Decides, from the first call that succeeds, which scores can wait for `finish`."""
        if self._at_the_end is None:
            self._at_the_end, keeps = [], self._recorder.routine.keeps
            for score in list(self.each_time):
                constants = score.constants(self._call, outputs, sample, self._scenario)
                names = [name for name in score.needs if name in outputs]
                if constants is not None and names and all(map(keeps, names)):
                    score.of_many({name: outputs[name] for name in names}, constants)  # may refuse
                    self._at_the_end.append((score, names, constants))
                    self.each_time.remove(score)

    def scored(self, outputs: Outputs, sample: Sample) -> Scored:
        self.defer(outputs, sample)
        call, cells = self._call, self._cells
        views = [(cells, call, outputs)]
        if isinstance(cells, slice) and self.each_time:
            singles = enumerate(call.singles)
            views = [(cells.start + i, each, call.one_of(outputs, i)) for i, each in singles]
        return [
            (cell, score.name, score.dims(single, own, value), value)
            for cell, single, own in views
            for score in self.each_time
            if (value := score.of(single, own, sample, self._scenario)) is not None
        ]

    def finish(self) -> None:
        recorder, cells = self._recorder, self._cells
        for score, names, constants in self._at_the_end or ():
            if estimates := recorder.numbers(names, cells):
                values = score.of_many(estimates, constants)
                values = np.where(recorder.status[:, cells] == Status.DONE, values, np.nan)
                recorder.put(slice(None), cells, score.name, (), values, {})
