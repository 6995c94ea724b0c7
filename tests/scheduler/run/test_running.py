from collections import Counter
from pathlib import Path

import numpy as np
import pytest
import xarray as xr

import ruinlab
from ruinlab_core import InputError
from tests.support.stores import assert_same_bits, calls, opened, study, written

NUMBERED = {"numbered": {"use": "parts.py:Numbered"}}


def mixed(order=1):
    estimators = {
        "noisy": {"use": "parts.py:noisy", "sweep": {"scale": [1, 2, 3][::order]}},
        "scaled": {"use": "parts.py:scaled", "sweep": {"factor": [1, -1, 2]}},
        "line": {"use": "parts.py:line", "with": {"grid": [1, 2]}, "only": ["normal"]},
        "moments": {"use": "endpoint.exp_moments", "sweep": {"p": [3, 4][::order], "a": [1, 2]}},
    }
    simulators = {
        "normal": {"use": "parts.py:Normal", "sweep": {"mu": [0, 1, 2][::order]}},
        "burr": {"use": "endpoint.burr", "replications": 7},
    }
    reordered = (dict(list(part.items())[::order]) for part in (estimators, simulators))
    return study(*reordered, replications=40)


@pytest.mark.parametrize(("workers", "order"), [(0, -1), (1, 1), (2, -1)])
def test_the_bits_depend_on_neither_workers_nor_order(workers, order):
    expected = ruinlab.run(mixed(), "plain.zarr")
    assert_same_bits(ruinlab.run(mixed(order), "other.zarr", workers=workers), expected)


def test_linear_algebra_gives_the_same_bits_in_this_process_and_on_workers():
    Path("dot.py").write_text("def dot(x):\n    return {'dot': x @ x}\n")
    long = {"normal": {"use": "parts.py:Normal", "with": {"n": 400_000}}}
    large = study({"dot": {"use": "dot.py:dot"}}, long)
    assert_same_bits(ruinlab.run(large, "here.zarr"), ruinlab.run(large, "there.zarr", workers=1))


@pytest.mark.filterwarnings("error")
def test_plain_xarray_opens_the_store():
    results = ruinlab.run(mixed(), "s.zarr")
    scenarios, line = opened("s.zarr", "scenarios"), opened("s.zarr", "line")
    assert scenarios.simulator.values.tolist() == ["normal"] * 3 + ["burr"]
    assert scenarios.replications.values.tolist() == [40, 40, 40, 7]
    assert line.line.dims == ("scenario", "replication", "grid")
    assert line.true_line.values[:3].tolist() == [[0, 0], [1, 2], [2, 4]]
    assert line.status.values[:, 0].tolist() == [1, 1, 1, 0]
    np.testing.assert_array_equal(line.line[:3], results["line"].line)
    assert opened("s.zarr", "moments").endpoint.dims == ("scenario", "replication", "p", "a")
    tree = xr.open_datatree("s.zarr", engine="zarr", consolidated=False)
    assert "ended" in tree["runs/1"].attrs


def test_every_estimator_sees_the_sample_that_simulate_gives():
    results = ruinlab.run(mixed(), "s.zarr")
    expected = ruinlab.simulate("parts.py:Normal", seed=1, mu=2.0)["x"].mean()
    assert results["line"].line.sel(grid=1).values[2, 0] == expected
    assert results["scaled"]["mean"].sel(factor=1).values[3, 0] == expected


def test_a_shared_call_that_raises_is_tried_singly():
    sweeps = {"fine": [1, 2, 3], "faulty": [1, -1, 3]}
    entries = {k: {"use": "parts.py:scaled", "sweep": {"factor": v}} for k, v in sweeps.items()}
    results = ruinlab.run(study(entries), "s.zarr")
    assert (results["fine"].shared == 3).all()
    assert results["faulty"].status.values[0, 0].tolist() == [2, 1, 1]
    np.testing.assert_array_equal(results["faulty"].shared[0, 0], [np.nan, 1, 1])
    (message,) = opened("s.zarr", "faulty").note.attrs["messages"].values()
    assert message["traceback"].count("Traceback") == 1


