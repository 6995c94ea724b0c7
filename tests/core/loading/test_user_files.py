"""Components in a `.py` file beside a study, and what counts as an edit to them."""

import pickle
import py_compile
import shutil
import sys
from pathlib import Path

import pytest

import ruinlab
from ruinlab_core import InputError
from ruinlab_core.loading.components import find_component
from ruinlab_core.loading.definitions import of_definition
from ruinlab_core.loading.imports import is_users

METHODS = '''
"""My methods."""
import numpy as np

SHRINK = 0.9

def _weights(n):
    return np.ones(n) / n

def _average(x):
    return x @ _weights(len(x))

def plain(x):
    return {"mean": _average(x)}

def shrunk(x):
    return {"mean": SHRINK * _average(x)}

def middle(x):
    plain = np.median(x)
    return {"mean": plain * SHRINK}

def trimmed(x):
    import trimming
    return {"mean": trimming.trim(x).mean()}

if __name__ == "__main__":
    print("demonstration")
'''
ESTIMATORS = ("plain", "shrunk", "middle", "trimmed")
STUDY = """
seed: 1
replications: 4
simulators:
  normal: {use: basics.iid}
estimators:
""" + "".join(f"  {name}: {{use: 'methods.py:{name}'}}\n" for name in ESTIMATORS)


@pytest.fixture(autouse=True)
def methods(write):
    write("methods.py", METHODS)
    write("trimming.py", "from limits.cut import CUT\ndef trim(x):\n    return x[abs(x) < CUT]\n")
    write("limits/cut.py", "CUT = 2\n")
    write("study.yaml", STUDY)


def fingerprints():
    return {
        name: find_component("estimator", f"methods.py:{name}").fingerprint for name in ESTIMATORS
    }


def trimmed_mean(use="methods.py:trimmed"):
    return ruinlab.fit(use, x=[1.0, 1.5, 3.5])["mean"].item()


@pytest.mark.parametrize(
    ("file", "old", "new", "flagged"),
    [
        ("methods.py", '{"mean": _average(x)}', '{"mean": -_average(x)}', {"plain"}),
        ("methods.py", "np.ones(n) / n", "np.ones(n) / (n + 1)", {"plain", "shrunk"}),
        ("methods.py", "0.9", "0.8", {"shrunk", "middle"}),
        ("trimming.py", "<", ">", {"trimmed"}),
        ("limits/cut.py", "2", "3", {"trimmed"}),
        ("methods.py", "def plain", "def new(x):\n    return {}\n\ndef plain", set()),
        ("methods.py", "import numpy as np", "import math\nimport numpy as np  # arrays", set()),
        ("methods.py", "My methods", "Our methods", set()),
        ("methods.py", "demonstration", "example", set()),
        ("methods.py", "SHRINK = 0.9", "SHRINK = 0.9\nnp.seterr()", set(ESTIMATORS)),
    ],
)
def test_an_edit_flags_only_what_reaches_it(edit, file, old, new, flagged):
    before = fingerprints()
    edit(file, old, new)
    assert {name for name, now in fingerprints().items() if now != before[name]} == flagged


def test_a_fingerprint_holds_no_path(folder):
    before = fingerprints()["trimmed"]
    shutil.copytree(folder, moved := folder.with_name(f"{folder.name}-moved"))
    assert find_component("estimator", "methods.py:trimmed", moved).fingerprint == before


def test_a_fingerprint_is_of_the_code_that_was_loaded(edit):
    before, component = fingerprints()["plain"], find_component("estimator", "methods.py:plain")
    edit("methods.py", "np.ones", "np.zeros")
    assert component.fingerprint == before


def test_a_constant_of_the_package_itself_counts(write, edit):
    write("package/__init__.py", "SCALE = 1\n")
    write("package/rules.py", "from . import SCALE\ndef f(x):\n    return SCALE\n")
    before = of_definition(Path("package/rules.py"), "f")
    edit("package/__init__.py", "1", "2")
    assert of_definition(Path("package/rules.py"), "f") != before


def test_a_run_names_the_edited_entry_and_redoes_it_alone(cli, edit):
    cli("run", "study.yaml", "--workers", 0)
    edit("limits/cut.py", "2", "1")
    refusal = cli("run", "study.yaml", "--workers", 0, status=2).stderr
    assert "Run with --redo trimmed to" in refusal
    old = ruinlab.load("study.zarr")["trimmed"]["mean"].values
    cli("run", "study.yaml", "--workers", 0, "--redo", "trimmed")
    redone = ruinlab.load("study.zarr")["trimmed"]["mean"].values
    assert (redone == ruinlab.run("study.yaml", "fresh.zarr")["trimmed"]["mean"].values).all()
    assert (redone != old).all()


def test_old_bytecode_does_not_hide_an_edit(edit):
    py_compile.compile("limits/cut.py")
    assert trimmed_mean() == 1.25
    edit("limits/cut.py", "2", "4")
    assert trimmed_mean() == 2
    edit("limits/cut.py", "4", "2")
    assert trimmed_mean() == 1.25


def test_two_files_see_the_edit_of_a_neighbour_that_they_share(write, edit):
    write("other.py", "from limits import cut\ndef f(x):\n    return {'mean': cut.CUT}\n")
    assert (trimmed_mean("other.py:f"), trimmed_mean()) == (2, 1.25)
    edit("limits/cut.py", "2", "4")
    assert (trimmed_mean("other.py:f"), trimmed_mean()) == (4, 2)


def test_a_worker_runs_the_text_that_the_driver_read(own_cache, edit):
    component = find_component("estimator", "methods.py:trimmed")
    del sys.modules[component.target.__module__]
    edit("limits/cut.py", "2", "4")
    received = pickle.loads(pickle.dumps(component))
    assert own_cache in Path(received.target.__code__.co_filename).parents
    assert trimmed_mean(received.target) == 1.25


@pytest.mark.parametrize(
    ("source", "use", "complaint"),
    [
        ("def f(x:\n", "bad.py:f", "bad.py, or a file that it imports, cannot be read: line 1"),
        ("\n1 / 0\n", "bad.py:f", "fails at line 2 of bad.py: ZeroDivisionError"),
        ("raise SystemExit(3)\n", "bad.py:f", "SystemExit: 3"),
        ("from . import trimming\n", "bad.py:f", "Import a neighbour as `import name`"),
        ("f = 3\n", "bad.py:f", "Name a function or a class"),
        ("", "methods.py:plan", "Did you mean 'plain'"),
        ("", "method.py:plain", "Did you mean 'methods.py'"),
        ("", "methods.py", "Write methods.py:name"),
    ],
)
def test_a_bad_file_is_explained(write, source, use, complaint):
    write("bad.py", source)
    with pytest.raises(InputError, match=complaint):
        find_component("estimator", use)


def test_a_library_outside_site_packages_is_not_the_user_s_work(folder, monkeypatch):
    record = folder / "target/Other_Name-1.0.dist-info/RECORD"
    record.parent.mkdir(parents=True)
    record.write_text("library/__init__.py,sha256=0,1\nsingle.py,sha256=0,1\n")
    monkeypatch.syspath_prepend(folder / "target")
    names = ["library/inner/part.py", "library", "single.py", "mine.py"]
    assert [is_users(str(folder / "target" / name)) for name in names] == [False] * 3 + [True]
