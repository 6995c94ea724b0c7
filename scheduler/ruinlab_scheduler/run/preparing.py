"""What a run does before it computes: compare with the store, try new entries, and record."""

from collections.abc import Collection

from ..model.layout import Layout
from ..model.tasks import Owner
from ..store.applying import apply_manifest, upgrade
from ..store.lock import Lock
from ..store.manifest import FORMAT, Clearing, Manifest, write_manifest
from ..store.storage import Storage
from ..study import Study
from .advising import idle_parts
from .dispatch import Dispatcher
from .interrupts import uninterrupted
from .merging import merge_manifest
from .missing import Contents, missing_results
from .observer import Observer
from .records import Records, plan_truths
from .staleness.changes import Changes, compare, compare_files
from .staleness.dependencies import Present, record_of, set_record
from .staleness.evidence import Evidence
from .staleness.recheck import Differences, Recheck
from .staleness.revising import revise
from .stopping import check_rules, keep_checkpoints
from .trials import try_entries
from .writer import Writer

_MOST_WRITTEN = 1000
_OTHER_SAMPLE = "it draws another sample now: a data file, a library or the environment changed"
_UNKNOWN_SAMPLE = "results on it differ now, and the store has no record of its samples"
_OTHER_RESULT = (
    "a stored call gives another result now: a data file, a library or the environment changed"
)


