"""Elements that go by name, and true values by replication beside those of scenarios."""

from contextlib import contextmanager
from typing import Annotated, NamedTuple

import numpy as np
import pandas as pd
import pytest
import zarr

import ruinlab
from ruinlab_core import Along, Floats
from ruinlab_scheduler.store.applying import apply_manifest
from ruinlab_scheduler.store.manifest import Clearing, read_manifest
from ruinlab_scheduler.store.storage import Storage
from tests.support import models


class Fit(NamedTuple):
    beta: Annotated[Floats, Along("term")]


def fit(x, *, first: int = 0) -> Fit:
    return Fit(x[first : first + 3])


@contextmanager
def edited(store):
    storage = Storage(store)
    yield (manifest := read_manifest(storage)).entries
    apply_manifest(storage, manifest, Clearing())


def test_two_entries_elements_are_compared_by_name(folder):
    estimators = {"full": {"use": fit}, "other": {"use": fit, "with": {"first": 3}}}
    results = ruinlab.run(models.study(estimators, one={"use": models.Skewed}), "s.zarr")
    with edited("s.zarr") as entries:
        entries["full"].layout.coordinates["term"] = ["age", "dose", "sex"]
        entries["other"].layout.coordinates["term"] = ["sex", "weight", "age"]
    gaps = (results["other"]["beta"] - results["full"]["beta"]).squeeze().to_pandas()
    table = results.summary("mean", versus="full").set_index("term")
    assert table["value"].to_dict() == pytest.approx(gaps.mean().to_dict())
    assert table["mcse"].to_dict() == pytest.approx(gaps.sem().to_dict())
    scored = results.summary("mean", "age", score="age=beta['age']", versus="full")
    assert scored["value"].tolist() == pytest.approx([gaps["age"].mean()])
    results.export("s.csv")
    ages = pd.read_csv("s.csv").groupby("estimator")["beta[age]"].mean()
    assert ages["other"] - ages["full"] == pytest.approx(gaps["age"].mean())
    assert "term = age" in [
        t.get_text()[5:] for t in results.figures()["beta-mean"].axes[0].get_yticklabels()
    ]


def test_a_scenarios_true_value_comes_before_a_replications(folder):
    estimators = {"centre": {"use": models.centre, "sweep": {"weight": [2, 1]}}}
    simulators = {"known": {"use": models.Skewed}, "unknown": {"use": models.Unknown}}
    results = ruinlab.run(models.study(estimators, 9, **simulators), "s.zarr")
    with edited("s.zarr") as entries:
        entries["centre"].layout.outputs["true_centre_drawn"] = []
    drawn = np.random.default_rng(0).normal(size=(2, 9, 1)).repeat(2, axis=2)
    zarr.open_array("s.zarr", path="centre/true_centre_drawn", mode="r+")[...] = drawn
    drawn[0] = 1
    data = results["centre"]
    np.testing.assert_array_equal(data["true_centre"], drawn)
    bias = (data["centre"] - drawn).mean("replication").sel(weight=[2, 1])
    np.testing.assert_allclose(results.summary("bias")["value"], bias.values.ravel())
    results.export("s.parquet")
    assert sorted(pd.read_parquet("s.parquet")["true_centre"]) == sorted(drawn.ravel())
