"""`--score`, and a user's function as a measure."""

from pathlib import Path

import numpy as np
import pytest

import ruinlab
from ruinlab_core import InputError
from tests.support import models
from tests.support.plain_measures import assert_row, expected


def test_a_score_is_an_output_and_nan_is_its_failure(grown):
    results, store = grown
    score = "close=abs(centre - true_centre) < 0.3 * scale * weight"
    table = results.summary("mean", "close", score=score)
    assert set(table["estimator"]) == {"centre", "fragile"}
    for row in table.to_dict("records"):
        draws = store.draws(row | {"output": "centre"})
        close = abs(draws["value"] - draws["truth"]) < 0.3 * row["scale"] * row["weight"]
        assert_row(row, *expected("mean", draws | {"value": close + 0 * draws["value"]}))
    assert table["failed"].max() > 10


@pytest.mark.parametrize(
    ("formula", "plain"),
    [
        ("max(abs(tail - true_tail))", lambda d: abs(d["value"] - d["truth"]).max(axis=1)),
        ("sum(tail * grid) - tail[0]", lambda d: d["value"] @ [0.5, 2, 1, 4] - d["value"][:, 0]),
        (
            "tail[-1] > mean(true_tail) / 4",
            lambda d: (d["value"][:, 3] > d["truth"].mean() / 4) + 0 * d["value"][:, 3],
        ),
    ],
)
def test_sums_and_elements_are_of_one_call(curves, formula, plain):
    results, store = curves
    table = results.summary("sd", "s", score={"s": formula}, where="estimator == 'tail'")
    assert len(table) == 4
    for row in table.to_dict("records"):
        draws = store.draws(row | {"output": "tail"})
        assert_row(row, *expected("sd", draws | {"value": plain(draws)}))


def test_a_score_of_an_array_has_its_elements(curves):
    options = {"where": "estimator == 'from_zero'", "over": "none"}
    scored = curves[0].summary("mean", "gap", score="gap=tail - true_tail", **options)
    bias = curves[0].summary("bias", **options)
    columns = ["grid", "value", "mcse", "used", "failed"]
    np.testing.assert_allclose(scored[columns], bias[columns])


def test_scores_may_be_limits_and_use_each_other(tmp_path):
    study = models.study({"few": {"use": models.first_few}})
    results = ruinlab.run(study, tmp_path / "study.zarr")
    scores = ["centre_lower=centre - scale", "centre_upper=centre_lower + 2 * scale"]
    data = results["few"].sortby("simulator.scale", ascending=False)
    covered = abs(data["centre"] - data["true_centre"]) <= data["scale"]
    found = results.summary("coverage", score=scores)["value"]
    np.testing.assert_allclose(found, covered.mean("replication"))


@pytest.mark.parametrize(
    ("score", "message"),
    [
        ("tail > 0", "needs a name"),
        ("tail == 0", "needs a name"),
        ("s=tial > 0", "Did you mean 'tail'"),
        ("tail=2 * tail", "has the name of an output"),
        ("value=tail", "ruinlab uses itself"),
        ("s=tail[9]", "has no element tail\\[9\\]"),
        ("s=tail + height", "no estimator has beside"),
        ("s='high'", "must give numbers"),
        (["s=tail", "s=2 * tail"], "two scores named"),
    ],
)
def test_refused_scores(curves, score, message):
    with pytest.raises(InputError, match=message):
        curves[0].summary(score=score)


def own_mse(centre, true_centre, power=2):
    centre -= true_centre  # must not harm the next resample
    return np.mean(centre**power)


@pytest.mark.parametrize("options", [{}, {"versus": "single"}, {"versus": "single", "ratio": True}])
def test_a_function_agrees_with_the_measure_that_it_copies(grown, options):
    table = grown[0].summary([own_mse, "mse"], where="scale == 1 and weight == 0.8", **options)
    own, built_in = (table[table["measure"] == name] for name in ("own_mse", "mse"))
    assert len(own) == 6
    columns = ["value", "used", "failed"]
    np.testing.assert_allclose(own[columns], built_in[columns])
    assert np.median(own["mcse"].to_numpy() / built_in["mcse"]) == pytest.approx(1, abs=0.15)


def test_a_function_in_a_file_gives_the_same_error_whatever_is_asked(grown, cli):
    Path("my.py").write_text("def top(centre):\n    return centre.max()\n")
    results, store = grown
    whole = results.summary("my.py:top", where="estimator == 'single'")
    assert whole["value"].tolist() == [
        np.nanmax(store.draws(r)["value"]) for _, r in whole.iterrows()
    ]
    one = results.summary("my.py:top", where="estimator == 'single' and scale == 3")
    assert one["mcse"].tolist() == whole.loc[whole["scale"] == 3, "mcse"].tolist()


@pytest.mark.parametrize(
    ("measure", "message"),
    [
        (lambda center: 1, "named as its arguments: center"),
        (lambda: 1, "no output has the measure"),
        (lambda centre: centre, "Return one number"),
        (lambda centre: None, "Return one number"),
        (lambda centre: centre[0, 0], "fails: IndexError"),
        ([lambda centre: 1, lambda centre: 2], "two measures are named"),
        ("nowhere.py:f", "there is no file"),
    ],
)
def test_refused_functions(grown, measure, message):
    with pytest.raises(InputError, match=message):
        grown[0].summary(measure)