def test_formulas_use_swept_names_then_parameters_then_true_values():
    entries = {
        "free": {"use": "parts.py:scaled", "sweep": {"c": [1, 2]}, "with": {"factor": "c * n"}},
        "truth": {"use": "parts.py:mean", "with": {"shift": "-mean"}},
        "cases": {"use": "parts.py:mean", "cases": [{"shift": "mu"}, {"shift": "1/2"}]},
        "plain": {"use": "parts.py:mean"},
    }
    results = ruinlab.run(study(entries), "s.zarr")
    plain = results["plain"]["mean"]
    np.testing.assert_array_equal(results["free"]["mean"].sel(c=2), plain * 10)
    assert (results["free"].shared == 2).all()
    np.testing.assert_array_equal(results["truth"]["mean"], plain - plain.mu)
    np.testing.assert_array_equal(results["cases"]["mean"].sel(case="{shift: 0.5}"), plain + 0.5)


def test_columns_outputs_scores_and_truth():
    Path("top.py").write_text(
        "def top(y):\n    return {'top': y.max(), 'top_lower': y.min(), 'other': 0}\n"
    )
    entry = {
        "use": "top.py:top",
        "columns": {"y": "x"},
        "outputs": ["top"],
        "scores": {"above": "top > true_top"},
    }
    simulators = {"normal": {"use": "parts.py:Normal", "truth": {"top": "mu + sigma"}}}
    top = ruinlab.run(study({"top": entry}, simulators), "s.zarr")["top"]
    assert set(top.data_vars) == {"top", "top_lower", "above", "true_top", "status", "note"}
    assert top.true_top == 1
    np.testing.assert_array_equal(top.above, top.top > 1)


def test_true_values_follow_the_sweep_and_are_computed_once():
    Path("levels.py").write_text(
        "from dataclasses import dataclass\nfrom parts import Normal, _log\n"
        "@dataclass(frozen=True)\nclass Shifted(Normal):\n"
        "    def true_mean(self, shift):\n        _log('truth')\n        return self.mu + shift\n"
        "    def true_unasked(self):\n        raise RuntimeError\n"
    )
    entry = {"use": "parts.py:mean", "sweep": {"shift": [2, 1]}}
    simulators = {"shifted": {"use": "levels.py:Shifted", "sweep": {"mu": [0, 10]}}}
    results = ruinlab.run(study({"a": entry, "b": entry}, simulators), "s.zarr")
    assert results["b"].true_mean.values.tolist() == [[1, 2], [11, 12]]
    assert calls().count(("truth",)) == 4


def test_slow_swept_values_of_one_replication_reach_every_worker():
    entry = {"use": "parts.py:mean", "with": {"pause": 0.02}, "sweep": {"shift": list(range(200))}}
    ruinlab.run(study({"mean": entry}, NUMBERED, replications=1), "s.zarr", workers=2)
    shares = Counter(pid for *_, pid in calls())
    assert len(shares) == 2
    assert min(shares.values()) > 40


def test_exceptions_and_warnings_are_results(cli):
    simulators = {"numbered": {"use": "parts.py:Numbered", "with": {"faulty": [3]}}}
    file = written(study({"moody": {"use": "parts.py:moody"}}, simulators, replications=10))
    digest = cli("run", file, "--workers", 0).stdout
    moody = opened("study.zarr", "moody").squeeze()
    assert moody.status.values.tolist() == [1, 2, 1, 2, 1, 2, 1, 1, 1, 2]
    np.testing.assert_array_equal(np.isnan(moody.number), moody.status != 1)
    assert len(set(moody.note.values[[1, 5, 9]])) == 1
    assert "3 failed: ValueError: sample 1 is odd" in digest
    assert len(digest.splitlines()) <= 24
    status = cli("status", "study.zarr").stdout
    assert status.splitlines()[1].split() == ["moody", "6", "0", "4", "4", "0", "0", "0"]
    assert "1 failed: in draw: ValueError" in status
    assert "2 warned: UserWarning: sample 2 is doubtful" in status


def test_many_distinct_messages_add_no_files():
    Path("words.py").write_text(
        "def words(x):\n"
        "    word = str(x[0]).translate(dict(enumerate('abcdefghij', 48)))\n"
        "    if x[0]:\n        raise KeyError(word)\n"
        "    return {'number': 0}\n"
    )
    ruinlab.run(study({"words": {"use": "words.py:words"}}, NUMBERED, replications=10**5), "s.zarr")
    words = opened("s.zarr", "words")
    assert int((words.status == 2).sum()) == 10**5 - 1
    assert len(words.note.attrs["messages"]) == 200
    assert sum(path.is_file() for path in Path("s.zarr").rglob("*")) < 40


