"""Each contract check, against a planted fault."""

import random
import re
from textwrap import dedent

import numpy as np
import pytest

from ruinlab_core import check
from ruinlab_core.loading import registry

PRELUDE = """
import random
from dataclasses import dataclass, field
from typing import Annotated, Literal, NamedTuple
import numpy as np
from ruinlab_core import *

class Curve(NamedTuple):
    curve: Annotated[Floats, Along("grid")]
    grid: Floats | None = None

@dataclass(frozen=True)
class Good:
    n: int = 50
    def draw(self, rng):
        return {"x": rng.normal(size=self.n)}
    def true_curve(self, grid):
        return np.zeros(len(grid))
    def true_pair(self):
        return [0, 1]
    def true_fragile(self, k):
        return 1 / (k - 1)

kept = {}
"""


def simulator(draw, rest=""):
    body = f"    {rest}\n    def draw(self, rng):\n        {draw}\n"
    return f"@dataclass(frozen=True)\nclass Bad:\n{body}"


def estimator(body, arguments="x", returns="dict"):
    return f"def bad({arguments}) -> {returns}:\n    {body}\n"


FINE = "return {'z': rng.random(3)}"
SHARED = "x, *, k: Vectorised[PositiveInt] = 4"
FAULTS = {
    "numpy's global": (simulator("return {'z': np.random.rand(3)}"), "state of numpy.random.*rng"),
    "global seed": (simulator(f"np.random.seed(0); {FINE}"), "global state of numpy.random"),
    "python's global": (simulator("return {'z': [random.random()]}"), "Python's random"),
    "own generator": (simulator("return {'z': np.random.default_rng().random(3)}"), "another 'z'"),
    "own seed": (simulator("return {'z': np.random.default_rng(1).random(3)}"), "set no seed"),
    "first draw kept": (
        simulator("return {'z': rng.random(3) + kept.setdefault('a', rng.random())}"),
        "'z' depends on the calls made before",
    ),
    "columns vary": (simulator("return {f'z{rng.integers(2)}': [1]}"), "comes and goes"),
    "no columns": (simulator("return rng.random(3)"), "Return a dict of columns"),
    "draw raises": (simulator("return 1 / 0"), r"ZeroDivisionError.*line \d+ of mine.py"),
    "draw changes a parameter": (
        simulator(f"self.a.sort(); {FINE}", "a: list[int] = field(default_factory=lambda: [2, 1])"),
        "changes its parameters",
    ),
    "no dataclass": ("class Bad:\n    def draw(self, rng): ...", r"@dataclass\(frozen=True\)"),
    "bad default": (simulator(FINE, "n: PositiveInt = 0"), "n is 0, but must be greater than 0"),
    "truth is no method": (simulator(FINE, "true_mean = 0"), r"Write def true_mean\(self\)"),
    "truth is text": (simulator(FINE, "def true_a(self): return 'a'"), "must be a number"),
    "truth is random": (
        simulator(FINE, "def true_a(self): return np.random.default_rng().random()"),
        "true_a gives another value",
    ),
    "estimator's global": (estimator("return {'a': np.random.choice(x)}"), "argument named rng"),
    "counter": (estimator("kept[len(kept)] = 1; return {'a': len(kept)}"), "Keep nothing"),
    "last sample kept": (
        estimator("a = kept.get('a', x[0]); kept['a'] = x[0]; return {'a': a}"),
        "'a' depends on the calls made before",
    ),
    "first sample kept": (
        estimator("return {'a': kept.setdefault(len(x), x.std())}"),
        "'a' depends on the calls made before",
    ),
    "sorts its column": (estimator("x.sort(); return {'a': x[0]}"), "changes the column 'x'.*copy"),
    "needs to write": (estimator("x += 0; return {'a': x[0]}"), "fails on read-only columns"),
    "changes a list": (
        estimator("a.sort(); return {'a': 1}", "x, *, a: list[int] = [2, 1]"),
        "changes a parameter",
    ),
    "changes an array": (estimator("a += 1; return {}", "x, *, a=np.ones(2)"), "Work on a copy"),
    "shape varies": (estimator("return {'a': x[x > 0]}"), "shape of 'a' changed.*PerObservation"),
    "grid varies": (estimator("return Curve(x[:3], x[:3])", returns="Curve"), "values of 'grid'"),
    "grid too short": (
        estimator("return Curve(x[:3])", "x, *, grid=np.ones(2)", "Curve"),
        "3 values along 'grid', which has 2",
    ),
    "text output": (estimator("return {'a': 'big'}"), "must be a number or an array"),
    "raises": (
        estimator("return {'a': x[99]}"),
        r"on Good it raises IndexError.*line \d+ of mine.py",
    ),
    "sorts its values": (
        estimator("return {'a': x[np.sort(k) if np.ndim(k) else k]}", SHARED),
        "at k = 4, 'a' differs.*in the order given",
    ),
    "beyond rounding": (estimator("return {'a': k + 1e-6 * np.size(k)}", SHARED), "'a' differs"),
    "one value only": (estimator("return {'a': x[:k].sum()}", SHARED), "remove Vectorised"),
    "truth's shape": (
        estimator("return {'pair': x[:3]}"),
        r"\(3,\), but Good.true_pair gives \(2,\)",
    ),
    "truth raises": (estimator("return {'fragile': 1}", "x, *, k=1"), "Good.true_fragile raises"),
    "random score": (
        "def f(x): return {'pair': x[:2]}\ndef bad(pair, true_pair): return np.random.rand()",
        "global state",
    ),
}
SOUND = {
    "rng": estimator("return {'a': rng.choice(x)}", "x, rng"),
    "cache": estimator("return {'a': kept.setdefault(len(x), len(x)) * x[0]}"),
    "reused buffer": estimator("b = kept.setdefault(0, np.ones(2)); b[:] = x[:2]; return {'a': b}"),
    "no estimate": estimator("return {'a': np.log(-abs(x[0]))}"),
    "rounding": estimator("return {'a': k + 1e-13 * np.size(k)}", SHARED),
    "required": estimator(
        "return {'a': x[:k].sum() + law.mean() + n}", "x, *, k, n: int, law: Law, s: Literal['a']"
    ),
    "automatic grid": estimator(
        "grid = x[:3] if isinstance(grid, str) else grid; return Curve(grid, grid)",
        "x, *, grid: Floats | Auto = 'auto'",
        "Curve",
    ),
    "no simulator": estimator("return {'a': np.log(claims).mean()}", "claims"),
    "random length": simulator("return {'z': rng.random(rng.poisson(9))}"),
    "rare event": simulator("return {'z': [rng.random() < 1e-9]}"),
    "required size": simulator("return {'z': rng.random(n := self.n) / n}", "n: PositiveInt"),
}


