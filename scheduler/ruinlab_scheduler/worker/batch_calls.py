"""Makes the calls of batched estimators. A batch that fails or warns is made in single calls."""

from contextlib import suppress
from functools import cached_property, partial
from math import inf
from time import perf_counter

import numpy as np

from ruinlab_core.calling.batches import SMALLEST, Stack, batches_over, largest_batch
from ruinlab_core.calling.compiled_draws import draw_batch
from ruinlab_core.calling.global_generators import needs_seeding
from ruinlab_core.calling.samples import Sample, read_only
from ruinlab_core.calling.streams import DrawStream, stream_key
from ruinlab_core.errors import ContractError
from ruinlab_core.kernels import Kernel

from ..model.tasks import SIZING
from .beacon import STEP, WARM_UPS
from .single_calls import Prepared, SegmentCalls

_WORTH_COMPILING = 100_000
"""Replications in one process. Loading numba takes as long as a few times so many plain draws."""


class BatchCalls:
    _compilable = 0
    """How many replications with a compiled draw this process has been given."""

    def __init__(self, calls: SegmentCalls) -> None:
        self._calls, self._segment = calls, calls.segment
        self._batched = [each for each in calls.prepared if each.is_batched]
        self._single = [each for each in calls.prepared if not each.is_batched]
        self._is_fixed = any(each.recorder.routine.batches == "fixed" for each in self._batched)
        scenario = calls.segment.scenario
        is_seeded = needs_seeding(scenario.simulator)
        self._draw_to_copy = scenario.sampler(calls.task.seed, is_seeded, as_drawn=True)
        self._first: Sample | None = None
        self._compiled: partial[object] | None = None

    def make(self, deadline: float) -> int:
        """Returns the position in the segment up to which calls were made."""
        calls, wanted = self._calls, self._segment.replications
        largest = calls.outcome.findings.largest_batch = self._largest()
        for batch in batches_over(wanted, largest):
            rows = range(max(batch.start, wanted.start), min(batch.stop, wanted.stop))
            if self._is_fixed:
                calls.make(rows if self._single else range(0), self._single, inf)
                columns = self._drawn(batch, inf)
            elif self._single:
                columns, rows = self._drawn_beside_single_calls(rows, deadline)
            elif (columns := self._drawn(rows, deadline)) is None:
                return calls.make(range(rows.start, wanted.stop), calls.prepared, deadline)
            else:
                rows = rows[: len(next(iter(columns.values())))]
            whole = batch if self._is_fixed else rows
            if failed := [e for e in self._batched if not self._called(e, columns, whole, rows)]:
                calls.make(rows, failed, inf)
            if perf_counter() > deadline or rows.stop == wanted.stop:
                break
            if columns is None and not self._is_fixed:  # the samples do not stack
                return calls.make(range(rows.stop, wanted.stop), calls.prepared, deadline)
        return (rows.stop - wanted.start) * len(calls.prepared)

    def _largest(self) -> int:
        """For fixed batches it depends only on the size of sample 0, and never on timing."""
        calls, segment = self._calls, self._segment
        if SIZING in segment.unbatched or not (
            self._is_fixed or len(segment.replications) > SMALLEST
        ):
            return SMALLEST
        calls.beacon[STEP] = -2
        with suppress(Exception, SystemExit):
            self._first = calls.draw(0 if self._is_fixed else segment.replications.start)
        calls.caught.clear()
        self._compiled = self._draw_worth_compiling()
        return largest_batch(self._first) if self._first else SMALLEST

    def _draw_worth_compiling(self) -> partial[object] | None:
        """Segments are counted together, since many short ones gain as much as a long one."""
        scenario = self._segment.scenario
        draw: partial[object] | None = getattr(scenario.model, "compiled_draw", None)
        if draw is None or needs_seeding(scenario.simulator):
            return None
        BatchCalls._compilable += len(self._segment.replications)
        # A simulator that is itself a kernel has loaded numba, and is slow to call from Python.
        weight = 10 if isinstance(scenario.simulator.target, Kernel) else 1
        return draw if weight * BatchCalls._compilable >= _WORTH_COMPILING else None

    def _drawn(self, rows: range, deadline: float) -> Sample | None:
        """The stacked samples up to the deadline, or None if one fails, warns or does not stack."""
        calls, stack = self._calls, Stack(len(rows))
        if all(self._is_unbatched(each, rows) for each in self._batched):
            return None
        if columns := self._compiled_batch(rows):
            return columns
        sketched = self._segment.replications.start if self._segment.is_sketched else None
        draw, add, beacon, caught = self._draw_to_copy, stack.add, calls.beacon, calls.caught
        self._show(rows.start, None)
        try:
            for replication in rows:
                beacon[WARM_UPS] += 1  # each draw has the whole time-out
                if not add(sample := draw(replication)) or caught:
                    return None
                if replication == sketched:
                    calls.sketch(read_only(sample))
                if perf_counter() > deadline:
                    break
        except (Exception, SystemExit):
            return None
        finally:
            caught.clear()
        return stack.columns or None

    def _drawn_beside_single_calls(
        self, rows: range, deadline: float
    ) -> tuple[Sample | None, range]:
        """Single calls get each sample as it was drawn, so a batch beside them moves no bit."""
        stack, fits = Stack(len(rows)), True

        def add(sample: Sample | None) -> None:
            nonlocal fits
            fits = fits and sample is not None and stack.add(sample)

        made = self._calls.make(rows, self._single, deadline, add)
        stop = self._segment.replications.start + made // len(self._calls.prepared)
        return stack.columns if fits else None, range(rows.start, stop)

    def _compiled_batch(self, rows: range) -> Sample | None:
        """Its last row is also drawn the plain way, which guards against a changed NumPy."""
        calls, start = self._calls, self._segment.replications.start
        if (
            self._compiled is None
            or self._first is None
            or (self._segment.is_sketched and start in rows)
        ):
            return None
        self._show(rows.start, None)
        with suppress(Exception):
            columns, last = (
                draw_batch(self._compiled, self._stream, rows, self._first),
                calls.draw(rows[-1]),
            )
            if columns and all(np.array_equal(columns[k][-1], v, True) for k, v in last.items()):
                return columns
        self._compiled = None
        return None

    @cached_property
    def _stream(self) -> DrawStream:
        return DrawStream(stream_key(self._calls.task.seed, self._segment.scenario.id, "draw"))

    def _called(self, each: Prepared, columns: Sample | None, batch: range, rows: range) -> bool:
        if columns is None or self._is_unbatched(each, batch):
            return False
        calls, call, start = self._calls, each.call, self._segment.replications.start
        self._show(rows.start, each)
        try:
            outputs = call.on_batch(columns, len(batch), calls.new_stream)
            each.scorer.defer(call.one_row(outputs, 0), columns)
        except (Exception, SystemExit) as error:
            if isinstance(error, ContractError):
                raise
            calls.caught.clear()
            return False
        if calls.caught or each.scorer.each_time:
            calls.caught.clear()
            return False
        part = slice(rows.start - batch.start, rows.stop - batch.start)
        kept = {name: v if name in call.dims else v[part] for name, v in outputs.items()}
        sample = {name: column[part] for name, column in columns.items()}
        calls.record(each, slice(rows.start - start, rows.stop - start), kept, sample)
        return True

    def _is_unbatched(self, each: Prepared, batch: range) -> bool:
        key = each.planned.label, each.planned.cells[0]
        return any(
            (label, cell) == key and at in batch for label, cell, at in self._segment.unbatched
        )

    def _show(self, replication: int, each: Prepared | None) -> None:
        """A death outside the wanted replications is pinned on the nearest one within."""
        wanted, beacon = self._segment.replications, self._calls.beacon
        offset = min(max(replication, wanted.start), wanted[-1]) - wanted.start
        position = offset * len(self._calls.prepared) + (each.position if each else 0)
        beacon[STEP] = 2 * position + (each is not None)
        beacon[WARM_UPS] += 1
