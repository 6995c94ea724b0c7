"""Runs a growing study round by round, until every curve has its answer.

A round depends only on the results of earlier rounds. Solving again therefore takes the same
steps, and finds them in the store.
"""

import contextlib
from collections import defaultdict
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

import pandas as pd

from ..executors import Place
from ..model.errors import RunError
from ..results.own_measures import measure_for
from ..results.tidy import Request, summarise
from ..run.driver import Options, run_study
from ..run.interrupts import interruptible
from ..run.observer import Observer
from ..store.manifest import is_store, read_manifest
from ..store.reader import Reader
from ..store.storage import Storage
from ..study.document import Document
from .answers import Curve, answer_table
from .crossing import Point
from .goal import Goal
from .growing import GrowingStudy
from .search import Answer


def solve_study(
    source: str | Path | Mapping[str, object],
    goal: Goal,
    location: str | Path,
    place: Place,
    options: Options,
    observer: Observer,
) -> pd.DataFrame:
    """The answer for each setting, entry, swept value and element."""
    request = Request([measure_for(goal.measure)], [goal.output] if goal.output else [])
    growing, observer = GrowingStudy(Document.of(source), goal), _NotingOnce(observer)
    study, shown_before = growing.study(), set() if options.redo else _shown_scenarios(location)
    answers: dict[Curve, Answer] = {}
    with (
        interruptible(),
        contextlib.closing(place.executor(study.timeout, observer.note)) as shared,
    ):
        while True:
            run_study(study, location, place, options, observer, shared)
            options = replace(options, redo=(), unlock=False)
            curves = _curves(summarise(Reader.open(location), request), growing)
            for curve in [each for each in curves if each not in answers]:
                step = growing.searches[curve.setting].step(curves[curve])
                if isinstance(step, Answer):
                    answers[curve] = step
                else:
                    growing.add(curve.setting, curve.label, step)
            if curves.keys() <= answers.keys():
                break
            study = growing.study()
    if hidden := shown_before - {each.id for each in study.scenarios}:
        observer.note(
            f"{location} now shows the scenarios of this search. It keeps {len(hidden):,} others, "
            "which come back without new calls when their command is repeated."
        )
    return answer_table({curve: answers[curve] for curve in curves}, growing, goal, observer.note)


def _shown_scenarios(location: str | Path) -> set[str]:
    storage = Storage(location)
    with contextlib.suppress(RunError):  # the run repairs a damaged manifest, or reports it
        if is_store(storage) and (manifest := read_manifest(storage)):
            return {each.id for each in manifest.scenarios if each.replications}
    return set()


def _curves(summary: pd.DataFrame, growing: GrowingStudy) -> dict[Curve, list[Point]]:
    """Each curve's points, in the order of the unknown. Those without a result are NaN."""
    columns = list(summary.columns)
    names = columns[columns.index("estimator") : columns.index("value")]
    found: defaultdict[Curve, dict[float, Point]] = defaultdict(dict)
    for line in summary.to_dict("records"):
        setting, values = growing.places.get(line["scenario"], (None, []))
        if not setting or line["used"] + line["failed"] != growing.counts[line["scenario"]]:
            raise RunError("another run changed the store between two rounds. Solve again.")
        # NaN stands for a name that this entry lacks, and would not equal itself.
        curve = Curve(setting, tuple((n, line[n] if line[n] == line[n] else None) for n in names))
        results = {name: line[name] for name in ("value", "mcse", "used", "failed")}
        found[curve] |= {at: Point(at, copies=len(values), **results) for at in values}
    return {
        curve: [
            points.get(at, Point(at))
            for at in sorted({*points, *growing.values(curve.setting, curve.label)})
        ]
        for curve, points in found.items()
    }


class _NotingOnce(Observer):
    """Each round is a run, and would repeat the notes of the last."""

    def __init__(self, observer: Observer) -> None:
        self._observer, self._noted = observer, set[str]()

    def note(self, text: str) -> None:
        if text not in self._noted:
            self._noted.add(text)
            self._observer.note(text)

    def phase(self, name: str, total: int | None = None, done: int = 0) -> None:
        self._observer.phase(name, total, done)

    def advance(self, calls: int) -> None:
        self._observer.advance(calls)
