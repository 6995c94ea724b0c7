"""Computes the true values and results that a store lacks."""

from ..model.tasks import Purpose
from ..store.manifest import Clearing
from ..study import Study
from .backlog import Backlog
from .dispatch import Dispatcher
from .missing import missing_results, missing_truths
from .observer import Observer
from .stopping import extend_imprecise
from .writer import Writer


def compute(study: Study, writer: Writer, dispatcher: Dispatcher, observer: Observer) -> int:
    """Goes from checkpoint to checkpoint, and returns the number of calls."""

    def work_off(backlog: Backlog, purpose: Purpose) -> None:
        truths = {label: each.truths for label, each in writer.manifest.entries.items()}
        of_truths = purpose is Purpose.TRUTHS
        try:
            for outcome in dispatcher.outcomes(backlog, purpose, truths if of_truths else None):
                writer.add(outcome)
                observer.advance(sum(calls for calls, _ in outcome.progress))
        finally:
            writer.commit()

    def fill_truths() -> None:
        if backlog := missing_truths(study, writer.contents):
            observer.phase("Computing true values", backlog.calls)
            work_off(backlog, Purpose.TRUTHS)

    calls = 0
    while True:
        fill_truths()
        backlog, total = missing_results(study, writer.contents)
        if backlog:
            calls += backlog.calls
            observer.phase("Running", total, total - backlog.calls)
            work_off(backlog, Purpose.RESULTS)
            fill_truths()  # for outputs that first appeared just now
        if not extend_imprecise(study, writer.storage, writer.manifest):
            return calls
        writer.apply_manifest(Clearing())
