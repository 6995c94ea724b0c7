from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import ruinlab
from ruinlab_core import InputError
from ruinlab_core.calling.calls import Call
from ruinlab_core.calling.scenarios import Scenario
from ruinlab_core.calling.scores import Score
from ruinlab_core.loading.components import find_component
from ruinlab_core.loading.signatures import estimator_signature
from tests.support.plain import mmpp as baseline
from tests.support.reference import reference

FIXED = reference("mmpp")["fixed"]
UNMARKED, EXTRAS, MARKED = FIXED["unmarked"], FIXED["unmarked_extras"], FIXED["marked"]

pytestmark = pytest.mark.filterwarnings(
    "error", "ignore:There are too few switches", "ignore:The events have a trend"
)


def assert_close(obtained, expected, **tolerances):
    np.testing.assert_allclose(obtained, np.array(expected, dtype=float), **tolerances)


def losses(public_file, name):
    table = pd.read_csv(public_file(f"data/{name}.csv"), parse_dates=["date"])
    return table.assign(day=(table.date - table.date[0]).dt.days)


@pytest.mark.parametrize("initial", ["free", "stationary"])
def test_times_alone(initial):
    fit, expected = (
        ruinlab.fit("mmpp.em", time=UNMARKED["time"], initial=initial),
        UNMARKED[initial],
    )
    tolerance = UNMARKED["tolerance"]
    assert_close(fit.log_likelihood, expected["log_likelihood"], atol=tolerance["log_likelihood"])
    for output in ("intensity", "generator", "initial_law"):
        assert_close(fit[output], expected[output], rtol=tolerance["rates_relative"], atol=1e-12)
    assert fit.converged == 1
    assert not {"shock_probability", "shape", "pattern"} & set(fit.variables)


def test_intervals_criterion_and_path():
    fit = ruinlab.fit("mmpp.em", time=UNMARKED["time"])
    for output in set(EXTRAS) - {"how", "one_state", "tolerance_relative"}:
        assert_close(fit[output], EXTRAS[output], rtol=EXTRAS["tolerance_relative"])


def test_one_state():
    fit = ruinlab.fit("mmpp.em", time=UNMARKED["time"], states=1, level=0.9)
    for output, expected in EXTRAS["one_state"].items():
        assert_close(fit[output], expected, rtol=1e-9)
    assert fit.generator.values.tolist() == [[0]]
    assert_close(fit.intensity_upper / fit.intensity, np.exp(1.6448536 / np.sqrt(79)), rtol=1e-6)


def test_claims_in_two_lines():
    with pytest.warns(UserWarning, match="shape ends on its bound 0.001"):
        fit = ruinlab.fit("mmpp.em", time=MARKED["time"], claims=MARKED["claims"])
    tolerance, expected = MARKED["tolerance"], dict(MARKED["expected"])
    for output in ("log_likelihood", "bic"):
        assert_close(fit[output], expected.pop(output), atol=tolerance["log_likelihood"], rtol=0)
    for output, values in expected.items():
        assert_close(
            fit[output],
            values,
            rtol=tolerance["others_relative"],
            atol=tolerance["others_absolute"],
        )
    assert fit.scale.dims == ("state", "pattern", "line")
    assert fit.state_probability.dims == ("observation", "state")
    assert (fit.pattern.values.tolist(), fit.line.values.tolist()) == ([0, 1, 2, 3], [1, 2])


@pytest.mark.parametrize("recursion", [baseline.looped, baseline.scanned])
def test_a_whole_fit_matches_numpy(recursion):
    time, claims = np.array(MARKED["time"]), np.array(MARKED["claims"])
    with pytest.warns(UserWarning, match="bound"):
        fit = ruinlab.fit("mmpp.em", time=time, claims=claims)
    for output, expected in baseline.em(time, claims, 2, recursion).items():
        assert_close(fit[output], expected, rtol=1e-4)


def test_select_compares_the_fits_of_em():
    choice = ruinlab.fit("mmpp.select", time=UNMARKED["time"], max_states=3)
    one_state = np.log(79) - 2 * EXTRAS["one_state"]["log_likelihood"]
    assert choice.states == 2
    assert_close(choice.bic.sel(candidate=[1, 2]), [one_state, EXTRAS["bic"]], rtol=1e-7)


