"""A run: compare the study with the store, then compute what the store lacks."""

import contextlib
import sys
from collections.abc import Collection
from dataclasses import dataclass
from pathlib import Path

from ruinlab_core.errors import InputError, advice
from ruinlab_core.machine import cpu_level, versions

from ..executors import Place
from ..model.layout import Layout
from ..model.tasks import Status
from ..store.applying import apply_manifest, match_arrays
from ..store.arrays import EntryArrays
from ..store.lock import Lock, locked
from ..store.manifest import Clearing, Manifest, create_root, is_store, read_manifest
from ..store.storage import Storage
from ..study import Study
from .backlog import Backlog
from .changes import refuse_changes, stale
from .dispatch import Dispatcher
from .interrupts import terminating_as_interrupt, uninterrupted
from .missing import missing_results, missing_truths
from .records import entry_record, merge_manifest, plan_truths, scenario_records
from .stopping import check_rules, extend_imprecise, is_further_along
from .trials import recheck, try_entries
from .writer import Writer

_DRIFT = (
    "a stored call gives another result now: a simulator, data file or library changed, "
    "or it uses randomness other than `rng`"
)


@dataclass(frozen=True)
class Options:
    redo: Collection[str] = ()
    keep: bool = False
    retry: bool = False
    unlock: bool = False


class Observer:
    """Hears how a run goes. This one passes notes to standard error, and ignores progress."""

    def note(self, text: str) -> None:
        print(text, file=sys.stderr)

    def phase(self, name: str, total: int | None = None, done: int = 0) -> None:
        """A phase begins, with so many calls if that is known."""

    def advance(self, calls: int) -> None:
        """So many more calls are made."""


def run_study(
    study: Study, location: str | Path, place: Place, options: Options, observer: Observer
) -> int:
    """Brings the store up to the study, and returns the number of calls that this took."""
    labels = [*(each.label for each in study.entries), *{each.label for each in study.scenarios}]
    for label in set(options.redo) - set(labels):
        raise InputError(f"the study has no label {label!r} to redo. {advice(label, labels)}")
    storage = Storage(location)
    executor = place.executor(study.timeout, observer.note)
    with terminating_as_interrupt(), contextlib.closing(executor):
        run = _Run(study, storage, Dispatcher(study, executor), options, observer)
        if not is_store(storage):
            run.try_entries([entry.label for entry in study.entries])
            create_root(storage)
        with locked(storage, options.unlock) as lock:
            storage.delete_drafts()
            stored = read_manifest(storage)
            if stored:
                run.compare(stored)
                run.repair(stored)
            manifest, clearing = run.next_manifest(stored)
            writer = run.record(lock, stored, manifest, clearing)
            return run.complete(writer)


class _Run:
    def __init__(
        self,
        study: Study,
        storage: Storage,
        dispatcher: Dispatcher,
        options: Options,
        observer: Observer,
    ) -> None:
        self._study, self._storage, self._dispatcher = study, storage, dispatcher
        self._options, self._observer = options, observer
        self._scenarios = scenario_records(study)
        self._entries = {entry.label: entry_record(entry) for entry in study.entries}
        self._layouts: dict[str, Layout] = {}

    def try_entries(self, labels: list[str]) -> None:
        if labels := [label for label in labels if label not in self._layouts]:
            self._observer.phase("Trying each estimator")
            self._layouts |= try_entries(self._study, labels, self._dispatcher)
            check_rules(self._study, self._layouts)

    def complete(self, writer: Writer) -> int:
        calls = 0
        while True:
            self._fill_truths(writer)
            backlog, total = missing_results(self._study, writer)
            calls += backlog.calls
            self._observer.phase("Running", total, total - backlog.calls)
            self._compute(backlog, writer)
            self._fill_truths(writer)  # for outputs that first appeared just now
            if not extend_imprecise(self._study, self._storage, writer.manifest):
                return calls
            writer.apply_manifest(Clearing())

    def compare(self, old: Manifest) -> None:
        redo, keep = self._options.redo, self._options.keep
        refuse_changes(old, self._study.seed, self._scenarios, self._entries, redo, keep)

    def record(
        self, lock: Lock, old: Manifest | None, manifest: Manifest, clearing: Clearing
    ) -> Writer:
        study, options = self._study, self._options
        if old and not (options.redo or options.retry) and is_further_along(old, manifest):
            manifest = old.model_copy(deep=True)
        if old and (manifest != old or self._may_add(lock, old)):
            self._recheck(old, manifest)
        if manifest != old or options.redo:
            with uninterrupted():
                lock.check()
                apply_manifest(self._storage, manifest, clearing)
        writer = Writer(self._storage, lock, manifest, study)
        if options.retry:
            for arrays in writer.arrays.values():
                arrays.results.unmark(lambda _, status: status > Status.DONE)
        return writer

    def next_manifest(self, old: Manifest | None) -> tuple[Manifest, Clearing]:
        study = self._study
        manifest, clearing = merge_manifest(
            old, study, self._scenarios, self._entries, self._options.redo
        )
        self.try_entries(clearing.entries)
        for label in clearing.entries:
            manifest.entries[label].layout = self._layouts[label]
        for entry in study.entries:
            plan_truths(manifest.entries[entry.label], entry, study)
        check_rules(study, {label: record.layout for label, record in manifest.entries.items()})
        return manifest, clearing

    def repair(self, stored: Manifest) -> None:
        """Finishes what a killed run left half done, and finds damaged chunks."""
        self._observer.phase("Checking the store")
        match_arrays(self._storage, stored)
        for label in stored.entries:
            arrays = EntryArrays(self._storage, stored, label)
            if damaged := arrays.results.repair() + (
                arrays.truths.repair() if arrays.truths else 0
            ):
                self._observer.note(f"{label}: {damaged} damaged or missing chunks are recomputed.")
        if (stored.versions, stored.cpu) != (versions(), cpu_level()):
            before = ", ".join(f"{name} {number}" for name, number in stored.versions.items())
            self._observer.note(f"The store was last run with {before} on {stored.cpu}.")

    def _may_add(self, lock: Lock, stored: Manifest) -> bool:
        """A notebook's objects can change unseen, so they are checked even with nothing to add."""
        unseen = any(component.is_object for component in self._study.components)
        writer = Writer(self._storage, lock, stored, self._study)
        return unseen or self._options.retry or bool(missing_results(self._study, writer)[0])

    def _recheck(self, old: Manifest, manifest: Manifest) -> None:
        labels = recheck(self._study, self._storage, old, self._options.redo, self._dispatcher)
        if labels and not self._options.keep:
            raise stale(dict.fromkeys(labels, _DRIFT), can_keep=True)
        for label in labels:
            manifest.entries[label].mixed = True
            self._observer.note(f"{label}: the kept results differ from what it gives now.")

    def _fill_truths(self, writer: Writer) -> None:
        if backlog := missing_truths(self._study, writer):
            self._observer.phase("Computing true values", backlog.calls)
            layouts = {label: each.truths for label, each in writer.manifest.entries.items()}
            self._compute(backlog, writer, layouts)

    def _compute(
        self, backlog: Backlog, writer: Writer, truths: dict[str, Layout] | None = None
    ) -> None:
        noted: set[int] = set()
        try:
            for outcome in self._dispatcher.outcomes(backlog, truths):
                writer.add(outcome)
                self._observer.advance(sum(calls for calls, _ in outcome.progress))
                for key in outcome.messages.keys() - noted if truths else ():
                    noted.add(key)
                    self._observer.note(outcome.messages[key].text)
        finally:
            writer.commit()
