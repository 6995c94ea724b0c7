"""Makes a task's calls. The loop here is paid once for every call, so it is kept lean."""

import math
import warnings
from collections.abc import Callable
from contextlib import nullcontext
from functools import cached_property
from time import perf_counter

from numpy.random import Generator

from ruinlab_core.calling.calls import Call, Outputs
from ruinlab_core.calling.global_generators import needs_seeding, seeded
from ruinlab_core.calling.scenarios import Sample
from ruinlab_core.calling.streams import estimator_stream, stream_key
from ruinlab_core.errors import ContractError, InputError

from ..model.messages import MOST_MESSAGES, Message, collected_warnings, text_of, traceback_of
from ..model.sketches import sketch_of
from ..model.tasks import Outcome, Segment, Status, Task
from .beacon import SEGMENT, STEP, WARM_UPS, Beacon
from .recording import Cells, Recorder

_PreparedCall = tuple[Recorder, Cells, Call]
OnError = Callable[[BaseException], None]


def evaluate(task: Task, beacon: Beacon, on_error: OnError = lambda _: None) -> Outcome:
    outcome, deadline = Outcome(), perf_counter() + task.time_budget
    with collected_warnings() as caught:
        for index, segment in enumerate(task.segments):
            beacon[STEP], beacon[SEGMENT] = 0, index
            _SegmentRun(task, segment, outcome, beacon, caught, on_error).until(deadline)
            if perf_counter() > deadline:
                break
    return outcome


