"""A study in the manifest's terms."""

from ruinlab_core.calling.calls import base_name
from ruinlab_core.loading.components import Component
from ruinlab_core.values.canonical import canonical

from ..model.layout import Layout
from ..model.names import is_free
from ..store.manifest import AxisRecord, Definition, EntryRecord, ScenarioRecord
from ..study import Study
from ..study.entries import Entry
from ..study.steps import Step


class Records:
    def __init__(self, study: Study) -> None:
        with study.folder.entered():  # formulas may call a simulator's true values
            self.scenarios = _scenario_records(study)
        self.entries = {entry.label: entry_record(entry) for entry in study.entries}


def keyed_components(entry: Entry) -> dict[str, Component]:
    """The estimator under its name, and the others under names that cannot be the same."""
    estimator, *others = entry.routine.components
    return {estimator.name: estimator} | {
        f"{each.name} ({i})": each for i, each in enumerate(others, 1)
    }


def _scenario_records(study: Study) -> list[ScenarioRecord]:
    records = []
    # Released summaries have a column of that name for the entry's values.
    swept = {name for entry in study.entries for name in entry.sweep.axes}
    in_formulas = {
        label: {name for e in study.entries if label in e.simulators for name in e.formula_names}
        for label in study.positions_by_label
    }
    for position, scenario in enumerate(study.scenarios):
        used = in_formulas[scenario.label] - scenario.parameters.keys()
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
            stopping=scenario.replications.model_dump(exclude_none=True)
            if scenario.replications.until
            else None,
            position=position,
            helpers={
                k: canonical(v)
                for k, v in scenario.helpers.items()
                if is_free(k) and k not in swept
            },
            files={name: study.folder.files[name] for name in scenario.data_files},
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
        steps=list(map(_step_definition, entry.steps)),
    )
    return EntryRecord(
        definition=definition,
        code={key: each.fingerprint for key, each in keyed_components(entry).items()},
        axes=[
            AxisRecord(name=name, values=values, active=list(range(len(values))))
            for name, values in sweep.axes.items()
        ],
        layout=Layout(),
        simulators=sorted(entry.simulators),
        skipped=sorted(entry.skipped),
    )


def _step_definition(step: Step) -> Definition:
    return Definition(
        estimator=step.routine.function.name,
        fixed=step.sweep.fixed,
        defaults=step.sweep.defaults,
        swept=sorted(step.sweep.axes),
        vectorised={},
        columns=dict(step.routine.columns),
        scores={},
        outputs=None,
        timed=False,
    )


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
    record.truths = Layout(
        outputs, dict(layout.sizes), dict(layout.coordinates), dict(layout.named)
    )
    record.truths_are_swept = swept
