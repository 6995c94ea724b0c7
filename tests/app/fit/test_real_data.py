"""Each model on public data, from the command line."""

import csv

import numpy as np
import pytest
from pytest import approx  # noqa: PT013


@pytest.fixture
def danish(public_file):
    return public_file("data/danish_fire.csv")


@pytest.fixture
def italian(public_file):
    return public_file("data/italian_motor_large.csv")


def test_capital_from_a_monthly_premium(fit, italian):
    result = fit("adjustment.ratio", italian, '--per month --column "x=amount - 3e6"')
    assert round(result.outputs["capital"] / 1e6, 1) == 26.8
    assert "186 months, 24 of them empty" in result.stderr


def test_adjustment_coefficients(fit, danish, italian):
    heavy = fit("adjustment.ratio", danish, '--per month --column "x=total - 1.2 * mean(total)"')
    assert (f"{heavy.outputs['coefficient']:.3g}", round(heavy.outputs["capital"])) == (
        "0.00916",
        503,
    )
    assert "warning: The largest losses look heavy-tailed" in heavy.stderr
    light = fit("adjustment.ratio", italian, '--per month --column "x=amount - 1.2 * mean(amount)"')
    assert f"{light.outputs['coefficient']:.2e}" == "1.70e-07"
    assert round(light.outputs["capital"] / 1e6, 1) == 27.0
    assert "warning" not in light.stderr


def test_decompounding_weekly_italian_totals(fit, italian):
    result = fit("decompounding.density", italian, "--per week")
    outputs = result.outputs
    assert round(outputs["rate_used"], 2) == 0.53
    assert outputs["grid"][np.argmax(outputs["density"])] == approx(750_000, rel=0.05)
    assert "warning" not in result.stderr


@pytest.mark.parametrize(("per", "mass", "warns"), [("week", 0.18, True), ("day", 0.55, False)])
def test_decompounding_danish_totals(fit, danish, per, mass, warns):
    options = f"--per {per} --column sums=total --set grid={{from:1,to:2,count:41}} --set level=0"
    result = fit("decompounding.density", danish, options)
    assert np.trapezoid(result.outputs["density"], result.outputs["grid"]) == approx(
        mass, abs=0.005
    )
    assert result.outputs["winding"] == 0
    assert ("shorter period" in result.stderr) == warns
    assert not warns or round(result.outputs["rate_used"], 1) == 3.4


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        *[("maximum", "115.17"), ("exp_moments", "117.30"), ("moments", "117.72")],
        *[("pwm", "130.8"), ("gpd", "137.3"), ("ev_moment", "153.4"), ("interval", "115.17")],
    ],
)
def test_the_endpoint_of_dutch_women(fit, public_file, name, expected):
    options = """--where "sex == 'F'" --column "x=age_days / 365.25" """
    result = fit(f"endpoint.{name}", public_file("data/dutch_lifespans.csv"), options)
    output = "endpoint_lower" if name == "interval" else "endpoint"
    assert f"{result.outputs[output]:.{len(expected) - 4}f}" == expected
    assert "14,632 of 18,012 rows" in result.stderr
    if name == "interval":
        assert result.outputs["endpoint_upper"] == "Infinity"
        assert "warning: These data cannot exclude an unbounded tail" in result.stderr


def test_the_bootstrap_of_an_endpoint_starts_below_an_observed_age(fit, public_file):
    options = """--where "sex == 'F'" --column "x=age_days / 365.25" --bootstrap 200"""
    result = fit("endpoint.exp_moments", public_file("data/dutch_lifespans.csv"), options)
    assert result.outputs["endpoint_bootstrap_lower"] < 115.17


def test_the_frontier_of_post_offices(fit, public_file):
    path, options = public_file("data/post_offices.csv"), "--column x=labour --column y=mail_volume"
    free = fit("frontier.two_stage", path, options).outputs
    curve = dict(zip(np.round(free["grid"]), free["frontier"], strict=True))
    assert (round(curve[1255]), round(curve[1847])) == (11820, 4995)
    rising = fit("frontier.two_stage", path, f"{options} --set monotone=true").outputs
    expected = np.fmax.accumulate(np.array(free["frontier"], float))
    np.testing.assert_array_equal(np.array(rising["frontier"], float), expected)


def test_tied_dates_need_a_resolution(fit, danish):
    assert "resolution" in fit("mmpp.em", danish, "--set resolution=0", status=2).stderr
    skipping = fit("mmpp.select", danish, "--set max_states=3 --set resolution=0")
    assert skipping.stderr.count("states is skipped") == 2


def test_danish_regimes(fit, danish):
    options = "--set resolution=1 --column claims=total"
    outputs = fit("mmpp.em", danish, options).outputs
    assert np.round(outputs["intensity"], 3).tolist() == [0.452, 0.597]
    [switch] = np.flatnonzero(np.diff(outputs["decoded_state"])) + 1
    assert list(csv.DictReader(danish.read_text().splitlines()))[switch]["date"][:7] == "1984-05"
    assert round(outputs["bic"]) == 13670
    assert round(fit("mmpp.em", danish, f"{options} --set states=1").outputs["bic"]) == 13720
    times_alone = fit("mmpp.em", danish).outputs
    assert round(times_alone["bic"], 1) == 7000.5
    assert np.round(times_alone["intensity"], 3).tolist() == [0.455, 0.604]


def test_italian_losses_have_one_regime_and_no_heavy_tail(fit, italian):
    options = "--set resolution=1 --column claims=amount"
    assert fit("mmpp.select", italian, f"{options} --set max_states=3").outputs["states"] == 1
    assert "ends on its bound 0.001" in fit("mmpp.em", italian, f"{options} --set states=1").stderr


def survival(fit, path, options):
    result = fit("threshold.claims_survival", path, f"--set loading=0.2 {options}")
    capitals = [result.outputs[f"capital{end}"] for end in ("", "_lower", "_upper")]
    return (
        [float(f"{1 - s:.2g}" if s > 0.99 else f"{1 - s:.3f}") for s in result.outputs["survival"]],
        capitals,
        result.stderr,
    )


def test_danish_capital(fit, danish):
    ruin, capitals, notes = survival(fit, danish, "--column total --set grid=[10,100,500]")
    assert (ruin, capitals) == ([0.584, 0.211, 0.0064], approx([452, 242, 848], rel=0.01))
    assert "warning" in notes
    assert survival(fit, danish, '--column total --where "total < 263"')[1][0] == approx(
        272, rel=0.01
    )
    # The published Pareto tail, which starts at 10 exactly, gives a capital of about 1,500.
    tailed, lower, upper = survival(fit, danish, "--column total --set tail=pareto")[1]
    assert tailed > capitals[2]
    assert lower < 1500 < float(upper)


def test_italian_capital(fit, italian):
    ruin, capitals, notes = survival(fit, italian, "--column amount/1e6 --set grid=[1,10,20]")
    assert (ruin, capitals) == ([0.668, 0.086, 0.0090], approx([19.55, 16.95, 22.6], rel=0.01))
    assert "heavy-tailed" in notes
    assert "has not used" in notes
    assert notes.count("warning") == 2