def test_the_score_reads_the_column_state_and_not_the_coordinate():
    estimator = find_component("estimator", "mmpp.em")
    call = Call(estimator, estimator_signature(estimator), {})
    scenario = Scenario.of(find_component("simulator", "mmpp.events"), {})
    sample = {"time": np.array(UNMARKED["time"]), "state": np.ones(80)}
    score = Score.read("share", "mmpp.decoded_share", Path())
    share = score.of(call, call(sample, None), sample, scenario)
    assert share == EXTRAS["decoded_state"].count(1) / 80


def test_danish_fire_changes_regime_in_may_1984(public_file):
    fires = losses(public_file, "danish_fire")
    with pytest.warns(UserWarning, match="have a trend"):
        fit = ruinlab.fit("mmpp.em", time=fires.day, claims=fires.total, resolution=1)
    assert_close(fit.intensity, [0.452, 0.597], atol=5e-4)
    (switch,) = np.flatnonzero(np.diff(fit.decoded_state))
    assert f"{fires.date[switch + 1]:%Y-%m}" == "1984-05"
    choice = ruinlab.fit(
        "mmpp.select", time=fires.day, claims=fires.total, resolution=1, max_states=2
    )
    assert_close(choice.bic, [13_720, 13_670], atol=0.5)


def test_danish_times_need_the_start_by_period(public_file):
    fit = ruinlab.fit("mmpp.em", time=losses(public_file, "danish_fire").day, resolution=1)
    assert_close(fit.bic, 7000.5, atol=0.05)
    assert_close(fit.intensity, [0.455, 0.604], atol=5e-4)


@pytest.mark.parametrize("claims", [None, "total"])
def test_danish_dates_need_a_resolution(public_file, claims):
    fires = losses(public_file, "danish_fire")
    with pytest.raises(InputError, match="Set resolution"):
        ruinlab.fit("mmpp.em", time=fires.day, claims=fires.get(claims))


def test_italian_motor_has_one_state_and_no_heavy_tail(public_file):
    motor = losses(public_file, "italian_motor_large")
    given = {"time": motor.day, "claims": motor.amount, "resolution": 1}
    assert ruinlab.fit("mmpp.select", **given, max_states=2).states == 1
    with pytest.warns(UserWarning, match="shape ends on its bound 0.001"):
        assert_close(ruinlab.fit("mmpp.em", **given, states=1).shape, [[np.nan, 0.001]])


def test_danish_fires_hit_all_three_lines_more_often_from_1985(public_file):
    fires = losses(public_file, "danish_fire")
    given = {"time": fires.day, "claims": fires[["building", "contents", "profits"]]}
    choice = ruinlab.fit("mmpp.select", **given, resolution=1, severity="none", max_states=3)
    assert_close(choice.bic, [12_786, 12_737, 12_780], atol=0.5)
    with pytest.warns(UserWarning, match="have a trend"):
        fit = ruinlab.fit("mmpp.em", **given, resolution=1, severity="none")
    assert_close(fit.intensity, [0.45, 0.61], atol=0.005)
    shares = [[0.27, 0.06, 0.50, 0.01, 0.02, 0.15], [0.19, 0.03, 0.43, 0.01, 0.05, 0.29]]
    assert_close(fit.shock_probability.sel(pattern=[1, 2, 3, 5, 6, 7]), shares, atol=0.006)
    (switch,) = np.flatnonzero(np.diff(fit.decoded_state))
    assert f"{fires.date[switch + 1]:%Y-%m}" == "1984-12"

    steady = ruinlab.fit("mmpp.em", **given, resolution=1, states=1)
    assert_close(steady.shape.sel(state=1, pattern=[1, 3, 7]), [0.32, 0.26, 0.54], atol=0.005)
    with pytest.warns(UserWarning, match="kinds of events|A shape ends|fewer than 5") as caught:
        ruinlab.fit("mmpp.em", **given, resolution=1)
    assert "kinds of events" in str(caught[0].message)
