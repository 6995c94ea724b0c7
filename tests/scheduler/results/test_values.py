"""Every measure and paired difference of a store against plain NumPy."""

import tracemalloc

import numpy as np
import pytest

import ruinlab
from ruinlab_core import InputError
from ruinlab_scheduler.results import reduction
from tests.scheduler.results.conftest import run_in_chunks
from tests.support import models
from tests.support import plain_measures as plain
from tests.support.plain_measures import TAKEN, assert_row, expected

AVERAGED = ["bias", "rmse", "mae", "median_ae", "coverage", "width"]


def rows_of(table, count):
    assert len(table) == count
    return table.to_dict("records")


def test_the_stores_are_chunked_both_ways(grown, request):
    height, width, *_ = grown[1].group("fragile")["centre"].encoding["chunks"]
    assert width < 50 if "long" in request.node.name else height > 1


def test_each_measure(grown):
    results, store = grown
    table = results.summary(list(TAKEN))
    for row in rows_of(table, 4 * ((6 + 3 + 1) * len(TAKEN) + 2 * 11)):
        assert_row(row, *expected(row["measure"], store.draws(row)))
    assert table["failed"].max() > 10
    assert set(table["used"] + table["failed"]) == {50, 23}
    assert not table.attrs["partial"]


def test_rows_follow_the_present_study(grown):
    table = grown[0].summary("mean")
    assert list(table.columns) == [
        *("scenario", "simulator", "n", "scale", "estimator", "weight", "width", "p", "output"),
        *("measure", "value", "mcse", "used", "failed"),
    ]
    assert table.drop_duplicates("scenario")["scale"].tolist() == [2, 1, 3, 1]
    assert table["estimator"].unique().tolist() == ["centre", "fragile", "single", "percentile"]
    assert table[["weight", "width"]].head(4).to_numpy().tolist() == [
        [1.2, 2], [1.2, 1], [0.8, 2], [0.8, 1]
    ]  # fmt: skip


def test_quantiles_taken_a_few_columns_at_a_time(grown, monkeypatch):
    whole = grown[0].summary("median", versus="single")
    monkeypatch.setattr(reduction, "_HELD_BYTES", 3000)
    assert grown[0].summary("median", versus="single").equals(whole)


def test_differences_are_paired_on_shared_swept_values(grown):
    results, store = grown
    table = results.summary(list(TAKEN), versus="fragile", where="estimator == 'centre'")
    for row in rows_of(table, 4 * 6 * len(TAKEN)):
        assert_row(row, *expected(row["measure"], store.draws(row), store.draws(row, "fragile")))


def test_differences_at_each_ones_best(grown):
    results, store = grown
    every = results.summary("mae", where="estimator == 'fragile'")
    best = every.loc[every.groupby("scenario")["value"].idxmin()].set_index("scenario")["weight"]
    table = results.summary(["mae", "sd"], best="mae", versus="fragile")
    for row in rows_of(table, 4 * 2 * 2):
        theirs = store.draws(row, "fragile", weight=best[row["scenario"]])
        assert_row(row, *expected(row["measure"], store.draws(row), theirs))


def test_a_condition_chooses_the_references_value(grown):
    results, store = grown
    where = "estimator == 'single' or weight == 0.8 and estimator == 'fragile'"
    for row in rows_of(results.summary("bias", versus="fragile", where=where), 4):
        theirs = store.draws(row, "fragile", weight=0.8)
        assert_row(row, *expected("bias", store.draws(row), theirs))


@pytest.mark.parametrize(
    ("versus", "message"),
    [
        ("fragile", "fragile has several values of weight to compare single with. Add --best"),
        ("percentile", "no other estimator has an output to compare"),
        ("gone", "the study has no estimator 'gone'"),
    ],
)
def test_impossible_comparisons(grown, versus, message):
    with pytest.raises(InputError, match=message):
        grown[0].summary("bias", versus=versus)


def test_curves_are_averaged_within_replications(curves):
    results, store = curves
    table = results.summary(AVERAGED, where="estimator == 'tail'")
    assert "grid" not in table or table["grid"].isna().all()
    for row in rows_of(table, 2 * 2 * len(AVERAGED)):
        reduced = expected(row["measure"], store.draws(row), reduce=lambda q: q.mean(axis=1))
        assert_row(row, *reduced)


