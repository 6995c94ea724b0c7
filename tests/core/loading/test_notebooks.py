"""Functions and classes that are handed over as objects, from a notebook or a script."""

import pickle

import numpy as np
import pytest

import ruinlab
from ruinlab_core import InputError
from ruinlab_core.loading.components import find_component

CELL = """
from dataclasses import dataclass
from functools import cached_property, lru_cache, wraps
import numpy as np

SHRINK = 0.9
WEIGHTS = np.array([1.0, 2.0])
OPTIONS = {"offset": 0}
calls = []
n = mean = 7

@dataclass(frozen=True)
class Normal:
    n: int = 10
    _SHIFT = 5

    def __post_init__(self):
        assert self.n > 1

    @cached_property
    def sd(self):
        return 2.5

    def draw(self, rng):
        return {"x": rng.normal(self._SHIFT, self.sd, self.n)}

def counted(function):
    @wraps(function)
    def wrapper(x):
        calls.append("call")
        return function(x)
    return wrapper

@lru_cache
def factor(size):
    return SHRINK if size < 3 else factor(size - 1)

def low(x):
    return x.min()

RULES = {"low": low}

@counted
def shrunk(x):
    return {"mean": factor(len(x)) * x.mean() + OPTIONS["offset"]}

def weighted(x):
    return {"mean": x[:2] @ WEIGHTS + RULES["low"](x)}

class Method:
    def fit(self, x):
        return {"mean": x.max()}

bound = Method().fit
short, count = (lambda x: {"mean": x[3]}), 100
"""
NAMES = ("Normal", "shrunk", "weighted", "bound", "short")


def fingerprints(notebook):
    return {name: find_component("estimator", notebook[name]).fingerprint for name in NAMES}


def run(notebook, replications=3, **options):
    study = {
        "seed": 1,
        "replications": replications,
        "simulators": {"normal": {"use": notebook["Normal"]}},
        "estimators": {name: {"use": notebook[name]} for name in ("shrunk", "weighted")},
    }
    return ruinlab.run(study, "study.zarr", **options)


@pytest.mark.parametrize(
    ("old", "new", "flagged"),
    [
        ("0.9", "0.8", {"shrunk"}),
        ("size < 3", "size < 4", {"shrunk"}),
        ('"call"', '"another"', {"shrunk"}),
        ("2.0]", "3.0]", {"weighted"}),
        ("x.min()", "x.sum()", {"weighted"}),
        ("x.max()", "x.sum()", {"bound"}),
        ("x[3]", "x[4]", {"short"}),
        ("2.5", "3.5", {"Normal"}),
        ("_SHIFT = 5", "_SHIFT = 6", {"Normal"}),
        ("self.n > 1", "self.n > 2", {"Normal"}),
        ('"offset": 0', '"offset": 1', {"shrunk"}),
        ("calls = []", "calls = [1]", set()),
        ("def low(x):", 'def low(x):  # the least\n    """A docstring."""', set()),
        ("n = mean = 7", "n = mean = 8", set()),
        ("100", "200", set()),
        ("def low", "def new(x):\n    return {}\n\ndef low", set()),
    ],
)
def test_an_edited_cell_flags_only_what_reaches_it(notebook, old, new, flagged):
    notebook.run(CELL)
    before = fingerprints(notebook)
    assert old in CELL
    notebook.run(CELL.replace(old, new))
    assert {name for name, now in fingerprints(notebook).items() if now != before[name]} == flagged


@pytest.mark.usefixtures("narrow_recheck")
def test_a_study_resumes_after_a_restart_and_stops_after_an_edit(notebook):
    notebook.run(CELL)
    first = run(notebook, 20)["shrunk"]["mean"].values
    notebook.restart()
    notebook.run(CELL)
    assert (run(notebook, 25)["shrunk"]["mean"].values[:, :20] == first).all()
    assert 5 <= len(notebook["calls"]) < 10
    notebook.run("SHRINK = 0.45; factor.cache_clear()")
    with pytest.raises(InputError, match=r"shrunk: the code of shrunk changed\nRun"):
        run(notebook, 25)
    assert run(notebook, 20, redo="shrunk")["shrunk"]["mean"].values == pytest.approx(first / 2)


def test_a_changed_dict_stops_the_run(notebook):
    notebook.run(CELL)
    run(notebook)
    notebook.run("OPTIONS['offset'] = 1")
    with pytest.raises(InputError, match="shrunk"):
        run(notebook)


def test_objects_travel_with_all_that_they_use(notebook):
    notebook.run(CELL)
    sent = pickle.dumps([find_component("estimator", notebook[name]) for name in NAMES[:2]])
    notebook.restart()
    normal, shrunk = (each.target for each in pickle.loads(sent))
    x = normal().draw(np.random.default_rng(1))["x"]
    assert x == pytest.approx(np.random.default_rng(1).normal(5, 2.5, 10))
    assert shrunk(x)["mean"] == 0.9 * x.mean()


def test_what_cannot_travel_is_explained(notebook):
    notebook.run("import threading\nlock = threading.Lock()\ndef f(x):\n    return {'a': lock}")
    with pytest.raises(InputError, match=r"f cannot be sent to workers .* run without workers"):
        pickle.dumps(find_component("estimator", notebook["f"]))


def test_a_kernel_follows_the_cells_that_redefine_what_it_uses(notebook):
    notebook.run("""
        from ruinlab_core import kernel
        @kernel
        def inner(a):
            return 2 * a
        @kernel
        def outer(a):
            return inner(a)
        def estimator(x):
            return {"result": outer(x[0])}
    """)
    assert ruinlab.fit(notebook["estimator"], x=[10.0])["result"] == 20
    notebook.run("@kernel\ndef inner(a):\n    return 3 * a")
    assert ruinlab.fit(notebook["estimator"], x=[10.0])["result"] == 30


def test_a_script_without_a_main_guard_runs_on_workers(write, python):
    write("scaling.py", "def scaled(a):\n    return 2 * a\n")
    write(
        "script.py",
        """
        import os
        from dataclasses import dataclass
        from pathlib import Path
        import ruinlab
        from ruinlab_core import kernel
        from scaling import scaled

        print("started")
        Path("scaling.py").unlink()  # workers get the module as it is in memory

        @dataclass(frozen=True)
        class Spread:
            sd: float = 1.0

        @dataclass(frozen=True)
        class Normal:
            spread: Spread

            def draw(self, rng):
                return {"x": rng.normal(0, self.spread.sd, 5)}

        @kernel
        def first(x):
            return x[0]

        def estimator(x):
            return {"first": scaled(first(x)), "process": os.getpid()}

        study = {
            "seed": 1,
            "replications": 4,
            "simulators": {"normal": {"use": Normal, "with": {"spread": {"sd": 3}}}},
            "estimators": {"mine": {"use": estimator}},
        }
        mine = ruinlab.run(study, "study.zarr", workers=1)["mine"]
        x = ruinlab.simulate(Normal, seed=1, spread={"sd": 3})["x"]
        print(mine["first"].values[0, 0] == 2 * x[0], (mine["process"] != os.getpid()).all().item())
        """,
    )
    assert python("script.py").splitlines() == ["started", "True True"]
