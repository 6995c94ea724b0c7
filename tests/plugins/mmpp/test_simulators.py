import numpy as np
import pytest
from scipy import stats

import ruinlab
from ruinlab_core import InputError, Law
from ruinlab_mmpp.simulators import Events, Shock, Shocks
from tests.support.reference import reference

THREE = {"generator": [[-1, 1, 0], [8 / 3, -4, 4 / 3], [0, 12, -12]], "intensity": [20, 200, 1000]}
# The chain spends (72, 27, 3)/102 of its time in the three states.
AT_EVENTS = np.array([72 * 20, 27 * 200, 3 * 1000]) / 9840
RECORD = {"state": 1, "lines": [1], "probability": 0.6, "location": [1], "scale": [1], "shape": 1}
WITH_LAW = {"state": 1, "lines": [1], "probability": 1, "law": {"law": "gamma", "a": 2}}


def test_events_come_at_the_stationary_rate():
    sample = ruinlab.simulate("mmpp.events", n=2_000_000, **THREE)
    assert sample["time"][0] == 0
    assert np.diff(sample["time"]).min() >= 0
    assert 2_000_000 / sample["time"][-1] == pytest.approx(9840 / 102, rel=0.03)
    np.testing.assert_allclose(np.bincount(sample["state"])[1:] / 2e6, AT_EVENTS, atol=0.015)


def test_the_first_two_events_follow_their_joint_law():
    generator, intensity = np.array([[-1.0, 1], [4, -4]]), np.array([1.0, 6])
    rng, simulator = np.random.default_rng(0), Events(2, generator.tolist(), intensity.tolist())
    pairs = np.array([simulator.draw(rng)["state"] - 1 for _ in range(5000)])
    following = np.linalg.inv(np.diag(intensity) - generator) * intensity
    expected = 5000 * np.array([[0.4], [0.6]]) * following
    assert stats.chisquare(np.bincount(pairs @ [2, 1]), expected.ravel()).pvalue > 0.001


def test_a_silent_state_has_no_events():
    assert set(ruinlab.simulate("mmpp.events", intensity=[0, 5])["state"]) == {2}


def test_claims_follow_the_true_values():
    sample, truth = ruinlab.simulate("mmpp.shocks", n=100_000), Shocks()
    patterns = (sample["claims"] > 0) @ [1, 2, 4]
    for state in (0, 1):
        inside = sample["state"] == state + 1
        shares = np.bincount(patterns[inside], minlength=8) / inside.sum()
        np.testing.assert_allclose(shares, truth.true_shock_probability()[state], atol=0.012)
    for state, pattern, line in np.argwhere(np.isfinite(truth.true_scale())):
        amounts = sample["claims"][(sample["state"] == state + 1) & (patterns == pattern), line]
        law = stats.genpareto(
            truth.true_shape()[state, pattern],
            truth.true_location()[pattern, line],
            truth.true_scale()[state, pattern, line],
        )
        assert stats.kstest(amounts, law.cdf).pvalue > 1e-4
    both_large = (sample["claims"][patterns == 3, :2] > [18, 13]).all(axis=1)
    assert both_large.mean() == pytest.approx(1 / 4, abs=0.015)


def test_the_defaults_are_the_two_state_study():
    study = ruinlab.simulate("mmpp.shocks", **reference("mmpp")["thesis"]["two"]["model"])
    np.testing.assert_equal(study, ruinlab.simulate("mmpp.shocks"))


def test_a_law_has_no_true_severity_and_leftovers_have_no_claim():
    simulator = Shocks(20_000, shocks=(Shock(2, (2,), 0.25, law=Law("gamma", a=2, scale=0.5)),))
    amounts = simulator.draw(np.random.default_rng(0))["claims"][:, 1]
    assert stats.kstest(amounts[amounts > 0], stats.gamma(2, scale=0.5).cdf).pvalue > 0.001
    assert simulator.true_shock_probability().tolist() == [[1, 0, 0, 0], [0.75, 0, 0.25, 0]]
    for truth in (simulator.true_location(), simulator.true_scale(), simulator.true_shape()):
        assert np.isnan(truth).all()


def test_states_that_disagree_have_no_true_location():
    shocks = tuple(Shock(state, (1,), 1, (state,), (1,), 1) for state in (1, 2))
    assert np.isnan(Shocks(shocks=shocks).true_location()).all()


def test_a_fit_with_other_states_has_no_true_values():
    simulator = Shocks()
    assert simulator.true_states() == 2
    assert simulator.true_generator(2).tolist() == [[-1, 1], [4, -4]]
    np.testing.assert_array_equal(simulator.true_generator(3), np.full((3, 3), np.nan), strict=True)
    np.testing.assert_array_equal(simulator.true_scale(1), np.full((1, 8, 3), np.nan), strict=True)


@pytest.mark.parametrize(
    ("parameter", "value", "complaint"),
    [
        ("generator", [[1, -1], [4, -4]], "negative rate"),
        ("generator", [[-1, 1], [4, -3]], "row 2 adds up to 1"),
        ("generator", [[-1, 1], [0, 0]], "from state 2 to state 1"),
        ("generator", [[-1, 1], [0]], "square"),
        ("generator", [[-np.inf, np.inf], [1, -1]], "finite"),
        ("generator", [], "square"),
        ("intensity", [-1, 2], "greater than or equal to 0"),
        ("intensity", [0, 0], "all zero"),
        ("intensity", [2, 1], "must not decrease"),
        ("intensity", [1, 2, 3], "has 3 values"),
        ("shocks", [], "empty"),
        ("shocks", [RECORD, {**RECORD, "lines": [2]}], "add up to 1.2 in state 1"),
        ("shocks", [{**RECORD, "probability": 0.1}] * 2, "repeats"),
        ("shocks", [{**RECORD, "state": 3}], "only 2"),
        ("shocks", [{**RECORD, "lines": [7]}], "less than or equal to 6"),
        ("shocks", [{**RECORD, "lines": [1, 1]}], "none twice"),
        ("shocks", [{**RECORD, "lines": [1, 2]}], "for each of its lines"),
        ("shocks", [{**RECORD, "shape": None}], "or else a law"),
        ("shocks", [{**WITH_LAW, "shape": 1}], "no location, scale or shape"),
        ("shocks", [{**WITH_LAW, "lines": [1, 2]}], "one line"),
        ("shocks", [{**WITH_LAW, "law": {"law": "norm"}}], "negative values"),
    ],
)
def test_a_bad_parameter_is_named(parameter, value, complaint):
    with pytest.raises(InputError, match=f"^{parameter}.*{complaint}"):
        ruinlab.simulate("mmpp.shocks", **{parameter: value})
