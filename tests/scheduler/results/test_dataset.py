"""`results["label"]` against plain xarray."""

import pickle

import numpy as np
import pytest

from ruinlab_scheduler.results import dataset


@pytest.fixture(params=["loaded", "lazy"])
def lazy(request, monkeypatch):
    if request.param == "lazy":
        monkeypatch.setattr(dataset, "LOADED_BYTES", 0)
    return request.param == "lazy"


def plainly(store, label, ours):
    """The same cells by their coordinates, without the replications that left the study."""
    swept = {dim: ours[dim].values for dim in ours["status"].dims[2:]}
    group = store.group(label).sel(scenario=ours["scenario"].values, **swept)
    group = group.isel(replication=slice(ours.sizes["replication"]))
    counts = store.group("scenarios")["replications"].sel(scenario=group["scenario"])
    counted = group["replication"] < counts
    for name, variable in group.data_vars.items():
        if "replication" in variable.dims:
            group[name] = variable.where(counted, np.nan if variable.dtype.kind == "f" else 0)
    return group.drop_vars("truth_stamp", errors="ignore")


def assert_same(ours, theirs):
    assert set(ours.data_vars) == set(theirs.data_vars)
    for name, variable in theirs.data_vars.items():
        assert ours[name].dims == variable.dims
        np.testing.assert_array_equal(ours[name].values, variable.values, err_msg=name)


@pytest.mark.parametrize("label", ["centre", "single", "percentile"])
def test_it_holds_the_study_and_nothing_else(grown, lazy, label):
    ours = grown[0][label]
    assert ours["status"].variable._in_memory != lazy
    assert_same(ours, plainly(grown[1], label, ours))


def test_it_is_sorted_with_the_parameters_attached(grown):
    ours = grown[0]["centre"]
    assert ours["weight"].values.tolist() == [0.8, 1, 1.2]
    assert ours["simulator"].values.tolist() == ["short", "skewed", "skewed", "skewed"]
    assert ours["scale"].values.tolist() == [1, 1, 2, 3]
    assert ours["true_centre"].values.tolist() == [1, 1, 2, 3]
    assert ours["replications"].values.tolist() == [23, 50, 50, 50]


@pytest.mark.parametrize(
    "part",
    [
        {"scenario": 2, "replication": -1, "weight": 0, "width": 1},
        {"scenario": [3, 0, 0], "replication": [49, 2, 30, 2]},
        {"replication": slice(None, None, -7), "weight": slice(1, None)},
        {"replication": slice(0)},
    ],
)
def test_parts_of_a_lazy_one(grown, monkeypatch, part):
    whole = grown[0]["centre"]
    monkeypatch.setattr(dataset, "LOADED_BYTES", 0)
    assert_same(grown[0]["centre"].isel(part), whole.isel(part))


@pytest.mark.parametrize("label", ["tail", "plane"])
def test_curves(curves, lazy, label):
    ours = curves[0][label]
    theirs = plainly(curves[1], label, ours)
    np.testing.assert_array_equal(ours["grid"].values, theirs["grid"].values)
    assert_same(ours.isel(grid=[2, 0]), theirs.isel(grid=[2, 0]))


def test_a_lazy_one_serves_dask_and_survives_pickling(grown, monkeypatch):
    whole = grown[0]["single"]
    monkeypatch.setattr(dataset, "LOADED_BYTES", 0)
    copied = pickle.loads(pickle.dumps(grown[0]["single"]))
    assert_same(copied.chunk(replication=20).compute(scheduler="threads"), whole)


def test_an_entry_that_left_is_unknown(grown):
    assert list(grown[0]) == ["centre", "fragile", "single", "percentile"]
    with pytest.raises(KeyError, match="no estimator 'gone'"):
        grown[0]["gone"]
