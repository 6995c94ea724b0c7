"""What a power cut, a copy during a run, a user or the file system does to a store."""

import os
import shutil
from pathlib import Path

import numpy as np
import pytest
import xarray as xr

import ruinlab
from ruinlab_core import InputError
from ruinlab_scheduler.model.errors import RunError
from ruinlab_scheduler.store.storage import Storage
from tests.support.stores import assert_same_bits, calls, opened, study, written


def test_values_that_are_older_than_their_status_are_recomputed(cli):
    file = written(study(replications=10))
    ruinlab.run(file)
    ruinlab.run(file, replications=14)
    shutil.copytree("study.zarr/mean/mean/c", "early")
    intact = ruinlab.run(file, replications=20)["mean"]
    shutil.copytree("early", "study.zarr/mean/mean/c", dirs_exist_ok=True)
    with pytest.raises(RunError, match="older than its status"):
        ruinlab.load("study.zarr").summary()
    assert "1 damaged" in cli("run", file, "--workers", 0, "--replications", 20).stderr
    xr.testing.assert_identical(ruinlab.load("study.zarr")["mean"], intact)


def test_a_computed_nan_is_no_damage(write, capsys):
    write("m.py", "from parts import mean\ndef est(x): return mean(x) | {'a': float('nan')}")
    ruinlab.run(study({"e": {"use": "m.py:est"}}), "s.zarr")
    calls(), capsys.readouterr()
    assert ruinlab.run(study({"e": {"use": "m.py:est"}}), "s.zarr")["e"].a.isnull().all()
    assert (calls(), capsys.readouterr().err) == ([], "")


@pytest.mark.parametrize("content", ["", '{"zarr_format": 3, "attri'])
@pytest.mark.parametrize("node", ["", "mean/status", "mean/mean", "runs/1"])
def test_torn_metadata_is_recovered_and_nothing_is_lost(node, content, capsys):
    intact = ruinlab.run(study(), "intact.zarr")
    shutil.copytree("intact.zarr", "s.zarr")
    Path("s.zarr", node, "zarr.json").write_text(content)
    calls()
    assert_same_bits(ruinlab.run(study(), "s.zarr"), intact)
    assert calls() == []
    assert "damaged" in capsys.readouterr().err
    assert "mean" in xr.open_datatree("s.zarr", engine="zarr", consolidated=False)


def test_the_manifest_is_synced(monkeypatch):
    synced = []
    monkeypatch.setattr("os.fsync", lambda file: synced.append(os.fstat(file).st_ino))
    ruinlab.run(study(), "s.zarr")
    assert Path("s.zarr/zarr.json").stat().st_ino in synced


def save(name, group):
    mine = xr.Dataset({name: ("own", np.arange(3))})
    mine.to_zarr("s.zarr", group=group, mode="a", consolidated=False)


def test_a_users_own_arrays_are_never_deleted():
    ruinlab.run(study(), "s.zarr")
    for group in ("mean", "scenarios"):
        save("mine", group)
    for redo in ((), ["mean", "normal"]):
        ruinlab.run(study(), "s.zarr", redo=redo)
        for group in ("mean", "scenarios"):
            assert opened("s.zarr", group).mine.values.tolist() == [0, 1, 2]
    scored = study({"mean": {"use": "parts.py:mean", "scores": {"mine": "mean > 0"}}})
    with pytest.raises(InputError, match="mean/mine that ruinlab did not make"):
        ruinlab.run(scored, "s.zarr", redo="mean")
    assert (ruinlab.load("s.zarr")["mean"].status == 1).all()


def test_names_that_differ_in_case_are_refused_only_on_a_disk_that_ignores_it(write, monkeypatch):
    write("m.py", "def est(x): return {'s': x.std(), 'S': x.sum()}")
    each = study({"e": {"use": "m.py:est"}})
    ruinlab.run(each, "s.zarr")
    if not Storage("s.zarr").ignores_case:
        Path("folding.zarr").mkdir()
        shutil.copy("s.zarr/runs/zarr.json", "folding.zarr/ZARR.JSON")
        Path("folding.zarr/zarr.json").write_text('{"attributes": {"ruinlab_format": 2}}')
    with pytest.raises(InputError, match="e/s and e/S differ only in letter case"):
        ruinlab.run(each, "folding.zarr")


def test_a_store_that_grows_a_lot_is_cut_anew():
    each = study({"m": {"use": "parts.py:scaled"}})
    for count in (2, 30, 20_000):
        results = ruinlab.run(each, "s.zarr", replications=count)
    assert sum(path.is_file() for path in Path("s.zarr/m").rglob("*")) < 20
    assert_same_bits(results, ruinlab.run(each, "fresh.zarr", replications=20_000))
    np.testing.assert_array_equal(opened("s.zarr", "m")["mean"], results["m"]["mean"])
