"""A store never shows a result that today's study would not give."""

import os
import sys
from pathlib import Path

import pandas as pd
import pytest
from scipy import stats

import ruinlab
from ruinlab_core import InputError
from ruinlab_core.loading import contents
from ruinlab_scheduler.model.errors import RunError
from tests.support.staleness import IID, assert_cured, cure, estimating, simulating
from tests.support.stores import assert_same_bits, study, written


@pytest.mark.parametrize("table", ['{"motor": 9, "fire": 9}', '{"motor": 1, "fire": 50}'])
def test_a_table_that_the_file_reads_as_it_loads(write, table):
    top = "T = json.loads((Path(__file__).parent / 't.json').read_text())"
    each = simulating(write, "T[self.line]", top, sweep={"line": ["motor", "fire"]})
    write("t.json", '{"motor": 1, "fire": 2}')
    before = ruinlab.run(each, "s.zarr")["est"].m.values
    write("t.json", table)
    assert assert_cured(each, r"s: t\.json changed") == ["s"]
    assert (ruinlab.load("s.zarr")["est"].m.values[0] > before[0] + 5).all()


def test_a_file_that_a_cached_helper_reads_counts_for_all_its_users(write):
    write(
        "m.py",
        """
        from functools import cache
        import pandas as pd
        @cache
        def limit(): return pd.read_csv("limit.csv").limit[0]
        def first(x): return {"over": float(x.max() > limit())}
        def second(x): return {"under": float(x.min() < -limit())}
        def third(x): return {"m": x.mean()}
        """,
    )
    write("limit.csv", "limit\n50\n")
    each = study({name: {"use": f"m.py:{name}"} for name in ("first", "second", "third")}, IID)
    ruinlab.run(each, "s.zarr", workers=1)
    write("limit.csv", "limit\n51\n")
    assert assert_cured(each, r"limit\.csv changed") == ["first", "second"]


@pytest.mark.parametrize(
    "importing",
    [
        "from lablib import crit",
        "crit = __import__('importlib').import_module('lablib').crit",
        "crit = __import__('runpy').run_path('common/lablib.py')['crit']",
        "def crit():\n            import lablib\n            return lablib.crit()",
    ],
)
def test_a_helper_in_another_folder(write, edit, monkeypatch, importing):
    monkeypatch.syspath_prepend(Path("common").absolute())
    write("common/lablib.py", "def crit(): return 19.6\n")
    write(
        "m.py",
        f"""
        {importing}
        def est(x): return {{"reject": float(x.mean() > crit()), "crit": crit()}}
    """,
    )
    ruinlab.run(estimating(outputs=["reject"]), "s.zarr")
    edit("common/lablib.py", "return 19.6", "return 19.6  # two-sided")
    ruinlab.run(estimating(outputs=["reject"]), "s.zarr")
    edit("common/lablib.py", "19.6", "25.8")
    assert cure(estimating(outputs=["reject"]), r"common/lablib\.py changed") == ["e"]
    assert (ruinlab.run(estimating(), "s.zarr", redo="e")["e"].crit == 25.8).all()
    sys.modules.pop("lablib", None)


def test_another_copy_of_a_helper_comes_first_on_the_path(write, python):
    for version in (1, 2):
        write(f"v{version}/lablib.py", f"LIMIT = {version}0\n")
    write("m.py", "from lablib import LIMIT\ndef est(x): return {'over': float(x[0] > LIMIT)}\n")
    command = "-m", "ruinlab", "run", written(estimating()), "--workers", 0
    python(*command, PYTHONPATH="v1")
    with pytest.raises(AssertionError, match=r"lablib\.py changed"):
        python(*command, PYTHONPATH="v2")


def test_an_import_that_only_sets_something_up(write, edit):
    write("h.py", "C = 0\n")
    write("settings.py", "import h\nh.C = 1\n")
    write("m.py", "import settings, h\ndef est(x): return {'m': x.mean() + h.C}\n")
    ruinlab.run(estimating(), "s.zarr")
    edit("settings.py", "1", "2")
    assert_cured(estimating(), r"settings\.py changed")


@pytest.mark.parametrize(
    "source",
    [
        "def est(x): return {'r': float(x[0] > globals()['limit']())}\ndef limit(): return 50",
        "R = {}\ndef known(f): R['f'] = f\n@known\ndef limit(): return 50\n"
        "def est(x): return {'r': float(x[0] > R['f']())}",
    ],
)
def test_code_that_is_not_reached_by_its_name(write, edit, source):
    write("m.py", source)
    ruinlab.run(estimating(), "s.zarr")
    edit("m.py", "50", "51")
    assert cure(estimating(), "the code of est changed") == ["e"]


