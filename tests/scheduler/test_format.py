"""A store of each released format must open, whole, and grow. Never rewrite these stores."""

import shutil
from pathlib import Path

import pytest
from ruamel.yaml import YAML

import ruinlab
from tests.scheduler.stores import assert_same_bits

RELEASED = sorted((Path(__file__).parents[1] / "data").glob("format_*"))


@pytest.mark.parametrize("released", RELEASED, ids=lambda path: path.name)
def test_a_released_store_opens_and_grows(cli, folder, released):
    shutil.copytree(released, folder, dirs_exist_ok=True)
    assert_same_bits(ruinlab.load("store.zarr"), ruinlab.run("study.yaml", "fresh.zarr"))
    assert "the first throw is 1" in cli("status", "store.zarr").stdout
    assert "Nothing was left" in cli("run", "study.yaml", "--out", "store.zarr").stdout

    grown = YAML(typ="safe", pure=True).load(Path("study.yaml")) | {"replications": 20}
    grown["simulators"]["dice"]["sweep"]["sides"].append(8)
    grown["estimators"]["mean"]["sweep"]["noise"].append(2)
    assert_same_bits(ruinlab.run(grown, "store.zarr"), ruinlab.run(grown, "grown.zarr"))