@pytest.fixture
def mine(write):
    return lambda source: write("mine.py", PRELUDE + dedent(source))


@pytest.mark.parametrize(("source", "complaint"), FAULTS.values(), ids=FAULTS)
def test_a_fault_is_found_and_has_a_cure(mine, source, complaint):
    mine(source)
    with pytest.raises(AssertionError) as failure:
        check("mine.py")
    lines = str(failure.value).splitlines()
    assert all(line.lower().startswith("bad: ") for line in lines)
    assert re.search(complaint, lines[0])


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("source", SOUND.values(), ids=SOUND)
def test_sound_code_passes(mine, cli, source):
    mine(source)
    printed = cli("check", "mine.py").stdout
    assert printed.count("not checked") == 1
    assert printed.endswith("2 passed, 0 faulty, 0 not checked.\n")


def test_the_command_exits_with_1_and_goes_on_after_a_fault(mine, cli):
    mine(FAULTS["sorts its column"][0] + "def good(x):\n    print('noise')\n    return {'a': 1}")
    printed = cli("check", "mine.py", status=1).stdout
    assert re.findall(r"^(\w+) +(\w+):", printed, re.M) == [
        ("ok", "Good"),
        ("FAULT", "bad"),
        ("ok", "good"),
    ]
    assert "noise" not in printed
    cli("check", "mine.py:good")


def test_what_cannot_be_tried_is_said_and_can_be_supplied(mine, write, cli):
    mine("def wide(table, *, key: str):\n    return {'a': table[:, {'b': 1}[key]].sum()}")
    write("other.py", PRELUDE + simulator("return {'table': rng.random((5, 2))}"))
    assert re.search("skipped wide\n.*--on NAME", cli("check", "mine.py").stdout)
    with pytest.warns(UserWarning, match="wide: not checked: .*--set NAME=VALUE"):
        check("mine.py", on="other.py:Bad")
    printed = cli("check", "mine.py:wide", "--on", "other.py:Bad", "--set", "key=b").stdout
    assert "ok      wide: estimator, tried on Bad with {key: b}" in printed


def test_refusing_some_samples_is_no_fault(mine):
    mine(estimator("if x[0] != kept.setdefault(0, x[0]): raise InputError('Ties.')\n    return {}"))
    with pytest.warns(UserWarning, match="not checked: it refuses some samples of Good: Ties"):
        check("mine.py")


def test_a_bare_number_is_a_helper_in_a_file_but_a_fault_when_named(mine, cli):
    mine("def centre(x):\n    x -= x.mean()\n    return x[0]")
    assert "taken for a helper" in cli("check", "mine.py").stdout
    assert "Return named outputs" in cli("check", "mine.py:centre", status=1).stdout


def test_an_object_is_checked_and_global_generators_are_left_as_they_were():
    def noisy(x):
        return {"a": x[0] + np.random.rand() + random.random()}  # noqa: NPY002

    before = np.random.get_state()[1:3], random.getstate()  # noqa: NPY002
    with pytest.raises(AssertionError, match="noisy: it uses the global state"):
        check(noisy, on="basics.iid")
    np.testing.assert_equal((np.random.get_state()[1:3], random.getstate()), before)  # noqa: NPY002


def test_a_plugin_with_no_component_is_a_fault(install, cli):
    install("forgetful", "forgetful", "def ruinlab_estimators():\n    return {'f': len}")
    assert "@hookimpl" in cli("check", "forgetful", status=1).stdout


@pytest.mark.parametrize(
    ("arguments", "complaint"),
    [
        (["basic"], "Did you mean 'basics'"),
        (["basics.men"], "Did you mean 'basics.mean'"),
        (["absent.py"], "there is no file"),
        (["basics", "--set", "levl=0.9"], "Did you mean 'level'"),
        (["basics", "--set", "level=2"], "level is 2"),
        (["basics", "--set", "level"], "must be NAME=VALUE"),
        (["basics", "--on", "basics.mean"], "this is a place for simulators"),
    ],
)
def test_bad_input_is_refused(cli, arguments, complaint):
    assert complaint in cli("check", *arguments, status=2).stderr


# Fits with three and four states take seconds each, and a capital needs a loading or a premium.
SETTINGS = {
    "mmpp": {"max_states": 2},
    "solvency": {"loading": 0.2, "level": None, "paths": 1000},
}


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("plugin", list(registry.installed()))
def test_every_built_in_component_passes_every_check(plugin):
    check(plugin, parameters=SETTINGS.get(plugin))
