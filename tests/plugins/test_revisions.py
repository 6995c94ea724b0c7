"""A built-in component's results may change only when its `@revision` is raised.

tests/data/pins/<plugin>.json lists cases for each component. You write a case's inputs:

    with    the component's parameters
    on      for an estimator or a score: the simulator, whose first case gives the sample
    after   for a score: the estimator, whose first case gives the outputs
    truth   for a simulator: arguments for its `true_*` methods

`python -m tests.plugins.test_revisions` then fills in `revisions` and `results`. It writes them
only for a new case or a raised revision.
"""

import inspect
import json
import re
import warnings

import numpy as np
import pytest

import ruinlab
from ruinlab_core.loading import registry
from ruinlab_core.loading.components import find_component
from ruinlab_core.loading.signatures import simulator_parameters
from ruinlab_core.revisions import revision_of
from tests.support.paths import ROOT

PINS = ROOT / "tests" / "data" / "pins"
COMMAND = "python -m tests.plugins.test_revisions"
PLUGINS = sorted(path.name.removeprefix("ruinlab_") for path in ROOT.glob("plugins/ruinlab_*"))
COMPONENTS = {
    name: (kind, target)
    for plugin in PLUGINS
    for kind, components in registry.plugin_components(plugin).items()
    for name, target in components.items()
}
TOLERANCE = 1e-7


def read_pins(plugin):
    path = PINS / f"{plugin}.json"
    return json.loads(path.read_text(encoding="utf-8")) if path.exists() else {}


def cases(name):
    return read_pins(name.partition(".")[0]).get(name, [])


def revisions(name, case):
    """Of the component, and of those that make its input."""
    names = [name, *(case[key] for key in ("on", "after") if key in case)]
    return {each: revision_of(COMPONENTS[each][1]) for each in names}


def first_sample(simulator):
    return ruinlab.simulate(simulator, **cases(simulator)[0].get("with", {}))


def arguments(function, offered):
    return {key: offered[key] for key in inspect.signature(function).parameters if key in offered}


def simulated(name, case):
    component, given = find_component("simulator", name), case.get("with", {})
    simulator = component.target(**simulator_parameters(component).resolve(given))
    offered = {
        key: np.array(value, dtype=float) if isinstance(value, list) else value
        for key, value in case.get("truth", {}).items()
    }
    outputs = ruinlab.simulate(name, **given)
    for key, method in inspect.getmembers(simulator, inspect.ismethod):
        if key.startswith("true_") and inspect.signature(method).parameters.keys() <= set(offered):
            outputs[key] = method(**arguments(method, offered))
    return outputs


def estimated(name, case):
    columns = arguments(COMPONENTS[name][1], first_sample(case["on"]))
    result = ruinlab.fit(name, **columns, **case.get("with", {}))
    return {key: variable.values for key, variable in result.variables.items()}


def scored(name, case):
    score, estimator = COMPONENTS[name][1], case["after"]
    outputs = estimated(estimator, cases(estimator)[0] | {"on": case["on"]})
    return {"score": score(**arguments(score, outputs | first_sample(case["on"])))}


def few_values(output):
    """All of a short output. Of a long one, its size, five elements and its mean magnitude."""
    values = np.asarray(output, dtype=float).ravel()
    if len(values) > 7:
        spread = values[np.linspace(0, len(values) - 1, 5).astype(int)]
        magnitude = np.abs(values[np.isfinite(values)]).sum() / len(values)
        values = [len(values), *spread, magnitude]
    return [float(f"{value:.12g}") for value in values]


def results(name, case):
    compute = {"simulator": simulated, "estimator": estimated, "score": scored}[COMPONENTS[name][0]]
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        outputs = compute(name, case)
    found = {key: few_values(value) for key, value in outputs.items() if value is not None}
    notes = {str(warning.message) for warning in caught if warning.category is UserWarning}
    return found | {"number of warnings": [len(notes)]}


def differences(found, pinned):
    return sorted(
        key
        for key in found.keys() | pinned.keys()
        if len(found.get(key, [])) != len(pinned.get(key, []))
        or not np.allclose(found[key], pinned[key], rtol=TOLERANCE, atol=1e-11, equal_nan=True)
    )


def is_due(name, case):
    pinned = case.get("revisions", {})
    return any(number > pinned.get(each, 0) for each, number in revisions(name, case).items())


@pytest.mark.parametrize("name", COMPONENTS)
def test_results_change_only_with_the_revision(name):
    assert cases(name), f"Add a case for {name} in {PINS}, and run `{COMMAND}`."
    for case in cases(name):
        assert not is_due(name, case), f"Run `{COMMAND}`."
        assert case["revisions"] == revisions(name, case), "A revision must never fall."
        changed = differences(results(name, case), case["results"])
        assert not changed, f"If {changed} should change, raise @revision and run `{COMMAND}`."


def test_every_component_has_a_revision():
    assert not [name for name, (_, target) in COMPONENTS.items() if revision_of(target) is None]


def test_every_pin_has_its_component():
    assert {name for path in PINS.glob("*.json") for name in read_pins(path.stem)} <= {*COMPONENTS}


@pytest.mark.parametrize(
    ("found", "changed"),
    [
        ({"a": [1 + 1e-9, np.nan, np.inf]}, []),
        ({"a": [1 + 1e-6, np.nan, np.inf]}, ["a"]),
        ({"a": [1, 0, np.inf]}, ["a"]),
        ({"b": [1, np.nan, np.inf]}, ["a", "b"]),
    ],
)
def test_only_rounding_is_no_difference(found, changed):
    assert differences(found, {"a": [1, np.nan, np.inf]}) == changed


def write_due_pins(plugin):
    pins = read_pins(plugin)
    due = [(name, case) for name in pins for case in pins[name] if is_due(name, case)]
    for name, case in due:
        case.update(revisions=revisions(name, case), results=results(name, case))
        print("pinned", name)
    if due:
        flat_list = re.compile(r"\[[^][{}]*\]")
        text = flat_list.sub(
            lambda found: json.dumps(json.loads(found[0])), json.dumps(pins, indent=1)
        )
        (PINS / f"{plugin}.json").write_text(text + "\n", encoding="utf-8")


if __name__ == "__main__":
    for plugin in PLUGINS:
        write_due_pins(plugin)
