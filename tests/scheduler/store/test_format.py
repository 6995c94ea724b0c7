"""A store of each released format must open, whole, and grow. Never rewrite these stores."""

import shutil
from pathlib import Path

from ruamel.yaml import YAML

import ruinlab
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
