"""Predicts a study's time and disk from a few of its calls."""

import contextlib
import time
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ruinlab_core.values.canonical import as_written, canonical_json

from ..executors import Place
from ..model.layout import Layout
from ..model.tasks import Purpose
from ..study import Study
from .backlog import Backlog, Block, Calls, spread
from .dispatch import Dispatcher
from .missing import MARK_BYTES
from .records import entry_record, plan_truths
from .staleness.evidence import Evidence
from .stopping import check_rules
from .trials import try_entries

_MOST_SCENARIOS = 24
_MOST_CALLS_AN_ENTRY = 8
_ENOUGH_SAMPLES = 20
_SECONDS_A_SCENARIO = 0.1
_SECONDS_IN_ALL = 8.0


@dataclass(frozen=True)
class Cost:
    calls: float = 0
    seconds: float = 0
    """On one worker."""
    bytes: float = 0
    """Before compression."""

    def plus(self, other: "Cost", times: float) -> "Cost":
        mine, theirs = vars(self).values(), vars(other).values()
        return Cost(*(a + times * b for a, b in zip(mine, theirs, strict=True)))


def forecast(study: Study) -> tuple[Cost, Cost]:
    """The cost at the fewest replications and at the most, which differ under `until`."""
    least = most = Cost()
    with contextlib.closing(Place(workers=1).executor(study.timeout, print)) as executor:
        timer = _Timer(
            study,
            Dispatcher(study, executor, Evidence(study, lambda _: None, compares_workers=False)),
            _SECONDS_IN_ALL / len(study.positions_by_label),
        )
        for numbers in study.positions_by_label.values():
            replication, truths = timer.replication(numbers), timer.truths(numbers[-1])
            counts = study.scenarios[numbers[0]].replications
            least = least.plus(replication, counts.min * len(numbers)).plus(truths, len(numbers))
            most = most.plus(replication, counts.max * len(numbers)).plus(truths, len(numbers))
    return least, most


def mismatched_defaults(study: Study) -> Iterator[str]:
    """An estimator that assumes, by default, what the simulator sets otherwise."""
    for entry in study.entries:
        for name, default in entry.sweep.defaults.items():
            for scenario in study.scenarios:
                value = scenario.parameters.get(name, default)
                differs = canonical_json(value) != canonical_json(default) and default not in (
                    "auto",
                    None,
                )
                if differs and scenario.label in entry.simulators:
                    yield (
                        f"{entry.label} uses its default {name} = {as_written(default)}, but "
                        f"{scenario.label} has {name} = {as_written(value)}. "
                        f"If they mean the same, write `with: {{{name}: {name}}}`."
                    )
                    break


class _Timer:
    def __init__(self, study: Study, dispatcher: Dispatcher, seconds_a_simulator: float) -> None:
        self._study, self._dispatcher, self._budget = study, dispatcher, seconds_a_simulator
        self._layouts = try_entries(study, [entry.label for entry in study.entries], dispatcher)
        check_rules(study, self._layouts)

    def replication(self, numbers: list[int]) -> Cost:
        """The mean cost of one replication of a simulator's scenarios."""
        label, entries = self._study.scenarios[numbers[0]].label, self._study.entries
        used = {index: each for index, each in enumerate(entries) if label in each.simulators}
        if not used:
            return Cost()
        scenarios = self._study.scenarios
        shares = {i: np.mean([e.runs_on(scenarios[n]) for n in numbers]) for i, e in used.items()}
        sizes = {index: len(entry.sweep.calls) for index, entry in used.items()}
        seconds, deadline = [], time.monotonic() + self._budget
        places = spread(len(numbers), _MOST_SCENARIOS)
        for place in places:
            allowed = self._budget / len(places)
            scenario = scenarios[numbers[place]]
            own = {index: size for index, size in sizes.items() if used[index].runs_on(scenario)}
            seconds.append(self._seconds_a_replication(numbers[place], own, allowed) if own else 0)
            if time.monotonic() > deadline:
                break
        size = sum(
            shares[index] * each.sweep.size * (self._layouts[each.label].cell_bytes + MARK_BYTES)
            for index, each in used.items()
        )
        return Cost(
            float(sum(shares[i] * sizes[i] for i in used)), float(np.mean(seconds)), float(size)
        )

    def truths(self, number: int) -> Cost:
        layouts, calls = {}, []
        for index, entry in enumerate(self._study.entries):
            record = entry_record(entry)
            record.layout = self._layouts[entry.label]
            plan_truths(record, entry, self._study)
            if record.truths.outputs and entry.runs_on(self._study.scenarios[number]):
                layouts[entry.label] = record.truths
                count = len(entry.sweep.calls) if record.truths_are_swept else 1
                calls += [(index, call) for call in range(count)]
        return Cost(seconds=self._timed(Block(number, range(1), tuple(calls)), layouts))

    def _seconds_a_replication(self, number: int, sizes: dict[int, int], allowed: float) -> float:
        """A long sweep is tried at a few values, and the rest are taken to cost the same."""
        tried = {
            index: tuple((index, call) for call in spread(size, _MOST_CALLS_AN_ENTRY))
            for index, size in sizes.items()
        }
        return self._pace(number, sum(tried.values(), ()), allowed) + sum(
            self._pace(number, calls, allowed / len(tried)) * (sizes[index] / len(calls) - 1)
            for index, calls in tried.items()
            if len(calls) < sizes[index]
        )

    def _pace(self, number: int, calls: Calls, allowed: float) -> float:
        """Seconds for one replication. The first is left out, since it may compile kernels."""
        first = self._timed(Block(number, range(1), calls))
        # An iterative fit's time varies from sample to sample, so a slow one is tried on several.
        several = min(_ENOUGH_SAMPLES, allowed / first)
        count = int(np.clip(max(_SECONDS_A_SCENARIO / first, several), 1, 1000))
        return self._timed(Block(number, range(1, count + 1), calls)) / count

    def _timed(self, block: Block, truths: dict[str, Layout] | None = None) -> float:
        backlog = Backlog([block] if block.calls else [], divisible=False)
        outcomes = self._dispatcher.outcomes(
            backlog, Purpose.TRUTHS if truths else Purpose.RESULTS, truths
        )
        seconds = [seconds for outcome in outcomes for _, seconds in outcome.progress]
        return float(np.nan_to_num(seconds, nan=self._study.timeout or 1.0).sum())
