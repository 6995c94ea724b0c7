"""A study in the manifest's terms, and its union with what a store already holds."""

from collections.abc import Collection

from ruinlab_core.calling.calls import base_name
from ruinlab_core.loading.components import Component
from ruinlab_core.machine import cpu_level, versions
from ruinlab_core.values.canonical import canonical, canonical_json

from ..model.layout import Layout
from ..store.manifest import AxisRecord, Clearing, Definition, EntryRecord, Manifest, ScenarioRecord
from ..study import Study
from ..study.entries import Entry


def scenario_records(study: Study) -> list[ScenarioRecord]:
    records = []
    for position, scenario in enumerate(study.scenarios):
        entries = [entry for entry in study.entries if scenario.label in entry.simulators]
        used = {name for entry in entries for name in entry.sweep.names} - set(scenario.parameters)
        names = scenario.names if used else {}
        record = ScenarioRecord(
            id=scenario.id,
            label=scenario.label,
            simulator=scenario.simulator.name,
            code=scenario.simulator.fingerprint,
            parameters=canonical(scenario.parameters),
            formula_truths={name: canonical(names[name]) for name in sorted(used) if name in names},
            truth_formulas={name: each.text for name, each in scenario.truth_formulas.items()},
            replications=scenario.replications.min,
            stopping=scenario.replications.model_dump() if scenario.replications.until else None,
            position=position,
        )
        records.append(record)
    return records


def entry_record(entry: Entry) -> EntryRecord:
    routine, sweep = entry.routine, entry.sweep
    definition = Definition(
        estimator=routine.estimator.name,
        fixed=sweep.fixed,
        defaults=sweep.defaults,
        swept=sorted(sweep.axes),
        vectorised={name: sweep.axes[name] for name in sweep.shared_axes},
        columns=dict(routine.columns),
        scores={
            score.name: score.rule.name if isinstance(score.rule, Component) else score.rule.text
            for score in routine.scores
        },
        outputs=None if routine.outputs is None else sorted(routine.outputs),
        timed=routine.timed,
    )
    return EntryRecord(
        definition=definition,
        code={component.name: component.fingerprint for component in entry.components},
        axes=[
            AxisRecord(name=name, values=values, active=list(range(len(values))))
            for name, values in sweep.axes.items()
        ],
        layout=Layout(),
        simulators=sorted(entry.simulators),
    )


def merge_manifest(
    old: Manifest | None,
    study: Study,
    scenarios: list[ScenarioRecord],
    entries: dict[str, EntryRecord],
    redo: Collection[str],
) -> tuple[Manifest, Clearing]:
    """The stored manifest with what is new appended. What has left the study is kept."""
    stored = {each.id: each for each in old.scenarios} if old else {}
    rows = {key: each.model_copy(update={"replications": 0}) for key, each in stored.items()}
    for each in scenarios:
        kept = (
            stored[each.id].formula_truths if each.id in stored and each.label not in redo else {}
        )
        rows[each.id] = each.model_copy(update={"formula_truths": kept | each.formula_truths})
    earlier = {k: v for k, v in old.entries.items() if k not in redo} if old else {}
    records = {k: _grown(earlier[k], v) if k in earlier else v for k, v in entries.items()}
    for label in earlier.keys() - records.keys():
        records[label] = earlier[label].model_copy(update={"simulators": []})
    manifest = Manifest(
        name=study.name,
        seed=study.seed,
        study=study.text,
        study_file=str(study.document.path) if study.document.path else None,
        versions=versions(),
        cpu=cpu_level(),
        capacity=max(old.capacity if old else 0, *(each.replications for each in scenarios)),
        expected_capacity=max(scenario.replications.max for scenario in study.scenarios),
        scenarios=list(rows.values()),
        entries=records,
    )
    redone = [
        row
        for row, each in enumerate(manifest.scenarios)
        if each.id in stored and each.replications and each.label in redo
    ]
    new_entries = [label for label in entries if label not in earlier]
    return manifest, Clearing(entries=new_entries, scenarios=redone)


def plan_truths(record: EntryRecord, entry: Entry, study: Study) -> None:
    """Notes which of an entry's outputs have true values, and whether its sweep moves them."""
    examples = {s.label: s for s in study.scenarios if s.label in entry.simulators}
    moved = {name for axis in entry.sweep.axes for name in entry.sweep.fed_by(axis)}
    layout, outputs, swept = record.layout, {}, False
    for output, dims in layout.outputs.items():
        name = base_name(output)
        methods = [each.truths[name] for each in examples.values() if name in each.truths]
        if methods:
            outputs[name] = layout.outputs.get(name, dims)
            swept |= any(each.name in moved for arguments in methods for each in arguments)
    record.truths = Layout(outputs, dict(layout.sizes), dict(layout.coordinates))
    record.truths_are_swept = swept


def _grown(stored: EntryRecord, now: EntryRecord) -> EntryRecord:
    axes = []
    for axis in stored.axes:
        wanted = next(each.values for each in now.axes if each.name == axis.name)
        values = {canonical_json(value): value for value in [*axis.values, *wanted]}
        positions = {key: position for position, key in enumerate(values)}
        active = [positions[canonical_json(value)] for value in wanted]
        axes.append(AxisRecord(name=axis.name, values=list(values.values()), active=active))
    kept = stored.model_copy(deep=True)
    return now.model_copy(update={"axes": axes, "layout": kept.layout, "mixed": kept.mixed})
