from pathlib import Path

import numpy as np
import pytest

import ruinlab
from ruinlab_core import InputError
from tests.support.stores import assert_same_bits, calls, opened, study, written

TRIALS = 5  # at most: two trials of a new entry, each made twice, and one recheck
pytestmark = pytest.mark.usefixtures("narrow_recheck")


def noisy(mus=(0, 1), scales=(1, 2), replications=30, **others):
    entries = {"noisy": {"use": "parts.py:noisy", "sweep": {"scale": list(scales)}}, **others}
    simulators = {"normal": {"use": "parts.py:Normal", "sweep": {"mu": list(mus)}}}
    return study(entries, simulators, replications=replications)


def edit(path, old, new):
    assert old in path.read_text()
    path.write_text(path.read_text().replace(old, new))


def test_only_what_is_new_is_computed(tmp_path):
    mean = {"use": "parts.py:mean"}
    steps = [
        (noisy(replications=3), 12),
        (noisy(replications=6), 12),
        (noisy(replications=1000), 3976),
        (noisy(replications=10), 0),
        (noisy(mus=(5, 1, 0)), 60),
        (noisy(mus=(1,), scales=(2, 1.5)), 30),
        (noisy(mus=(0, 1, 5), scales=(1.5, 1), mean=mean), 60 + 90),
        (noisy(), 0),
        (noisy(mean=mean), 0),
    ]
    for number, (each, new) in enumerate(steps):
        calls()
        results = ruinlab.run(each, "s.zarr")
        assert new <= len(calls()) <= new + TRIALS
        fresh = ruinlab.run(each, f"fresh{number}.zarr")
        assert_same_bits(results, fresh)
        assert results.summary().used.tolist() == fresh.summary().used.tolist()
    assert opened("s.zarr", "noisy").sizes == {"scenario": 3, "replication": 1000, "scale": 3}


def test_running_again_calls_nothing():
    ruinlab.run(noisy(), "s.zarr")
    calls()
    ruinlab.run(noisy(), "s.zarr")
    assert calls() == []


def test_labels_paths_and_spellings_do_not_move_streams(parts):
    expected = ruinlab.run(study(), "a.zarr")["mean"]
    parts.rename("moved.py")
    simulators = {
        "other": {"use": "moved.py:Normal", "with": {"n": 5.0}, "sweep": {"mu": ["2/2", 0.0]}}
    }
    moved = ruinlab.run(study({"m": {"use": "moved.py:mean"}}, simulators), "b.zarr")["m"]
    np.testing.assert_array_equal(moved.scenario, expected.scenario)
    np.testing.assert_array_equal(moved["mean"], expected["mean"])


def test_a_looped_sweep_may_gain_text_and_swap_its_axes():
    def swept(**sweep):
        simulators = {"burr": {"use": "endpoint.burr"}}
        return study({"gpd": {"use": "endpoint.interval", "sweep": sweep}}, simulators)

    before = ruinlab.run(swept(k=[20, 30], m=[2, 3, 4]), "s.zarr")["gpd"]
    after = ruinlab.run(swept(m=[4, 2, 3], k=["auto", 30, 20]), "s.zarr")["gpd"]
    np.testing.assert_array_equal(after.endpoint.sel(k=["20", "30"]), before.endpoint)
    assert (after.status == 1).all()


@pytest.mark.parametrize(
    ("change", "said"),
    [
        ({"with": {"factor": 2}, "sweep": {}}, "swept names"),
        ({"sweep": {"factor": [1, 2, 3]}}, r"Vectorised sweep.* was \{factor: \[1, 2\]\}"),
        ({"outputs": ["mean"]}, "`outputs`"),
        ({"scores": {"high": "mean > 0"}}, "`scores`"),
    ],
)
def test_a_changed_entry_needs_redo(change, said):
    entry = {"use": "parts.py:scaled", "sweep": {"factor": [1, 2]}}
    ruinlab.run(study({"e": entry}), "s.zarr")
    changed = study({"e": entry | change})
    with pytest.raises(InputError, match=f"(?s){said}.*--redo e ") as refusal:
        ruinlab.run(changed, "s.zarr", keep=True)
    assert "--keep" not in str(refusal.value)
    assert_same_bits(ruinlab.run(changed, "s.zarr", redo="e"), ruinlab.run(changed, "fresh.zarr"))


def test_an_entry_that_is_fed_another_column_needs_redo(write):
    write("two.py", "def draw(rng): return {'x': rng.random(3), 'y': rng.random(3)}")
    simulators = {"two": {"use": "two.py:draw"}}
    ruinlab.run(study({"e": {"use": "parts.py:mean"}}, simulators), "s.zarr")
    changed = study({"e": {"use": "parts.py:mean", "columns": {"x": "y"}}}, simulators)
    with pytest.raises(InputError, match=r"(?s)`columns` was.*--redo e "):
        ruinlab.run(changed, "s.zarr", keep=True)


