"""The printed answer, several estimators, and the resolution that dates give."""

import io

import pandas as pd
import pytest

import ruinlab
from ruinlab._fitting.digits import supported
from tests.app.fit.own_methods import rounded
from tests.app.fit.reading import TRAPS

INF, NAN = float("inf"), float("nan")


@pytest.mark.parametrize(
    ("estimate", "companions", "cells"),
    [
        (212093.0, {"lower": 200201.0, "upper": 224729.0}, "212,000 200,000 225,000"),
        (113.603, {"lower": 113.029, "upper": INF}, "113.60 113.03 inf"),
        (0.999996, {"lower": 0.999985, "upper": 1.0}, "0.9999960 0.9999850 1.0000000"),
        (
            4.21891e-6,
            {"lower": 2.48e-7, "upper": 8.19e-6, "se": 1.755e-6},
            "4.2e-06 2.5e-07 8.2e-06 1.8e-06",
        ),
        (1760.123, {"se": 92.376}, "1,760 92"),
        (1.23456, {"pvalue": 0.012345}, "1.23 0.012"),
        (80.125, {"lower": 80.125, "upper": 80.125, "se": 0.0}, "80.125 80.125 80.125 0"),
        (2.5, {"lower": NAN, "upper": NAN}, "2.5 nan nan"),
        (INF, {"lower": 1234.5678, "upper": INF}, "inf 1,234.57 inf"),
    ],
)
def test_digits_follow_the_interval(estimate, companions, cells):
    assert supported(estimate, companions) == cells.split()


def test_the_result_comes_first_and_the_assumptions_under_it(fit, own, claims):
    result = fit(own("bounded"), claims, "--set trim=1 --format table")
    assert result.output.splitlines()[:2] == [
        "output  estimate  lower  upper",
        "mean       9,300  9,200  9,400",
    ]
    words = " ".join(result.stdout.split())
    assert words.endswith("with width = 100, trim = 1, level = 0.9 Assumes <b>nothing</b> at all.")


def test_what_a_sweep_leaves_unchanged_is_printed_once(fit, own, claims):
    steady = fit(own("bounded"), claims, "--sweep trim=1,2 --format table").stdout
    assert steady.splitlines()[1].split() == ["mean", "9,300", "9,200", "9,400"]
    varied = fit(own("bounded"), claims, "--sweep width=100,20000 --format table").stdout
    assert varied.splitlines()[2].split() == ["20,000", "9,300", "-11,000", "29,000"]


def test_several_estimators_take_the_options_that_concern_them(fit, own, claims):
    names = [own("bounded"), own("largest"), "basics.mean"]
    options = "--set k=2 --set level=0.8 --column amount"
    together = fit(",".join(names), claims, options).outputs
    assert list(together) == names
    assert together[names[1]] == fit(names[1], claims, "--set k=2").outputs
    assert together[names[2]] == fit(names[2], claims, "--set level=0.8").outputs
    table = fit(",".join(names), claims, f"{options} --format table").stdout.splitlines()
    assert [line.split()[:2] for line in table[1:3]] == [["mean", n] for n in names[::2]]
    rows = pd.read_csv(io.StringIO(fit(",".join(names), claims, f"{options} --format csv").stdout))
    assert rows.query("output == 'mean'").estimator.tolist() == names[::2]
    assert "no parameter 'kk'" in fit(",".join(names), claims, "--set kk=1", status=2).stderr
    assert "twice" in fit("basics.mean,basics.mean", claims, status=2).stderr
    warned = fit(",".join(names), claims, "--set k=22").stderr
    assert f"warning: {names[1]}: That is the smallest." in warned


@pytest.mark.parametrize(
    ("name", "options", "step"),
    [
        ("claims", "", 1),
        ("claims", "--column time=date/365.25", 1 / 365.25),
        ("claims", "--column time=date**2", 0),
        ("months", "", 30.4375),
        ("quarters", "", 91.3125),
        ("years", "", 365.25),
    ],
)
def test_dates_give_the_resolution(fit, own, name, options, step):
    outputs = fit(own("rounded"), TRAPS / f"{name}.csv", options).outputs
    assert outputs["step"] == pytest.approx(step)
    assert name == "claims" or outputs["shortest"] == step


def test_date_feeds_an_optional_time(fit, own, claims):
    assert "time is not fed. For that, give --date 1" in fit(own("echo"), claims).stderr
    assert fit(own("echo"), claims, "--date 1").outputs["days"][:2] == [0, 15]


@pytest.mark.parametrize(
    ("estimator", "options", "advice"),
    [
        ("threshold.claims_survival", "", "test the claims with solvency.checks."),
        ("threshold.claims_survival", "--date date", "test the claims with solvency.checks."),
        ("solvency.steady_capital", "", "solvency.checks, or give --date 1."),
        ("solvency.steady_capital", "--date date", None),
        ("threshold.claims_survival", "--date none", None),
    ],
)
def test_claims_whose_dates_are_not_used_draw_a_warning(fit, shipped, estimator, options, advice):
    result = fit(estimator, shipped / "claims.csv", f"--set loading=0.2 {options}")
    warned = [line for line in result.stderr.splitlines() if "has not used" in line]
    assert [line.startswith("warning") and line.endswith(advice) for line in warned] == (
        [True] if advice else []
    )
    assert result.outputs["capital"] == pytest.approx(212_093, rel=0.02)


@pytest.mark.parametrize(
    ("header", "row", "warns"),
    [
        ("amount", "", False),
        ("amount,occurred,paid", ",2020-01-31,2020-03-31", True),
        ("claims,time", ",3.5", True),
    ],
)
def test_dates_count_even_if_they_do_not_order_the_rows(fit, tmp_path, header, row, warns):
    path = tmp_path / "claims.csv"
    path.write_text("\n".join([header, *(f"{100 + i}.5{row}" for i in range(50))]))
    result = fit("threshold.claims_survival", path, "--set loading=0.2")
    assert ("has not used" in result.stderr) == warns


def test_a_finer_resolution_draws_a_warning(fit, own):
    finer = fit(own("rounded"), TRAPS / "months.csv", "--set resolution=1")
    assert finer.outputs["step"] == 1
    assert "warning: resolution is 1, but the dates are rounded to months" in finer.stderr
    assert "warning" not in fit(own("rounded"), TRAPS / "months.csv", "--set resolution=30").stderr
    assert "takes no resolution" in fit(own("days"), TRAPS / "months.csv").stderr


def test_monthly_dates_show_no_false_regimes(fit):
    assert fit("mmpp.select", TRAPS / "months.csv", "--set max_states=2").outputs["states"] == 1


def test_the_resolution_from_python():
    month_ends = pd.date_range("2020-01-01", periods=9, freq="ME")
    assert ruinlab.fit(rounded, time=month_ends).step == 30.4375
    assert ruinlab.fit(rounded, time=pd.date_range("2020", periods=9, freq="7h")).step == 0
    with pytest.warns(UserWarning, match="rounded to months"):
        ruinlab.fit(rounded, time=month_ends, resolution=1)
