"""Keeps results under a new label, and when a fixed value becomes one of a sweep's."""

from collections.abc import Collection

from ruinlab_core.values.canonical import canonical_json

from ...model.tasks import Owner
from ...store.manifest import AxisRecord, Clearing, EntryRecord, Manifest
from ...study import Study
from ...study.entries import Entry
from ..records import Records
from .changes import definition_changes, edited_code
from .dependencies import Present


def revise(
    stored: Manifest, study: Study, records: Records, present: Present, redo: Collection[str]
) -> Clearing | None:
    """Restates stored entries in the study's terms, and returns the work for the arrays, if any."""
    clearing, is_revised = Clearing(), False
    unused = [label for label in stored.entries if label not in records.entries]
    unused.sort(key=lambda label: not stored.entries[label].simulators)  # the last study's first
    for entry in study.entries if study.seed == stored.seed else ():
        label = entry.label
        for source in [] if label in redo else [label] if label in stored.entries else unused:
            record = _restated(stored.entries[source], records.entries[label], entry)
            if record is None or record == stored.entries.get(label):
                continue
            if source != label:
                # Results that are stale stay under their old label, as the refusal promises.
                trial = stored.model_copy(update={"entries": stored.entries | {label: record}})
                if edited_code(record, entry) or any(
                    present.changed_files(Owner(False, label), trial)
                ):
                    continue
                clearing.renamed[label] = source
                del stored.entries[source], unused[unused.index(source)]
            stored.entries[label], is_revised = record, True
            break
    return clearing if is_revised else None


def _restated(then: EntryRecord, now: EntryRecord, entry: Entry) -> EntryRecord | None:
    """The stored record with an axis for each newly swept name, or None if it differs more."""
    record = then.model_copy(deep=True)
    old = [*record.definition.steps, record.definition]
    new = [*now.definition.steps, now.definition]
    for position, axis in enumerate(now.axes):
        if axis.name not in then.definition.swept and len(old) == len(new):
            first = next(place for place, each in enumerate(new) if axis.name in each.swept)
            values = old[first].defaults | old[first].fixed
            # In a formula, the name stood for the scenario's value and would now stand for this.
            if axis.name not in values or axis.name in entry.formula_names:
                return None
            if canonical_json(values[axis.name]) not in map(canonical_json, axis.values):
                return None
            record.axes.insert(
                position, AxisRecord(name=axis.name, values=[values[axis.name]], active=[0])
            )
            for definition in old[first:]:
                definition.swept = sorted([*definition.swept, axis.name])
    return None if any(definition_changes(record.definition, now.definition)) else record