def test_an_entry_whose_trial_calls_all_fail_stores_nothing(cli):
    Path("bad.py").write_text("def bad(x):\n    return {'mean': x.meen()}\n")
    result = cli("run", written(study({"bad": {"use": "bad.py:bad"}})), "--workers", 0, status=1)
    assert "x.meen()" in result.stderr
    assert not Path("study.zarr").exists()


def test_a_first_scenario_that_fails_does_not_block_the_study():
    simulators = {"burr": {"use": "endpoint.burr", "sweep": {"n": [10, 100, 20]}}}
    results = ruinlab.run(
        study({"pwm": {"use": "endpoint.pwm", "with": {"k": 50}}}, simulators), "s"
    )
    assert results["pwm"].status.values[:, 0].tolist() == [2, 2, 1]


def test_an_output_that_appears_late_is_missing_before():
    late = study({"late": {"use": "parts.py:late"}}, NUMBERED)
    assert "rare" not in ruinlab.run(late, "s.zarr")["late"]
    rare = ruinlab.run(late, "s.zarr", replications=20)["late"].rare
    assert rare.values[0, ~np.isnan(rare[0])].tolist() == [7, 17]


@pytest.mark.parametrize(
    ("body", "complaint"),
    [
        ("return x.mean()", "Return named outputs"),
        ("return {'m': 'text'}", "must be a number"),
        ("return {'m': 1j}", "must be a number"),
        ("return {'status': 1}", "'status' has a name that ruinlab uses"),
        ("return {'../m': 1}", "without slashes"),
        ("return {'m': [0.0] * (1 + int(x[0]))}", "give the grid"),
        ("return {'m': [1.0] if x[0] else 1.0}", "changed between calls"),
        ("return {'m': x.repeat(1_000_001)}", "beyond 8 MB"),
    ],
)
def test_outputs_that_cannot_be_stored_stop_the_run(body, complaint):
    Path("odd.py").write_text(f"def odd(x):\n    {body}\n")
    with pytest.raises(InputError, match=complaint):
        ruinlab.run(study({"odd": {"use": "odd.py:odd"}}, NUMBERED), "s.zarr")
    assert not Path("s.zarr").exists()


@pytest.mark.parametrize(
    ("outputs", "complaint"),
    [
        ("np.zeros(2), np.array([0.0, 1 + (x[0] == 40)])", "the values of 'grid' changed"),
        ("np.zeros(2 - int(x[0] == 40)), np.array([0.0, 1])", "the shape of 'curve' changed"),
    ],
)
def test_a_layout_that_changes_after_many_calls_stops_the_run(write, outputs, complaint):
    write(
        "late.py",
        f"""
        from typing import Annotated, NamedTuple
        import numpy as np
        from ruinlab_core import Along, Floats

        class Curve(NamedTuple):
            curve: Annotated[Floats, Along("grid")]
            grid: Floats

        def late(x) -> Curve:
            return Curve({outputs})
        """,
    )
    with pytest.raises(InputError, match=complaint):
        ruinlab.run(study({"e": {"use": "late.py:late"}}, NUMBERED, replications=100), "s.zarr")


def test_a_folder_with_other_content_is_left_alone():
    Path("mine").mkdir()
    Path("mine/thesis.tex").write_text("precious")
    with pytest.raises(InputError, match="not a ruinlab store"):
        ruinlab.run(study(), "mine")
    assert [path.name for path in Path("mine").iterdir()] == ["thesis.tex"]


def test_ten_thousand_scenarios_make_few_files():
    many = {"normal": {"use": "parts.py:Normal", "sweep": {"mu": list(range(10_000))}}}
    entry = {"scaled": {"use": "parts.py:scaled"}}
    scaled = ruinlab.run(study(entry, many, replications=2), "s.zarr")["scaled"]
    assert (abs(scaled["mean"] - scaled.true_mean) < 4).all()
    assert sum(path.is_file() for path in Path("s.zarr").rglob("*")) < 100
