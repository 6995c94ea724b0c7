"""`where` and `best`."""

import numpy as np
import pandas as pd
import pytest

import ruinlab
from ruinlab_core import InputError
from tests.support import models


@pytest.fixture(scope="module")
def clashing(tmp_path_factory):
    estimators = {
        "few": {"use": models.first_few, "sweep": {"n": [1, 3]}},
        "centre": {"use": models.centre, "sweep": {"weight": [0.3, "auto", "5/6"]}},
    }
    skewed = {"use": models.Skewed, "sweep": {"n": [4, 6]}}
    study = models.study(estimators, 10, skewed=skewed)
    return ruinlab.run(study, tmp_path_factory.mktemp("clashing") / "study.zarr")


@pytest.mark.parametrize(
    ("where", "count"),
    [
        ("n == 4", 5),
        ("estimator.n == 3", 2),
        ("estimator.n != 3", 8),
        ("estimator.n < n / 2", 2),
        ("weight == 'auto'", 2),
        ("weight == 5/6", 2),
        ("weight == 0.1 * 3", 2),
        ("weight < 0.1 * 3", 0),
        ("0.1 * 3 <= weight < 1", 4),
        ("not (estimator == 'few' or n > 4)", 3),
        ("output == 'estimator.n'", 0),
        ("used == 10 and measure == 'mean' and n == 6", 5),
    ],
)
def test_conditions(clashing, where, count):
    assert len(clashing.summary("mean", "centre", where=where)) == count


def test_a_prefix_names_a_scenario(clashing):
    wanted = clashing.summary("mean")["scenario"].iloc[-1]
    assert set(clashing.summary(where=f"scenario == '{wanted[:6]}'")["scenario"]) == {wanted}


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"where": "wieght == 1"}, "Did you mean 'weight'"),
        ({"where": "estimator == few"}, "Text needs quotes"),
        ({"where": "scenario == 12"}, "ID needs quotes"),
        ({"where": "n + 1"}, "is no condition"),
        ({"where": "n = 4"}, "cannot be read"),
        ({"output": "center"}, "Did you mean 'centre'"),
        ({"over": "time"}, "there is no dimension 'time'"),
        ({"measure": "mise"}, "a curve along `--over`"),
        ({"best": "coverage", "output": "scale"}, "no output has the measure coverage"),
        ({"format": "html"}, "there is no format 'html'"),
    ],
)
def test_refusals(clashing, options, message):
    with pytest.raises(InputError, match=message):
        clashing.summary(**options)


def test_clashing_names_keep_both_values(clashing):
    table = clashing.summary("mean", "centre", where="estimator == 'few'")
    assert table[["n", "estimator.n"]].to_numpy().tolist() == [[4, 1], [4, 3], [6, 1], [6, 3]]
    dataset = clashing["few"]
    assert dataset["n"].values.tolist() == [1, 3]
    assert dataset["simulator.n"].values.tolist() == [4, 6]
    assert dataset["simulator.scale"].dims == ("scenario",)
    np.testing.assert_allclose(dataset["centre"].mean("replication").values.ravel(), table["value"])


@pytest.mark.parametrize("where", [None, "weight > 0.9", "weight > 0.9 and used > 0"])
def test_best_is_the_smallest_absolute_value_within_the_condition(grown, where):
    every = grown[0].summary("bias", where=where)
    groups = every["value"].abs().groupby([every["scenario"], every["estimator"]], sort=False)
    wanted = every.loc[groups.idxmin()].reset_index(drop=True)
    pd.testing.assert_frame_equal(grown[0].summary(best="bias", where=where), wanted, rtol=1e-12)


def test_best_at_one_point_of_a_curve(curves):
    for point in (0.5, 4):
        where = f"estimator == 'tail' and grid == {point}"
        every = curves[0].summary("mae", over="none", where=where)
        best = curves[0].summary(best="mae", over="none", where=where)
        assert (
            best["value"].tolist() == every.groupby("scenario", sort=False)["value"].min().tolist()
        )


def choosy(x, *, tolerance: float = 1.0):
    """The stricter it is, the smaller its error and the more often it has no estimate."""
    return {"centre": x.mean() if abs(x.mean() - 1) < tolerance else np.nan}


def test_best_does_not_reward_failures(tmp_path):
    estimators = {"choosy": {"use": choosy, "sweep": {"tolerance": [0, 0.1, 100, 0.3]}}}
    study = models.study(estimators, one={"use": models.Skewed})
    best = ruinlab.run(study, tmp_path / "study.zarr").summary(best="rmse")
    assert best[["tolerance", "failed"]].to_numpy().tolist() == [[100, 0]]