def test_edited_code_offers_redo_and_keep(cli, parts):
    file = written(noisy(mean={"use": "parts.py:mean"}))
    cli("run", file, "--workers", 0)
    before = opened("study.zarr", "mean")["mean"]
    edit(parts, "x.mean() + shift}", "x.mean() + shift + 1}")
    refusal = cli("run", file, "--workers", 0, status=2).stderr
    assert "mean: the code of mean changed" in refusal
    assert "--redo mean" in refusal
    assert "--keep" in refusal
    assert "noisy" not in refusal
    cli("run", file, "--workers", 0, "--keep")
    cli("run", file, "--workers", 0)
    np.testing.assert_array_equal(opened("study.zarr", "mean")["mean"], before)
    calls()
    cli("run", file, "--workers", 0, "--redo", "mean")
    np.testing.assert_array_equal(opened("study.zarr", "mean")["mean"], before + 1)
    assert sum(call[0] == "noisy" for call in calls()) <= TRIALS


@pytest.mark.parametrize(
    ("old", "new", "label"),
    [("shift=0.0", "shift=0.5", "mean"), ("sigma: float = 1.0", "sigma: float = 2.0", "normal")],
)
def test_keep_does_not_pass_a_changed_default(parts, old, new, label):
    ruinlab.run(study(), "s.zarr")
    edit(parts, old, new)
    with pytest.raises(InputError, match=f"(?s)was .* and is now .*--redo {label} "):
        ruinlab.run(study(), "s.zarr", keep=True)
    assert_same_bits(ruinlab.run(study(), "s.zarr", redo=label), ruinlab.run(study(), "fresh.zarr"))


def test_redoing_a_simulator_also_clears_entries_that_have_left(parts):
    both = noisy(mean={"use": "parts.py:mean"})
    ruinlab.run(both, "s.zarr")
    edit(parts, "rng.normal(self.mu,", "3 + rng.normal(self.mu,")
    ruinlab.run(noisy(), "s.zarr", redo="normal")
    assert np.isnan(opened("s.zarr", "mean")["mean"]).all()
    assert_same_bits(ruinlab.run(both, "s.zarr"), ruinlab.run(both, "fresh.zarr"))


def test_keep_recomputes_true_values(parts):
    ruinlab.run(study(), "s.zarr")
    edit(parts, "return self.mu\n", "return self.mu + 5\n")
    assert ruinlab.run(study(), "s.zarr", keep=True)["mean"].true_mean.values.tolist() == [5, 6]


def test_a_truth_formula_may_change_unless_a_parameter_uses_it():
    def with_truth(formula, shift):
        simulators = {"normal": {"use": "parts.py:Normal", "truth": {"mean": formula}}}
        return study({"mean": {"use": "parts.py:mean", "with": {"shift": shift}}}, simulators)

    ruinlab.run(with_truth(1, 0), "free.zarr")
    assert ruinlab.run(with_truth(2, 0), "free.zarr")["mean"].true_mean == 2
    ruinlab.run(with_truth(1, "mean"), "bound.zarr")
    with pytest.raises(InputError, match="the true mean was 1 and is now 2"):
        ruinlab.run(with_truth(2, "mean"), "bound.zarr", keep=True)


def test_a_changed_data_file_is_noticed_before_anything_is_added():
    Path("reads.py").write_text(
        "def reads(x):\n    with open('offset.txt') as file:\n"
        "        return {'mean': x.mean() + float(file.read())}\n"
    )
    reading = study({"reads": {"use": "reads.py:reads"}})
    Path("offset.txt").write_text("1")
    ruinlab.run(reading, "s.zarr")
    Path("offset.txt").write_text("1.001")
    with pytest.raises(InputError, match=r"reads: offset\.txt changed"):
        ruinlab.run(reading, "s.zarr", replications=8)
    assert ruinlab.load("s.zarr")["reads"].sizes["replication"] == 6
    assert (ruinlab.run(reading, "s.zarr", replications=8, keep=True)["reads"].status == 1).all()


def test_a_new_version_alone_only_prints_a_note(capsys):
    ruinlab.run(study(), "s.zarr")
    edit(Path("s.zarr/zarr.json"), f'"numpy": "{np.__version__}"', '"numpy": "1.0"')
    assert (ruinlab.run(study(), "s.zarr", replications=8)["mean"].status == 1).all()
    assert "numpy 1.0" in capsys.readouterr().err


def test_another_seed_needs_another_store():
    ruinlab.run(study(), "s.zarr")
    with pytest.raises(InputError, match="Another seed needs another store"):
        ruinlab.run(study(seed=2), "s.zarr", redo=["mean", "normal"])


def test_retry_makes_only_the_failed_calls_again():
    Path("flaky.py").write_text(
        "import os\nfrom parts import mean\ndef flaky(x):\n"
        "    if x[0] > 2 and not os.path.exists('mended'):\n        raise OSError\n"
        "    return mean(x)\n"
    )
    flaky = study({"flaky": {"use": "flaky.py:flaky"}}, {"n": {"use": "parts.py:Numbered"}})
    ruinlab.run(flaky, "s.zarr")
    Path("mended").touch()
    assert ruinlab.run(flaky, "s.zarr")["flaky"].status.values.tolist() == [[1, 1, 1, 2, 2, 2]]
    calls()
    retried = ruinlab.run(flaky, "s.zarr", retry=True)
    assert [call[1] for call in calls()] == ["0", "3", "4", "5"]
    assert_same_bits(retried, ruinlab.run(flaky, "fresh.zarr"))
