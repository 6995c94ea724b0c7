"""Makes a segment's calls one by one. The loop is paid for every call, so it is kept lean."""

import math
import warnings
from collections.abc import Callable
from contextlib import nullcontext
from dataclasses import dataclass
from functools import cached_property
from time import perf_counter

from numpy.random import Generator

from ruinlab_core.calling.calls import Call, Outputs
from ruinlab_core.calling.global_generators import needs_seeding, seeded
from ruinlab_core.calling.samples import Sample, original
from ruinlab_core.calling.streams import estimator_stream, stream_key
from ruinlab_core.errors import ContractError, CrashError, InputError

from ..model.messages import MOST_MESSAGES, Message, message_id, text_of, traceback_of
from ..model.sketches import sketch_of
from ..model.tasks import Outcome, Piece, PlannedCall, Segment, Status, Task
from .beacon import STEP, WARM_UPS, Beacon
from .recording import Cells, Offset, Recorder
from .scoring import Scorer
from .shared_steps import SharedSteps, StepError

OnError = Callable[[BaseException], None]


@dataclass
class Prepared:
    position: int
    """Among the segment's calls."""
    planned: PlannedCall
    recorder: Recorder
    cells: Cells
    call: Call
    scorer: Scorer
    is_batched: bool = False
    is_plain: bool = False
    """Whether it has no steps, no time, no global generator and no score to work out each time."""


