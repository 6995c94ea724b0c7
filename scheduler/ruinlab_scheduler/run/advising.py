"""Notes on parts of a study that have no effect, which its author may not expect."""

from collections.abc import Iterator

from ruinlab_core.calling.calls import base_name
from ruinlab_core.errors import advice
from ruinlab_core.loading.components import PluginComponent

from ..store.manifest import Manifest
from ..study import Study
from ..study.entries import Entry
from ..study.scenarios import StudyScenario
from .staleness.evidence import Evidence


def idle_parts(study: Study, manifest: Manifest, evidence: Evidence) -> Iterator[str]:
    columns = {key: sketch for (key, _), sketch in evidence.samples.items()}
    for label, positions in study.positions_by_label.items():
        scenario = study.scenarios[positions[0]]
        entries = [entry for entry in study.entries if label in entry.simulators]
        drawn = [name[5:] for name in columns.get(scenario.id, ()) if name.startswith("true_")]
        yield from _idle_truths(scenario, drawn, entries, manifest)
    for entry in study.entries:
        for axis in entry.sweep.shared_axes:
            if len(entry.sweep.calls) == entry.sweep.size and len(entry.sweep.axes[axis]) > 1:
                yield f"{entry.label} is called once for each {axis}: only numbers share a call."


def _idle_truths(
    scenario: StudyScenario, drawn: list[str], entries: list[Entry], manifest: Manifest
) -> Iterator[str]:
    """A plugin offers true values for many estimators, so only those that are asked for count."""
    outputs = {
        e.label: {*map(base_name, manifest.entries[e.label].layout.outputs)} for e in entries
    }
    known = sorted(set().union(*outputs.values()))
    used = set(known)
    for entry in entries:
        routine = entry.routine
        needs = [*routine.signature.columns, *(n for score in routine.scores for n in score.needs)]
        used |= {name.removeprefix("true_") for name in needs} | entry.formula_names
        used |= {*map(base_name, routine.signature.outputs)}
    used.update(*(formula.names for formula in scenario.truth_formulas.values()))
    is_plugin = isinstance(scenario.simulator, PluginComponent)
    for name in scenario.truth_formulas if is_plugin else [*scenario.truths, *drawn]:
        if name not in used and entries:
            cure = advice(name, known)
            yield f"{scenario.label} has a true {name}, but no output is called so. {cure}"
    for entry in entries:
        parameters = entry.sweep.parameters(scenario)[0] if entry.runs_on(scenario) else None
        coordinates = manifest.entries[entry.label].layout.coordinates
        for name in outputs[entry.label] & scenario.truths.keys() if parameters is not None else ():
            for each in scenario.truths[name]:
                if each.default is each.empty and each.name not in {
                    *(parameters or ()),
                    *coordinates,
                }:
                    yield (
                        f"{entry.label} has no true {name} on {scenario.label}, since true_{name} "
                        f"takes {each.name}, which is no parameter of that estimator."
                    )