class Preparation:
    def __init__(
        self,
        study: Study,
        storage: Storage,
        dispatcher: Dispatcher,
        evidence: Evidence,
        observer: Observer,
        redo: Collection[str],
        keep: bool,
    ) -> None:
        self._study, self._storage, self._dispatcher = study, storage, dispatcher
        self._evidence, self._observer, self._redo, self._keep = evidence, observer, redo, keep
        self._records, self._present = Records(study), Present(study, evidence)
        self._layouts: dict[str, Layout] = {}
        self._changes, self._differences = Changes(), Differences()
        self._recorded_news = -1

    def try_entries(self, labels: list[str]) -> None:
        if labels := [label for label in labels if label not in self._layouts]:
            self._observer.phase("Trying each estimator")
            self._layouts |= try_entries(self._study, labels, self._dispatcher)
            check_rules(self._study, self._layouts)

    def revise(self, lock: Lock, stored: Manifest) -> None:
        """Moves results to new labels and axes. That changes no meaning, so it comes first."""
        revised = stored.model_copy(update={"entries": dict(stored.entries)})
        if clearing := revise(revised, self._study, self._records, self._present, self._redo):
            self._upgrade(stored)
            stored.entries = revised.entries
            self._apply(lock, stored, clearing)

    def compare(self, stored: Manifest, adds_calls: bool, is_round: bool) -> None:
        """Refuses to go on if stored results are stale, and names all of them at once.

        Scenarios that return to the study missed the rechecks in between, and so get one now,
        unless the run is one round of a search, where they come and go all the time.
        """
        study, evidence = self._study, self._evidence
        evidence.written.update(stored.written)
        self._changes = changes = compare(stored, study, self._records, self._present)
        # A notebook's objects can change unseen, so they are rechecked even with nothing to add.
        has_objects = any(component.is_object for component in study.components)
        in_doubt = changes.doubts or changes.of_code or changes.of_meaning or has_objects
        left = {each.id for each in stored.scenarios if not each.replications and not is_round}
        returns = bool(left) and any(each.id in left for each in study.scenarios)
        if in_doubt or adds_calls or returns or self._redo or self._adds_to(stored):
            self._recheck(stored)
        changes.refuse(self._redo, self._keep, self._records.entries)

    def record(self, lock: Lock, stored: Manifest | None, retry: bool) -> Writer:
        """Makes the study the store's, with what its results depend on."""
        study = self._study
        if stored:
            self._upgrade(stored)
        manifest, clearing = merge_manifest(stored, study, self._records, self._redo)
        self._mark_kept_differences(manifest)
        self._evidence.samples |= {(s.id, 0): s.sample for s in manifest.scenarios if s.sample}
        self.try_entries(clearing.entries)
        for label in clearing.entries:
            manifest.entries[label].layout = self._layouts[label]
        for entry in study.entries:
            plan_truths(manifest.entries[entry.label], entry, study)
        check_rules(study, {label: record.layout for label, record in manifest.entries.items()})
        self._amend(manifest)
        clearing.truths = self._rows_in_doubt(manifest)
        if stored and not (self._redo or retry):
            keep_checkpoints(stored, manifest)
        if manifest != stored or self._redo or self._changes.doubts:
            is_new = bool(self._changes.doubts) or not stored or manifest.study != stored.study
            for text in idle_parts(study, manifest, self._evidence) if is_new else ():
                self._observer.note(text)
            self._apply(lock, manifest, clearing)
        return Writer(self._storage, lock, manifest, study, lambda: self._amend(manifest))

    def record_samples(self, lock: Lock, manifest: Manifest) -> None:
        """Sketches only sharpen later rechecks, so they need not be written with the results."""
        if self._add_samples(manifest):
            with uninterrupted():
                lock.check()
                write_manifest(self._storage, manifest)

    def _upgrade(self, stored: Manifest) -> None:
        if stored.format < FORMAT:
            upgrade(self._storage, stored)
            stored.format = FORMAT

    def _apply(self, lock: Lock, manifest: Manifest, clearing: Clearing) -> None:
        with uninterrupted():
            lock.check()
            apply_manifest(self._storage, manifest, clearing)

    def _adds_to(self, stored: Manifest) -> bool:
        """Whether the study has cells that the store has no room for, or that are not run."""
        study = self._study
        manifest, clearing = merge_manifest(stored, study, self._records, ())
        if clearing.entries or len(manifest.scenarios) > len(stored.scenarios):
            return True
        pairs = list(zip(stored.scenarios, manifest.scenarios, strict=True))
        if manifest.capacity > stored.capacity or any(
            now.stopping and (now.stopping != then.stopping or not then.replications)
            for then, now in pairs
        ):
            return True
        if any(stored.entries[n].axes != manifest.entries[n].axes for n in self._records.entries):
            return True
        # Under `until`, the count to fill is the checkpoint that the store has reached.
        manifest.scenarios = [then if now.stopping else now for then, now in pairs]
        return bool(missing_results(study, Contents(self._storage, manifest, study))[0])

    def _recheck(self, stored: Manifest) -> None:
        study, changes = self._study, self._changes
        self._observer.phase("Repeating stored calls")
        skipped = {*self._redo, *changes.stopping(self._redo, self._keep)}
        recheck = Recheck(study, self._storage, stored, skipped)
        self._differences = found = recheck.run(self._dispatcher, self._evidence)
        compare_files(stored, study, self._present, changes)  # with those that the calls opened
        for name in found.simulators:
            change = _UNKNOWN_SAMPLE if name in found.suspects else _OTHER_SAMPLE
            for label in study.labels_of(Owner(True, name)):
                changes.of_code.setdefault(label, self._with_doubts(change, Owner(True, name)))
        for label in found.entries:
            changes.of_code.setdefault(label, self._with_doubts(_OTHER_RESULT, Owner(False, label)))
        reasons = dict.fromkeys(each for reasons in changes.doubts.values() for each in reasons)
        if reasons and found.calls and not changes.of_code and not changes.of_meaning:
            self._observer.note(
                f"Since the last run, {'; '.join(list(reasons)[:8])}. "
                f"{found.calls:,} stored calls were made again, with the same results."
            )

    def _with_doubts(self, change: str, owner: Owner) -> str:
        reasons = self._changes.doubts.get(owner)
        return f"{change} ({'; '.join(reasons[:3])})" if reasons else change

    def _mark_kept_differences(self, manifest: Manifest) -> None:
        found = self._differences
        labels = {each.label for each in manifest.scenarios if each.simulator in found.simulators}
        for scenario in manifest.scenarios if labels else ():
            scenario.sample = None if scenario.simulator in found.simulators else scenario.sample
        for label, record in manifest.entries.items():
            on_changed = (labels - {*self._redo}) & {*record.simulators}
            if label not in self._redo and (label in found.entries or on_changed):
                record.mixed = True
            if record.mixed and record.simulators:
                self._observer.note(
                    f"{label} holds kept results that differ from what it gives now. "
                    f"--redo {label} computes them afresh."
                )

    def _rows_in_doubt(self, manifest: Manifest) -> list[int]:
        """True values are not rechecked, so they are computed again after any change."""
        names = {owner.name for owner in self._changes.doubts if owner.is_simulator}
        return [
            row
            for row, each in enumerate(manifest.scenarios)
            if each.simulator in names or each.label in self._changes.of_code
        ]

    def _amend(self, manifest: Manifest) -> bool:
        """Adds the files that calls have used since. True if the manifest must be written."""
        if self._recorded_news == self._evidence.news:
            return False
        self._recorded_news, is_new = self._evidence.news, False
        for owner in self._present.owners:
            then = record_of(manifest, owner)
            set_record(manifest, owner, now := self._present.of(owner, then))
            self._evidence.expect(now.files)
            is_new |= now != then
        written = sorted(self._evidence.written)[:_MOST_WRITTEN]
        manifest.written, is_new = written, is_new or written != manifest.written
        if is_new:
            self._add_samples(manifest)
        return is_new

    def _add_samples(self, manifest: Manifest) -> bool:
        samples = self._evidence.samples
        lacking = [s for s in manifest.scenarios if not s.sample and (s.id, 0) in samples]
        for record in lacking:
            record.sample = samples[record.id, 0]
        return bool(lacking)