class _SegmentRun:
    def __init__(
        self,
        task: Task,
        segment: Segment,
        outcome: Outcome,
        beacon: Beacon,
        caught: list[warnings.WarningMessage],
        on_error: OnError,
    ) -> None:
        self._began = perf_counter()
        self._task, self._segment, self._outcome = task, segment, outcome
        self._beacon, self._caught, self._on_error = beacon, caught, on_error
        self._recorders: dict[str, Recorder] = {}
        self._calls: list[_PreparedCall] = []
        self._replication = 0
        self._draw_warnings: list[warnings.WarningMessage] = []
        filled: dict[str, int] = {}
        for planned in segment.calls:
            routine = task.routines[planned.label]
            if planned.label not in self._recorders:
                self._recorders[planned.label] = Recorder(routine, segment)
            first = filled.get(planned.label, 0)
            filled[planned.label] = last = first + len(planned.cells)
            cells = slice(first, last) if len(planned.cells) > 1 else first
            self._calls.append(
                (self._recorders[planned.label], cells, routine.call(planned.parameters))
            )

    def until(self, deadline: float) -> None:
        """Makes calls until the deadline, at least one, and adds them to the outcome."""
        made = self._make_calls(deadline)
        whole, into_next = divmod(made, len(self._calls))
        if into_next:
            for recorder, cells, _ in self._calls[into_next:]:
                recorder.status[whole, cells] = Status.NOT_RUN
        pieces = [each.piece(whole + bool(into_next)) for each in self._recorders.values()]
        self._outcome.pieces += pieces
        self._outcome.progress.append((made, perf_counter() - self._began))

    def _make_calls(self, deadline: float) -> int:
        scenario = self._segment.scenario
        draw = scenario.sampler(self._task.seed, needs_seeding(scenario.simulator))
        beacon, calls, caught, make_call = self._beacon, self._calls, self._caught, self._make_call
        if any(needs_seeding(each.routine.estimator) for each in self._recorders.values()):
            make_call = self._make_seeded_call
        made = 0
        for offset, replication in enumerate(self._segment.replications):
            self._replication = replication
            beacon[STEP] = 2 * made
            try:
                sample = draw(replication)
            except (Exception, SystemExit) as error:
                for recorder, cells, _ in calls:
                    self._fail(recorder, offset, cells, error, "in draw: ")
                made += len(calls)
                if perf_counter() > deadline:
                    return made
                continue
            if not offset and self._segment.is_sketched:
                self._outcome.findings.samples[scenario.id, replication] = sketch_of(sample)
            if caught or self._draw_warnings:
                self._draw_warnings = caught.copy()
                caught.clear()
            for recorder, cells, call in calls:
                beacon[STEP] = 2 * made + 1
                make_call(recorder, offset, cells, call, sample)
                made += 1
                if perf_counter() > deadline:
                    return made
        return made

    def _make_seeded_call(
        self, recorder: Recorder, offset: int, cells: Cells, call: Call, sample: Sample
    ) -> None:
        seeding = seeded(call.estimator, self._key, self._replication)
        with seeding if needs_seeding(call.estimator) else nullcontext():
            self._make_call(recorder, offset, cells, call, sample)

    def _make_call(
        self, recorder: Recorder, offset: int, cells: Cells, call: Call, sample: Sample
    ) -> None:
        routine = recorder.routine
        try:
            if routine.timed or routine.scores:
                self._call_and_add(recorder, offset, cells, call, sample)
            else:
                recorder.record(offset, cells, call, call(sample, self._new_stream))
        except (Exception, SystemExit) as error:
            if isinstance(cells, int) or isinstance(error, ContractError):
                self._fail(recorder, offset, cells, error)
                return
        else:
            if self._caught or self._draw_warnings:
                recorder.message_ids[offset, cells] = self._id_of_warnings()
            return
        # Outside the handler, or the shared call's traceback would be chained to each value's.
        self._caught.clear()
        for cell, single in enumerate(call.singly(), cells.start):
            self._beacon[WARM_UPS] += 1  # each value has the whole time-out again
            self._make_seeded_call(recorder, offset, cell, single, sample)

    def _id_of_warnings(self) -> int:
        issued = [text_of(each.message) for each in self._draw_warnings + self._caught]  # type: ignore[arg-type]
        self._caught.clear()
        return self._message_id(" | ".join(list(dict.fromkeys(issued))[:5]))

    def _call_and_add(
        self, recorder: Recorder, offset: int, cells: Cells, call: Call, sample: Sample
    ) -> None:
        """A call with its scores and its time. Nothing is recorded unless all succeed."""
        routine, scenario = recorder.routine, self._segment.scenario
        outputs, seconds = self._timed_call(call, sample, repeat_warm_up=routine.timed)
        views = [(cells, call, outputs)]
        if isinstance(cells, slice) and routine.scores:
            singles = enumerate(call.singly())
            views = [(cells.start + i, each, call.one_of(outputs, i)) for i, each in singles]
        scored = [
            (cell, score.name, score.dims(single, own, value), value)
            for cell, single, own in views
            for score in routine.scores
            if (value := score.of(single, own, sample, scenario)) is not None
        ]
        recorder.record(offset, cells, call, outputs)
        for cell, name, dims, value in scored:
            recorder.put(offset, cell, name, dims, value, outputs)
        if routine.timed:
            recorder.put(offset, cells, "seconds", (), seconds / (call.width or 1), outputs)

    def _timed_call(
        self, call: Call, sample: Sample, repeat_warm_up: bool
    ) -> tuple[Outputs, float]:
        warm_ups, began = self._beacon[WARM_UPS], perf_counter()
        outputs = call(sample, self._new_stream)
        seconds = perf_counter() - began
        if repeat_warm_up and self._beacon[WARM_UPS] != warm_ups:
            self._caught.clear()
            self._beacon[WARM_UPS] += 1
            return self._timed_call(call, sample, repeat_warm_up=False)
        return outputs, seconds

    def _new_stream(self) -> Generator:
        return estimator_stream(self._key, self._replication)

    @cached_property
    def _key(self) -> int:
        return stream_key(self._task.seed, self._segment.scenario.id, "estimator")

    def _fail(
        self, recorder: Recorder, offset: int, cells: Cells, error: BaseException, where: str = ""
    ) -> None:
        if isinstance(error, ContractError) or (_may_be_leak(error) and not self._task.is_alone):
            raise error
        self._on_error(error)
        self._caught.clear()
        recorder.status[offset, cells] = Status.RAISED
        recorder.message_ids[offset, cells] = self._message_id(where + text_of(error), error)

    def _message_id(self, text: str, error: BaseException | None = None) -> int:
        key, messages = Message(text).id, self._outcome.messages
        if key not in messages and len(messages) < MOST_MESSAGES:
            traceback = traceback_of(error) if error else ""
            messages[key] = Message(text, traceback, isinstance(error, InputError))
        return key


def _may_be_leak(error: BaseException) -> bool:
    """Whether memory ran out, other than for an array that this machine could never hold."""
    if not isinstance(error, MemoryError):
        return False
    import psutil

    size = math.prod(getattr(error, "shape", ())) * getattr(
        getattr(error, "dtype", 0), "itemsize", 1
    )
    return bool(size <= psutil.virtual_memory().total)