@pytest.mark.parametrize(
    ("before", "after", "limit"),
    [
        ({"crit": 19.6}, {"crit": 25.8}, lambda c: c["crit"]),
        (stats.norm(50), stats.t(3, 50), lambda law: law.ppf(0.975)),
        (pd.DataFrame({"a": [50]}), pd.DataFrame({"a": [51]}), lambda table: table.a[0]),
    ],
)
def test_data_that_a_function_encloses(before, after, limit):
    def made(setting):
        def est(x):
            return {"reject": float(x.mean() > limit(setting))}

        return estimating(est)

    ruinlab.run(made(before), "s.zarr")
    ruinlab.run(made(before), "s.zarr", replications=8)
    assert cure(made(after), "the code of est changed") == ["e"]


def test_a_score_with_the_estimators_name_hides_no_edit(write, edit):
    write("est.py", 'def f(x): return {"mean": x.mean()}')
    write("sc.py", "def f(mean): return mean > 0")
    each = estimating("est.py:f", scores={"positive": "sc.py:f"})
    ruinlab.run(each, "s.zarr")
    edit("est.py", "x.mean()", "x.mean() + 100")
    assert_cured(each, "the code of f changed")


def test_an_unseen_change_of_the_simulator_is_blamed_on_it(write, monkeypatch):
    each = simulating(write, "float(os.environ['SHIFT'])", sweep={"line": ["a", "b"]})
    monkeypatch.setenv("SHIFT", "0")
    ruinlab.run(each, "s.zarr")
    fewer = each | {"estimators": {"test": each["estimators"]["test"]}}
    fewer["simulators"] = {"renamed": {"use": "m.py:S", "with": {"line": "a"}}}
    monkeypatch.setenv("SHIFT", "0.001")
    assert assert_cured(fewer, "it draws another sample now", replications=8) == ["renamed"]
    assert_same_bits(ruinlab.run(each, "s.zarr"), ruinlab.run(each, "whole.zarr"))


def test_a_scenario_that_was_away_during_an_unseen_change(write, monkeypatch):
    def on(*lines):
        return simulating(write, "float(os.environ['SHIFT'])", sweep={"line": list(lines)})

    for line, shift in (("a", "0"), ("b", "1")):
        monkeypatch.setenv("SHIFT", shift)
        ruinlab.run(on(line), "s.zarr")
    assert assert_cured(on("a", "b"), "it draws another sample now") == ["s"]


def test_an_unseen_change_of_a_rare_event_shows_in_later_replications(write, monkeypatch):
    monkeypatch.setattr("ruinlab_scheduler.run.staleness.recheck.SECONDS", 60)
    write("m.py", "import os\ndef est(x): return {'r': float(x[0] > float(os.environ['C']))}")
    monkeypatch.setenv("C", "1.645")
    ruinlab.run(estimating(), "s.zarr", replications=300)
    monkeypatch.setenv("C", "2.326")
    assert assert_cured(estimating(), "another result", replications=400) == ["e"]


def test_kept_differences_are_named_in_every_later_run(write, edit, capsys):
    write("m.py", "def est(x): return {'m': x.mean()}")
    ruinlab.run(estimating(), "s.zarr")
    edit("m.py", "mean", "max")
    for options in ({"keep": True}, {}):
        ruinlab.run(estimating(), "s.zarr", **options)
        assert "e holds kept results" in capsys.readouterr().err
    ruinlab.run(estimating(), "s.zarr", redo="e")
    assert capsys.readouterr().err == ""


def test_a_path_parameter_is_a_data_file_of_its_own_scenarios(write):
    write("study/a.txt", "1")
    write("study/b.txt", "2")
    field = "table: Path = Path('a.txt')"
    each = simulating(write, "float(self.table.read_text())", field=field, name="study/m.py")
    each["simulators"]["other"] = {"use": "m.py:S", "with": {"table": "b.txt"}}
    file = written(each, "study/s.yaml")
    identities = ruinlab.run(file, "s.zarr", workers=1)["est"].scenario.values
    write("study/b.txt", "3")
    assert assert_cured(file, r"b\.txt changed") == ["other"]
    assert (ruinlab.load("s.zarr")["est"].scenario.values == identities).all()