def test_curves_are_paired_only_on_one_grid(curves):
    results, store = curves
    for row in rows_of(results.summary("rmse", versus="same_grid"), 2 * 2):
        pair = store.draws(row), store.draws(row, "same_grid")
        assert_row(row, *expected("rmse", *pair, reduce=lambda q: q.mean(axis=1)))


def test_curves_point_by_point(curves):
    results, store = curves
    table = results.summary(["mean", "mae"], over="none", where="estimator == 'tail'")
    for row in rows_of(table, 2 * 2 * 2 * 4):
        place = [0.5, 2, 1, 4].index(row["grid"])
        assert_row(row, *expected(row["measure"], store.draws(row), reduce=lambda q: q[:, place]))  # noqa: B023
    assert set(table.loc[table["failed"] > 0, "grid"]) == {4}


@pytest.mark.parametrize(
    ("label", "integral"),
    [
        ("same_grid", lambda q: np.trapezoid(q[:, [0, 2, 1, 3]], [0.5, 1, 2, 4])),
        ("plane", lambda q: np.trapezoid(np.trapezoid(q.reshape(-1, 3, 2), [1, 2]), [0, 1, 3])),
        ("line", lambda q: np.trapezoid(q, [0, 1, 3])),
    ],
)
def test_mise_is_the_trapezoid_rule(curves, label, integral):
    results, store = curves
    for row in rows_of(results.summary("mise", where=f"estimator == '{label}'"), 2):
        draws = store.draws(row)
        values = integral((draws["value"] - draws["truth"]) ** 2)
        assert_row(row, *expected("mean", draws | {"value": values}))


def test_scattered_points_have_no_mise(curves):
    table = curves[0].summary(where="estimator == 'scattered'")
    assert set(table["measure"]) == {"bias", "rmse", "mae"}


def test_points_without_a_truth_are_left_out(curves):
    results, store = curves
    for row in rows_of(results.summary("mae", where="estimator == 'from_zero'"), 2):
        assert_row(row, *expected("mae", store.draws(row), reduce=lambda q: q[:, 1:].mean(axis=1)))
    pointwise = results.summary("mae", over="none", where="estimator == 'from_zero'")
    assert set(pointwise["grid"]) == {1, 2}


def test_infinity_is_a_value(tmp_path):
    study = models.study({"wild": {"use": models.unbounded}}, one={"use": models.Skewed})
    results = run_in_chunks(study, tmp_path / "study.zarr", 128)
    table = results.summary(["mean", "rmse", "sd", "median", "coverage", "width", "quantile:0.99"])
    draws = plain.Store(tmp_path / "study.zarr").draws(table.iloc[0])
    covered = np.mean((draws["lower"] <= 1) & (draws["upper"] >= 1))
    wanted = [np.inf, np.inf, np.nan, np.median(draws["value"]), covered, np.inf, np.inf]
    np.testing.assert_allclose(table["value"], wanted)
    assert table["mcse"].isna().tolist() == [True, True, True, False, False, True, True]
    assert set(table["used"]) == {40}


def test_scenarios_without_a_truth_have_no_errors(tmp_path):
    simulators = {"known": {"use": models.Skewed}, "unknown": {"use": models.Unknown}}
    study = models.study({"centre": {"use": models.centre}}, 5, **simulators)
    table = ruinlab.run(study, tmp_path / "study.zarr").summary()
    measures = table.groupby("simulator")["measure"].agg(set)
    assert measures["known"] - measures["unknown"] == {"bias", "rmse", "mae", "coverage"}


def test_memory_does_not_grow_with_replications(tmp_path, monkeypatch):
    # The cache of chunks is scaled down with the chunks.
    monkeypatch.setattr("ruinlab_scheduler.store.cache._MOST_BYTES", 2**16)
    sweep = {"p": {"from": 0.01, "to": 0.99, "count": 200}}
    estimators, peaks = {"percentile": {"use": models.percentile, "sweep": sweep}}, []
    for count in (100, 600):
        study = models.study(estimators, count, one={"use": models.Skewed})
        run_in_chunks(study, store := tmp_path / f"{count}.zarr", 2**14)
        # Python's own table of interned names may double during any one turn.
        peaks.append(min(peak_of_summary(store) for _ in range(2)))
    assert peaks[1] - peaks[0] < 8 * 200 * 500 / 10


def peak_of_summary(store):
    results = ruinlab.load(store)
    tracemalloc.start()
    results.summary("rmse")
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak
