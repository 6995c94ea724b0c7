"""Keeps a window of tasks in flight, and finds the call that caused a crash or a hang."""

import itertools
from collections import deque
from collections.abc import Iterator, Mapping
from dataclasses import replace

import numpy as np

from ..executors.interface import Executor, Lost
from ..model.errors import RunError
from ..model.layout import Layout
from ..model.messages import Message
from ..model.tasks import Death, Outcome, PlannedCall, Segment, Status, Task, TruthTask
from ..study import Study
from ..worker.recording import Recorder
from .backlog import Backlog, Block

# The driver spends a few milliseconds on each task, so it takes at most this many a second.
_TASKS_A_SECOND = 100
_MOST_LOSSES = 5
# A lone slot starts with short tasks, so that the executor soon learns whether to add others.
_FIRST_TASK_SECONDS = 0.15


class Dispatcher:
    def __init__(self, study: Study, executor: Executor) -> None:
        self._study, self._executor = study, executor
        self._routines = {entry.label: entry.routine for entry in study.entries}
        self._tickets = itertools.count()
        self._paces: deque[float] = deque(maxlen=9)

    def outcomes(
        self, backlog: Backlog, truths: Mapping[str, Layout] | None = None
    ) -> Iterator[Outcome]:
        """Makes the backlog's calls, or with `truths` works out their true values.

        An empty outcome comes a few times a second while nothing finishes.
        """
        in_flight: dict[int, list[Block]] = {}
        losses = 0
        if self._paces and truths is None and self._executor.slots() >= _TASKS_A_SECOND:
            # Each of very many slots would otherwise begin with single calls.
            backlog.pace = float(np.median(self._paces))
        while backlog or in_flight:
            self._executor.expect(backlog.seconds_left)
            slots = self._executor.slots()
            seconds = max(1.0, slots / _TASKS_A_SECOND)
            window = self._executor.window(seconds)
            aim = _FIRST_TASK_SECONDS if window == 1 and not backlog.seconds_left else seconds
            while backlog and len(in_flight) < window:
                ticket = next(self._tickets)
                in_flight[ticket] = blocks = backlog.take(aim, slots)
                task = self._task(blocks, 2 * seconds, truths)
                self._executor.submit(ticket, task, fresh=blocks[0].deaths > 0)
            answers = self._executor.collect()
            for ticket, answer in answers:
                blocks = in_flight.pop(ticket)
                if isinstance(answer, Outcome):
                    losses = 0
                    backlog.finish(blocks, answer.progress)
                    if truths is None and backlog.pace:
                        self._paces.append(backlog.pace)
                    yield answer
                elif isinstance(answer, Lost) or answer.segment < 0:
                    if (losses := losses + 1) > _MOST_LOSSES + 2 * slots:
                        raise RunError(f"tasks are lost again and again. {answer.reason}")
                    backlog.give_back(blocks)
                else:
                    yield self._after_death(answer, blocks, backlog, truths is not None)
            if not answers:
                yield Outcome()

    def _task(
        self, blocks: list[Block], time_budget: float, truths: Mapping[str, Layout] | None
    ) -> Task | TruthTask:
        segments = [self._segment(block) for block in blocks]
        labels = {call.label for segment in segments for call in segment.calls}
        routines = {label: self._routines[label] for label in labels}
        if truths is None:
            return Task(self._study.seed, routines, segments, time_budget)
        return TruthTask(routines, truths, segments, time_budget)

    def _segment(self, block: Block) -> Segment:
        scenario, entries = self._study.scenarios[block.scenario], self._study.entries
        parameters = {e: entries[e].sweep.parameters(scenario) for e in {e for e, _ in block.calls}}
        calls = [
            PlannedCall(entries[e].label, entries[e].sweep.calls[c], parameters[e][c])
            for e, c in block.calls
        ]
        return Segment(scenario, block.replications, calls)

    def _after_death(
        self, death: Death, blocks: list[Block], backlog: Backlog, of_truths: bool
    ) -> Outcome:
        """Queues the other calls again. A crash is recorded once the call also crashes alone."""
        block = blocks[death.segment]
        stop = death.position + (len(block.calls) if death.drawing or of_truths else 1)
        (suspect,) = block.part(death.position, stop)
        others = block.part(0, death.position) + block.part(stop, len(block))
        backlog.give_back(blocks[: death.segment] + others + blocks[death.segment + 1 :])
        deaths = 1 + (0 if others else block.deaths)
        if death.status is Status.CRASHED and deaths < (3 if death.from_outside else 2):
            backlog.give_back([replace(suspect, deaths=deaths)])
            return Outcome()
        if of_truths:
            scenario = self._study.scenarios[block.scenario]
            raise RunError(f"a true value of {scenario} cannot be computed. {death.reason}.")
        return self._failure(suspect, death)

    def _failure(self, block: Block, death: Death) -> Outcome:
        segment = self._segment(block)
        message = Message(("in draw: " if death.drawing else "") + death.reason)
        outcome = Outcome([(len(block), np.nan)], messages={message.id: message})
        for label in dict.fromkeys(call.label for call in segment.calls):
            recorder = Recorder(self._routines[label], segment)
            recorder.status[...], recorder.message_ids[...] = death.status, message.id
            outcome.pieces.append(recorder.piece(count=1))
        return outcome
