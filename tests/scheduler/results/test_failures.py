"""What counts as failed, in `status` and in summaries alike."""

import numpy as np
import pytest
import zarr

import ruinlab
from ruinlab_scheduler.model.nans import ABSENT
from tests.support import models


def counts(cli, store):
    header, *rows = cli("status", store).stdout.split("\n\n")[0].splitlines()
    assert header.split()[:4] == ["estimator", "done", "missing", "failed"]
    return {label: list(map(int, numbers)) for label, *numbers in map(str.split, rows)}


def test_status_and_summary_agree(cli):
    estimators = {"fragile": {"use": models.fragile, "sweep": {"weight": [1, 2]}}}
    table = ruinlab.run(models.study(estimators), "s.zarr").summary("mean")
    done, _, failed, raised, _, _, nans = counts(cli, "s.zarr")["fragile"]
    assert (done, failed) == (table["used"].sum(), table["failed"].sum())
    assert 0 < nans == failed - raised
    assert f"fragile: {nans} gave NaN for centre, centre_se" in cli("status", "s.zarr").stdout


def whole(x, *, grid: models.Floats) -> models.Height:
    return models.Height(x[0] * grid[:, 0])


@pytest.fixture
def lacking(folder):
    """The first scenario never has its last element, and lacks its first in 3 replications."""
    estimators = {"whole": {"use": whole, "with": {"grid": [[1, 0], [2, 0], [3, 0]]}}}
    results = ruinlab.run(models.study(estimators, 10), "s.zarr")
    array = zarr.open_array("s.zarr", path="whole/height", mode="r+")
    values = array[...]
    values[0, :, 2] = values[0, :3, 0] = ABSENT
    array[...] = values
    return results, values[0] - [2, 4, 6]


def test_an_element_that_a_scenario_lacks_has_not_failed(lacking, cli):
    results, errors = lacking
    table = results.summary("mean", over="none")
    assert table["scale"].tolist() == [2, 2, 1, 1, 1]
    assert table["failed"].tolist() == [3, 0, 0, 0, 0]
    assert counts(cli, "s.zarr")["whole"][:3] == [17, 0, 3]
    for options in (
        {"measure": "bias"},
        {"measure": "mean", "output": "s", "score": "s=mean(height - true_height) + 0 * height[0]"},
        {"measure": lambda height, true_height: np.nanmean(height - true_height)},
    ):
        first = results.summary(**options).iloc[0]
        assert (first["value"], first["failed"]) == (pytest.approx(errors[3:, :2].mean()), 3)


def diagonal(x, *, void: bool = False):
    """Its first element is always NaN, and its last sometimes."""
    return {"pair": np.array([np.nan, np.nan if void or x[0] == x.max() else 1.0])}


def test_an_element_that_never_has_a_value_fails_no_call(cli):
    estimators = {"some": {"use": diagonal}, "none": {"use": diagonal, "with": {"void": True}}}
    table = ruinlab.run(models.study(estimators, 20), "s.zarr").summary("mean")
    sometimes = table.loc[table["used"] > 0, "failed"].sum()
    assert [each[2] for each in counts(cli, "s.zarr").values()] == [sometimes, 40]
    assert 0 < sometimes < 40
    assert "some: some elements never have a value" in cli("status", "s.zarr").stdout