def test_declared_files_count_although_no_python_opens_them(write):
    write("study/tables/a.txt", "1")
    write(
        "study/m.py",
        """
        import subprocess, sys
        READ = [sys.executable, "-S", "-c", "print(open('tables/a.txt').read())"]
        LIMIT = 50 + float(subprocess.check_output(READ))
        def est(x): return {"over": float(x[0] > LIMIT)}
        """,
    )
    file = written(estimating() | {"files": ["tables/"]}, "study/s.yaml")
    ruinlab.run(file, "s.zarr")
    write("study/tables/b.txt", "2")
    assert cure(file, "e: tables changed") == ["e"]


@pytest.mark.parametrize(
    ("name", "said"),
    [("tabel.csv", "mean 'table.csv'"), (".", "the study itself"), ("/", "absolute")],
)
def test_files_that_cannot_be_declared(write, name, said):
    write("table.csv", "")
    with pytest.raises(InputError, match=f"line .*{said}"):
        ruinlab.run(written(study(files=[name])))


def test_a_file_that_changes_during_a_run_stops_it(write):
    write("mu.txt", "0")
    write(
        "m.py",
        """
        import os
        def est(x):
            if x[0] == 40:
                os.replace("next.txt", "mu.txt")
            return {"m": float(open("mu.txt").read())}
        """,
    )
    write("next.txt", "7")
    each = study({"e": {"use": "m.py:est"}}, {"n": {"use": "parts.py:Numbered"}}, replications=50)
    with pytest.raises(RunError, match=r"another version of mu\.txt"):
        ruinlab.run(each, "s.zarr")
    assert not (ruinlab.load("s.zarr")["e"].m == 7).any()


def test_harmless_changes_stop_nothing(write, edit, folder, monkeypatch, capsys):
    write("study/h.py", "import math, os\ndef half(v): return v / 2\n")
    write("study/limit.txt", "3")
    write(
        "study/m.py",
        """
        import json, pathlib, tempfile, mimetypes
        import h
        mimetypes.init()
        LIMIT = json.loads((pathlib.Path(__file__).parent / 'limit.txt').read_text())
        def est(x):
            with tempfile.TemporaryDirectory() as scratch:
                (file := pathlib.Path(scratch, 'x.txt')).write_text(repr(float(x[0])))
                with open('log.txt', 'a') as log: log.write('call')
                return {'m': h.half(float(file.read_text())) + LIMIT + len(open('log.txt').read(1))}
        """,
    )
    ruinlab.run(written(estimating(), "study/s.yaml"), "s.zarr")
    edit(
        "study/m.py",
        "def est(x):",
        "def new(x): pass\n\n\ndef est(x,):  # mine\n    'A docstring.'",
    )
    edit("study/m.py", "'", '"')
    edit("study/h.py", "import math, os", "import os\nimport math")
    os.utime("study/limit.txt")
    Path("study").rename("moved")
    assert (ruinlab.run("moved/s.yaml", "s.zarr", replications=8)["e"].status == 1).all()
    assert capsys.readouterr().err == ""


def test_a_large_file_is_hashed_again_only_once_it_is_touched(own_cache, monkeypatch):
    (path := Path("large.bin")).write_bytes(bytes(2**21))
    digest = contents.file_digest(path)
    with monkeypatch.context() as patch:
        patch.delattr(contents, "_of_bytes")
        assert contents.file_digest(path) == digest
    path.write_bytes(b"1" + bytes(2**21 - 1))
    assert contents.file_digest(path) != digest


PLUGIN = """
    from ruinlab_core import hookimpl, revision
    @revision({number})
    def mean(x{parameters}): return {{"mean": {result}}}
    @hookimpl
    def ruinlab_estimators(): return {{"mean": mean}}
"""


def test_a_revision_says_when_a_plugins_results_change(install, python):
    def run(number, result="x.mean()", parameters=""):
        install("toy_plugin", "toy", PLUGIN.format(**locals()))
        script = "import sys, ruinlab; sys.stderr = sys.stdout; ruinlab.run('study.yaml')"
        return python("-c", script, PYTHONPATH="site")

    written(estimating("toy.mean"))
    assert run(1) == ""
    assert "with the same results" in run(1, "x.sum() / len(x) + shift", ", *, shift=0.0")
    with pytest.raises(AssertionError, match="e: a stored call gives another result"):
        run(1, "x.max()")
    with pytest.raises(AssertionError, match="other results in revision 2 than in revision 1"):
        run(2)
