"""Compares a study with a store, and refuses to mix results of different definitions."""

from collections.abc import Collection, Iterator, Mapping
from shlex import quote
from typing import Any

from ruinlab_core.errors import InputError
from ruinlab_core.values.canonical import as_written, canonical_json

from ..store.manifest import Definition, EntryRecord, Manifest, ScenarioRecord

_PARTS = {
    "estimator": "`use`",
    "swept": "the list of swept names",
    "vectorised": "the Vectorised sweep, whose values share one call,",
    "columns": "`columns`",
    "scores": "`scores`",
    "outputs": "`outputs`",
    "timed": "`timed`",
}


def refuse_changes(
    old: Manifest,
    seed: int,
    scenarios: list[ScenarioRecord],
    entries: Mapping[str, EntryRecord],
    redo: Collection[str],
    keep: bool,
) -> None:
    if seed != old.seed:
        raise InputError(
            f"the store was made with seed {old.seed}, and the study has seed {seed}. "
            "Another seed needs another store: give --out."
        )
    of_meaning: dict[str, str] = {}
    of_code: dict[str, str] = {}
    stored = {scenario.id: scenario for scenario in old.scenarios}
    for scenario in scenarios:
        if before := stored.get(scenario.id):
            for change in _differences(before.parameters, scenario.parameters, "the default of "):
                of_meaning.setdefault(scenario.label, change)
            for change in _differences(before.formula_truths, scenario.formula_truths, "the true "):
                of_meaning.setdefault(scenario.label, change)
            if before.code != scenario.code:
                of_code[scenario.label] = f"the code of {scenario.simulator} changed"
    for label in entries.keys() & old.entries.keys():
        now, then = entries[label], old.entries[label]
        if changes := list(_definition_changes(then.definition, now.definition)):
            of_meaning[label] = "; ".join(changes)
        if edited := [name for name in now.code if now.code[name] != then.code.get(name)]:
            of_code[label] = f"the code of {' and '.join(edited)} changed"
    found = ({} if keep else of_code) | of_meaning
    if found := {label: change for label, change in found.items() if label not in redo}:
        raise stale(found, can_keep=not found.keys() & of_meaning.keys())


def stale(changes: Mapping[str, str], can_keep: bool) -> InputError:
    lines = "".join(f"\n  {label}: {change}" for label, change in changes.items())
    flags = " ".join(f"--redo {quote(label)}" for label in changes)
    keep = ", or with --keep if the stored results still hold" if can_keep else ""
    return InputError(
        f"the store holds results of another definition:{lines}\n"
        f"Run with {flags} to compute them afresh{keep}. A new label keeps both."
    )


def _definition_changes(then: Definition, now: Definition) -> Iterator[str]:
    for part, described in _PARTS.items():
        if canonical_json(getattr(then, part)) != canonical_json(getattr(now, part)):
            yield _change(described, getattr(then, part), getattr(now, part))
    before, after = then.defaults | then.fixed, now.defaults | now.fixed
    yield from _differences(before, after, "")
    # A parameter that the code has gained or lost matters only where the study sets it.
    for name in sorted((then.fixed.keys() - after.keys()) | (now.fixed.keys() - before.keys())):
        if name not in (*then.swept, *now.swept):
            yield _change(name, before.get(name, "nothing"), after.get(name, "nothing"))


def _differences(before: dict[str, Any], after: dict[str, Any], prefix: str) -> Iterator[str]:
    if repr(before) != repr(after):
        for name in after:
            if name in before and canonical_json(before[name]) != canonical_json(after[name]):
                yield _change(prefix + name, before[name], after[name])


def _change(what: str, before: Any, after: Any) -> str:
    texts = [
        text if len(text) < 70 else f"{text[:45]} ... {text[-20:]}"
        for text in map(as_written, (before, after))
    ]
    return f"{what} was {texts[0]} and is now {texts[1]}"