class SegmentCalls:
    def __init__(
        self,
        task: Task,
        segment: Segment,
        outcome: Outcome,
        beacon: Beacon,
        caught: list[warnings.WarningMessage],
        on_error: OnError,
    ) -> None:
        self.task, self.segment, self.outcome = task, segment, outcome
        self.beacon, self.caught, self._on_error = beacon, caught, on_error
        scenario = segment.scenario
        self.draw = scenario.sampler(task.seed, needs_seeding(scenario.simulator))
        self._steps = SharedSteps(task.seed, scenario.id, beacon, caught)
        self._replication = 0
        self._draw_warnings: list[warnings.WarningMessage] = []
        self._drawn_truths: list[str] | None = None
        self._recorders: dict[str, Recorder] = {}
        self.prepared: list[Prepared] = []
        filled: dict[str, int] = {}
        for position, planned in enumerate(segment.calls):
            routine = task.routines[planned.label]
            if planned.label not in self._recorders:
                self._recorders[planned.label] = Recorder(routine, segment)
            first = filled.get(planned.label, 0)
            filled[planned.label] = last = first + len(planned.cells)
            cells = slice(first, last) if len(planned.cells) > 1 else first
            recorder, call = self._recorders[planned.label], routine.call(planned.parameters)
            is_batched = bool(routine.batches) and not (
                segment.is_single or needs_seeding(call.estimator)
            )
            scorer = Scorer(recorder, cells, call, scenario)
            self.prepared.append(
                Prepared(position, planned, recorder, cells, call, scorer, is_batched)
            )

    def make(
        self,
        replications: range,
        calls: list[Prepared],
        deadline: float,
        on_sample: Callable[[Sample | None], None] | None = None,
    ) -> int:
        """Returns the position in the segment up to which calls were made.

        `on_sample` gets each sample, or None for one that failed or warned.
        """
        beacon, caught, draw, make_call = self.beacon, self.caught, self.draw, self._make_call
        width, start = len(self.prepared), self.segment.replications.start
        # Within a replication, a step or a batch would have to be made again after a stop.
        stops_anywhere = not (on_sample or any(each.planned.steps for each in calls))
        sketched = start if self.segment.is_sketched else None
        made = 0
        for replication in replications:
            self._replication, offset = replication, replication - start
            made = (offset + 1) * width
            beacon[STEP] = 2 * offset * width
            try:
                sample = draw(replication)
            except (Exception, SystemExit) as error:
                for each in calls:
                    self._fail(each.recorder, offset, each.cells, error, "in draw: ")
                caught.clear()
                if on_sample:
                    on_sample(None)
            else:
                if replication == sketched:
                    self.sketch(sample)
                if on_sample:
                    on_sample(None if caught else sample)
                if caught or self._draw_warnings:
                    self._draw_warnings = caught.copy()
                    caught.clear()
                for each in calls:
                    beacon[STEP] = 2 * (offset * width + each.position) + 1
                    make_call(each, offset, sample)
                    if stops_anywhere and perf_counter() > deadline:
                        return offset * width + each.position + 1
            if perf_counter() > deadline:
                break
        return made

    def sketch(self, sample: Sample) -> None:
        key = self.segment.scenario.id, self.segment.replications.start
        self.outcome.findings.samples[key] = sketch_of(sample)

    def record(self, each: Prepared, offset: Offset, outputs: Outputs, sample: Sample) -> None:
        each.recorder.record(offset, each.cells, each.call, outputs)
        if self._drawn_truths is None:
            named = [str(name)[5:] for name in sample if str(name).startswith("true_")]
            self._drawn_truths = [
                name for name in named if name not in self.segment.scenario.truths
            ]
        if self._drawn_truths:
            given = [name for name in self._drawn_truths if f"true_{name}" in sample]
            truths = {name: original(sample, f"true_{name}") for name in given}
            for name in each.recorder.record_truths(offset, each.cells, each.call, outputs, truths):
                self.outcome.findings.notes.add(
                    f"{each.planned.label} has no true {name}, since the column true_{name} has "
                    "another shape than the output."
                )

    def pieces(self, made: int) -> list[Piece]:
        whole, into_next = divmod(made, len(self.prepared))
        for each in self.prepared[into_next:] if into_next else ():
            each.recorder.status[whole, each.cells] = Status.NOT_RUN
        for each in self.prepared:
            each.scorer.finish()
        return [each.piece(whole + bool(into_next)) for each in self._recorders.values()]

    def _make_call(self, each: Prepared, offset: int, sample: Sample) -> None:
        where = ""
        try:
            if each.is_plain:
                self.record(each, offset, each.call(sample, self.new_stream), sample)
            else:
                self._make_whole_call(each, offset, sample)
        except (Exception, SystemExit) as raised:
            error: BaseException = raised
            if isinstance(raised, StepError):
                error, where = raised.cause, f"in the step {raised.label}: "
            if where or isinstance(each.cells, int) or isinstance(error, ContractError):
                self._fail(each.recorder, offset, each.cells, error, where)
                return
        else:
            if self.caught or self._draw_warnings:
                each.recorder.message_ids[offset, each.cells] = self._id_of_warnings()
            return
        # Outside the handler, or the shared call's traceback would be chained to each value's.
        self.caught.clear()
        for cell, single in enumerate(each.call.singles, each.cells.start):
            self.beacon[WARM_UPS] += 1  # each value has the whole time-out again
            scorer = Scorer(each.recorder, cell, single, self.segment.scenario, defers=False)
            alone = Prepared(each.position, each.planned, each.recorder, cell, single, scorer)
            self._make_call(alone, offset, sample)

    def _make_whole_call(self, each: Prepared, offset: int, sample: Sample) -> None:
        """With its steps, scores and time. Nothing is recorded unless all succeed."""
        recorder, call, routine = each.recorder, each.call, each.recorder.routine
        if routine.steps:
            sample = self._steps.after(routine.steps, each.planned.steps, sample, self._replication)
        is_seeded = needs_seeding(call.estimator)
        with seeded(call.estimator, self._key, self._replication) if is_seeded else nullcontext():
            outputs, seconds = self._timed_call(call, sample, repeat_warm_up=routine.timed)
            scored = each.scorer.scored(outputs, sample) if routine.scores else []
        self.record(each, offset, outputs, sample)
        for cell, name, dims, value in scored:
            recorder.put(offset, cell, name, dims, value, outputs, bool(call.named & {*dims}))
        if routine.timed:
            recorder.put(offset, each.cells, "seconds", (), seconds / (call.width or 1), outputs)
        each.is_plain = not (routine.steps or routine.timed or is_seeded or each.scorer.each_time)

    def _timed_call(
        self, call: Call, sample: Sample, repeat_warm_up: bool
    ) -> tuple[Outputs, float]:
        warm_ups, warned, began = self.beacon[WARM_UPS], len(self.caught), perf_counter()
        outputs = call(sample, self.new_stream)
        seconds = perf_counter() - began
        if repeat_warm_up and self.beacon[WARM_UPS] != warm_ups:
            del self.caught[warned:]
            self.beacon[WARM_UPS] += 1
            return self._timed_call(call, sample, repeat_warm_up=False)
        return outputs, seconds

    def new_stream(self) -> Generator:
        return estimator_stream(self._key, self._replication)

    @cached_property
    def _key(self) -> int:
        return stream_key(self.task.seed, self.segment.scenario.id, "estimator")

    def _fail(
        self, recorder: Recorder, offset: int, cells: Cells, error: BaseException, where: str = ""
    ) -> None:
        if isinstance(error, ContractError) or (may_be_leak(error) and not self.task.is_alone):
            raise error
        self._on_error(error)
        self.caught.clear()
        crashed = isinstance(error, CrashError)
        recorder.status[offset, cells] = Status.CRASHED if crashed else Status.RAISED
        recorder.message_ids[offset, cells] = self._message_id(where + text_of(error), error)

    def _id_of_warnings(self) -> int:
        issued = [text_of(each.message) for each in self._draw_warnings + self.caught]  # type: ignore[arg-type]
        self.caught.clear()
        return self._message_id(" | ".join(list(dict.fromkeys(issued))[:5]))

    def _message_id(self, text: str, error: BaseException | None = None) -> int:
        key, messages = message_id(text), self.outcome.messages
        if key not in messages and len(messages) < MOST_MESSAGES:
            traceback = traceback_of(error) if error else ""
            messages[key] = Message(text, traceback, isinstance(error, InputError))
        return key


def may_be_leak(error: BaseException) -> bool:
    """Whether memory ran out, other than for an array that this machine could never hold."""
    if not isinstance(error, MemoryError):
        return False
    import psutil

    item_bytes = getattr(getattr(error, "dtype", None), "itemsize", 1)
    return bool(
        math.prod(getattr(error, "shape", ())) * item_bytes <= psutil.virtual_memory().total
    )
