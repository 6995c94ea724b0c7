"""A store of each released format must open, whole, and grow. Never rewrite these stores."""

import json
import re
import shutil
from pathlib import Path

import pytest
import xarray as xr
from ruamel.yaml import YAML

import ruinlab
from ruinlab_core import InputError
from ruinlab_core.loading.components import find_component
from ruinlab_core.revisions import revision_of
from tests.support.paths import DATA
from tests.support.stores import assert_same_bits


def test_a_released_store_of_every_plugin_opens(cli, folder):
    shutil.copytree(DATA / "format_1_plugins", folder, dirs_exist_ok=True)
    summary = ruinlab.load("store.zarr").summary("mean")
    assert summary["estimator"].nunique() == 10
    assert not summary.attrs["partial"]


def test_a_released_store_opens_and_grows(cli, folder):
    shutil.copytree(DATA / "format_1", folder, dirs_exist_ok=True)
    assert_same_bits(ruinlab.load("store.zarr"), ruinlab.run("study.yaml", "fresh.zarr"))
    assert "the first throw is 1" in cli("status", "store.zarr").stdout
    assert "Nothing was left" in cli("run", "study.yaml", "--out", "store.zarr").stdout

    grown = YAML(typ="safe", pure=True).load(Path("study.yaml")) | {"replications": 20}
    grown["simulators"]["dice"]["sweep"]["sides"].append(8)
    grown["estimators"]["mean"]["sweep"]["noise"].append(2)
    assert_same_bits(ruinlab.run(grown, "store.zarr"), ruinlab.run(grown, "grown.zarr"))
    assert json.loads(Path("store.zarr/zarr.json").read_text())["attributes"]["simulators"]


def test_released_results_of_built_ins_extend_unless_they_were_corrected(folder):
    shutil.copytree(DATA / "format_1_plugins", folder, dirs_exist_ok=True)
    study = YAML(typ="safe", pure=True).load(Path("study.yaml"))
    corrected = [
        label
        for kind in ("simulator", "estimator")
        for label, keys in study[f"{kind}s"].items()
        if revision_of(find_component(kind, keys["use"]).target) not in (None, 1)
    ]
    assert len(corrected) < 10
    if corrected:
        with pytest.raises(InputError, match="gives other results in revision 2") as refusal:
            ruinlab.run("study.yaml", "store.zarr", replications=4)
        assert sorted(re.findall(r"--redo (\w+)", str(refusal.value))) == sorted(corrected)
    extended = ruinlab.run("study.yaml", "store.zarr", replications=4, redo=corrected)
    fresh = ruinlab.run("study.yaml", "fresh.zarr", replications=4)
    for label in fresh:  # this CPU may not be the one that wrote the store
        xr.testing.assert_allclose(extended[label], fresh[label], rtol=1e-7, atol=1e-12)
