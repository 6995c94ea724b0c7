"""Makes each step once for a replication, however many calls come after it."""

import warnings
from collections.abc import Mapping
from contextlib import nullcontext
from dataclasses import dataclass

from ruinlab_core.calling.calls import Call
from ruinlab_core.calling.global_generators import needs_seeding, seeded
from ruinlab_core.calling.samples import Sample
from ruinlab_core.calling.steps import after_step
from ruinlab_core.calling.streams import estimator_stream, stream_key

from ..model.tasks import StepRoutine
from .beacon import WARM_UPS, Beacon


@dataclass
class StepError(Exception):
    label: str
    cause: BaseException


class SharedSteps:
    def __init__(
        self, seed: int, scenario: str, beacon: Beacon, caught: list[warnings.WarningMessage]
    ) -> None:
        self._seed, self._scenario, self._beacon, self._caught = seed, scenario, beacon, caught
        self._calls: dict[tuple[str, int], tuple[Call, int]] = {}
        self._sample: Sample | None = None
        self._made: dict[
            tuple[str, int], tuple[Sample | BaseException, list[warnings.WarningMessage]]
        ] = {}

    def after(
        self,
        steps: tuple[StepRoutine, ...],
        planned: tuple[tuple[int, Mapping[str, object]], ...],
        sample: Sample,
        replication: int,
    ) -> Sample:
        """The sample with the steps' outputs. Their warnings and failures are each caller's."""
        if sample is not self._sample:
            self._sample, self._made = sample, {}
        for depth, (step, (number, parameters)) in enumerate(zip(steps, planned, strict=True)):
            key = step.label, number
            if key not in self._calls:
                # As an estimator's, the stream depends on no label and no swept value.
                stream = stream_key(
                    self._seed, self._scenario, f"step {depth} {step.function.name}"
                )
                self._calls[key] = (
                    Call(step.function, step.signature, parameters, step.columns),
                    stream,
                )
            if key not in self._made:
                self._made[key] = self._make(*self._calls[key], sample, replication)
            result, issued = self._made[key]
            self._caught += issued
            if isinstance(result, BaseException):
                raise StepError(step.label, result)
            sample = result
        return sample

    def _make(
        self, call: Call, stream: int, sample: Sample, replication: int
    ) -> tuple[Sample | BaseException, list[warnings.WarningMessage]]:
        earlier, function = len(self._caught), call.estimator
        result: Sample | BaseException
        try:
            with (
                seeded(function, stream, replication) if needs_seeding(function) else nullcontext()
            ):
                result = after_step(call, sample, lambda: estimator_stream(stream, replication))
        except (Exception, SystemExit) as error:
            result = error
        self._beacon[WARM_UPS] += 1  # the call after it has the whole time-out again
        issued = self._caught[earlier:]
        del self._caught[earlier:]
        return result, issued
