"""`--versus` by condition, `--ratio`, and `--best` for measures with a nominal value."""

import numpy as np
import pytest

import ruinlab
from ruinlab_core import InputError
from tests.support import models
from tests.support.plain_measures import assert_row, expected


def test_a_condition_picks_the_reference_within_an_entry(grown):
    results, store = grown
    versus = "estimator == 'centre' and weight == 1"
    table = results.summary("mse", versus=versus, where="estimator == 'centre'")
    assert len(table) == 4 * 2 * 2
    assert set(table["weight"]) == {0.8, 1.2}
    for row in table.to_dict("records"):  # the width, which the condition leaves open, is matched
        assert_row(row, *expected("mse", store.draws(row), store.draws(row, weight=1)))


def test_a_name_that_one_entry_sweeps_picks_that_entry(grown):
    table = grown[0].summary("mean", versus="width == 1 and weight == 1")
    assert set(table["estimator"]) == {"centre", "fragile", "single"}


@pytest.mark.parametrize("measure", ["mse", "median_ae", "width"])
def test_a_ratio_is_of_the_replications_that_both_have(grown, measure):
    results, store = grown
    table = results.summary(measure, versus="single", ratio=True, where="estimator == 'centre'")
    for row in table.to_dict("records"):
        theirs = store.draws(row, "single")
        mine = {k: v + 0 * theirs["value"] if v.ndim else v for k, v in store.draws(row).items()}
        assert row["value"] == pytest.approx(
            expected(measure, mine)[0] / expected(measure, theirs)[0]
        )
    assert "Paired ratios to single." in results.summary(
        versus="single", ratio=True, format="table"
    )


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"versus": "weight == 1"}, "is met by centre and fragile"),
        ({"versus": "weight == 7"}, "no estimator meets"),
        ({"versus": "scale == 1"}, "compared within a scenario"),
        ({"versus": "width == 1"}, "several values of weight"),
        ({"versus": "width = 1"}, "cannot be read"),
        ({"ratio": True}, "--ratio needs --versus"),
        ({"nominal": 95}, "such as 0.95"),
    ],
)
def test_refusals(grown, options, message):
    with pytest.raises(InputError, match=message):
        grown[0].summary("bias", **options)


def interval(x, *, z: float = 1.96, level: float = 0.95):
    se = z / 1.96 / np.sqrt(len(x))
    limits = {"mean_lower": x.mean() - 1.96 * se, "mean_upper": x.mean() + 1.96 * se}
    return {"mean": x.mean(), "mean_se": se, **limits}


@pytest.fixture(scope="module")
def intervals(tmp_path_factory):
    sweep = {"z": [0.1, 0.67, 1.28, 1.96, 9]}
    estimators = {
        "usual": {"use": interval, "sweep": sweep},
        "half": {"use": interval, "sweep": sweep, "with": {"level": 0.5}},
    }
    study = models.study(estimators, 200, normal={"use": "basics.iid"})
    return ruinlab.run(study, tmp_path_factory.mktemp("intervals") / "study.zarr")


@pytest.mark.parametrize(
    ("best", "nominal", "wanted"),
    [
        ("coverage", None, [1.96, 0.67]),
        ("coverage", 0.8, [1.28, 1.28]),
        ("coverage:debiased", None, [1.96, 0.67]),
        ("coverage:wald", 0.8, [1.96, 1.96]),
        ("se_ratio", None, [1.96, 1.96]),
    ],
)
def test_best_is_nearest_to_nominal(intervals, best, nominal, wanted):
    assert intervals.summary(best=best, nominal=nominal)["z"].tolist() == wanted
