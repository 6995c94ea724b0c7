from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy import integrate, special, stats

import ruinlab
from ruinlab_absorption import estimators, lattice, limits, smoothing
from ruinlab_absorption.grids import Grid
from ruinlab_absorption.simulators import Losses
from ruinlab_core import InputError
from tests.support.plain import absorption as baseline

SAMPLE = ruinlab.simulate("absorption.losses")


@pytest.mark.parametrize(
    ("shape", "pace", "tolerance"),
    [
        (11, 1, 5e-5),
        (1.5, 1, 5e-5),
        (11, 0.3, 5e-4),
        (11, 10.5, 1e-4),
        (200, 150, 1e-4),
        (2200, 1100, 1e-4),
    ],
)
def test_the_lattice_matches_the_closed_form(shape, pace, tolerance):
    step, x = lattice.spacing(1 / shape, 100), 1 + np.geomspace(0.01, 1e9, 200)
    edges = np.arange(step / 2, 24 / shape, step)
    law = lattice.LossLaw.dense(step, -np.diff(np.exp(-shape * edges), prepend=1))
    ruin = lattice.ruin_probability(law, float(pace), pace / shape, Grid.of(x))
    np.testing.assert_allclose(ruin, special.betainc(shape - pace, pace, 1 / x), atol=tolerance)


@pytest.mark.parametrize("top", [1e9, 1e99])
def test_a_rare_huge_loss_matches_the_classical_formula(top):
    # Far above the threshold the log of the capital drifts evenly, and these losses are constant.
    size, load, grid = 100 * np.log(10), 0.4, np.array([1e6, top])
    given = {"waiting": [size / load] * 2, "retained": [1e-100] * 2, "grid": grid}
    result = ruinlab.fit("absorption.empirical", **given, jumps=1, resamples=0)
    expected = 1 - (1 - load) * np.exp(load * np.log(grid) / size)
    np.testing.assert_allclose(result.ruin_probability, expected, atol=1e-4)


@pytest.mark.parametrize("resamples", [50, 300])
def test_intervals_match_numpy(resamples):
    given = SAMPLE | {"grid": np.linspace(1, 2, 11), "resamples": resamples}
    result = estimators.empirical(**given, rng=np.random.default_rng(1))
    for name, expected in baseline.empirical(**given, rng=np.random.default_rng(1)).items():
        np.testing.assert_allclose(getattr(result, name), expected, atol=1e-7, err_msg=name)


def test_laws_side_by_side_give_what_each_gives_alone():
    sizes, grid = np.array([0.03, 0.01, 0.002, 0, 0]), Grid.of(np.geomspace(1, 1e4, 30))
    laws = limits.drawn_laws(sizes, 0.001, 40, np.random.default_rng(2))
    loads = np.linspace(0.001, 1.1, 40)
    paces = loads / laws.mean()
    together = lattice.ruin_probability(laws, paces, loads, grid)
    for row, curve in enumerate(together):
        one = slice(row, row + 1)
        law = replace(laws, masses=laws.masses[one], tail_lengths=laws.tail_lengths[one])
        alone = lattice.ruin_probability(law, paces[one], loads[one], grid)
        np.testing.assert_allclose(curve, alone[0], atol=1e-6)


def test_a_law_that_is_all_tail_matches_the_closed_form():
    shapes, x = np.array([11, 4, 2.5]), 1 + np.geomspace(0.01, 100, 50)
    laws = lattice.LossLaw.with_tails(
        np.empty(0), np.empty((3, 0)), 0, 1 / shapes, np.ones(3), 1e-3
    )
    np.testing.assert_allclose(laws.mean(), 1 / shapes)
    ruin = lattice.ruin_probability(laws, np.full(3, 1.5), 1.5 / shapes, Grid.of(x))
    np.testing.assert_allclose(ruin, special.betainc(shapes[:, None] - 1.5, 1.5, 1 / x), atol=5e-5)


@pytest.mark.parametrize("boundary", ["none", "reflect"])
def test_a_kernel_estimate_that_reaches_zero_matches_numpy(boundary):
    given = ruinlab.simulate("absorption.losses", n=20, shape=2) | {"grid": np.array([1.1, 3, 30])}
    result = ruinlab.fit("absorption.neumann", **given, boundary=boundary, jumps=3)
    expected = baseline.neumann(**given, reflect=boundary == "reflect", jumps=3)
    np.testing.assert_allclose(result.ruin_at_jump, expected["ruin_at_jump"], atol=1e-7)


def transition(density, pace, x, y):
    """The definition, as an integral over the retained share."""

    def integrand(u):
        return density(u) * pace * ((x - 1) * u / (y - u)) ** pace / (y - u)

    top = min(y / x, 1)
    return integrate.quad(integrand, 0, top, points=top * (1 - 0.5 ** np.arange(1, 12)))[0]


PAIRS = [(1.001, 0.9), (1.001, 1.0), (1.05, 1.2), (3, 0.4), (3, 2.9), (3, 40)]


@pytest.mark.parametrize(("pace", "shapes"), [(0.2, (2, 3)), (40, (60, 1.5)), (1, (0.7, 0.8))])
def test_the_true_transition_density_matches_the_definition(pace, shapes):
    model = Losses(rate=pace, shape=shapes[0], second_shape=shapes[1])

    def density(u):
        return u ** (shapes[0] - 1) * (1 - u) ** (shapes[1] - 1) / special.beta(*shapes)

    for x, y in PAIRS:
        expected = transition(density, pace, x, y)
        assert model.true_transition_density([x], [y]).item() == pytest.approx(expected, 1e-5, 1e-8)
    at_rest = model.true_transition_density([0.5], [-1, 0.4, 0.6])
    np.testing.assert_allclose(at_rest, [[0, 2 * stats.beta.pdf(0.8, *shapes), 0]])


@pytest.mark.parametrize(("pace", "bandwidth"), [(0.2, 0.3), (40, 0.05), (1, 0.01)])
def test_the_estimated_transition_density_matches_the_definition(pace, bandwidth):
    retained = np.array([0.1, 0.8, 0.9, 0.99])

    def density(u):
        return (
            np.exp(-0.5 * ((u - retained) / bandwidth) ** 2).mean() / bandwidth / np.sqrt(2 * np.pi)
        )

    given = {"waiting": np.full(4, 1 / pace), "retained": retained, "bandwidth": bandwidth}
    for x, y in PAIRS:
        result = ruinlab.fit("absorption.transition", **given, origin=[x], target=[y])
        expected = transition(density, pace, x, y)
        assert result.transition_density.item() == pytest.approx(expected, 2e-4, 1e-5)
    outside = ruinlab.fit("absorption.transition", **given, origin=[0.5, 2], target=[-1])
    np.testing.assert_array_equal(outside.transition_density, 0)


@pytest.mark.filterwarnings("ignore:A few losses are far larger")
def test_commercial_losses(public_file):
    fractions = pd.read_csv(public_file("data/asia_loss_fractions.csv")).loss_fraction.dropna()
    retained = 1 - fractions.to_numpy()
    with pytest.raises(InputError, match="total loss"):
        ruinlab.fit("absorption.empirical", retained=retained, rate=0.1)
    # The file has no times: one loss in ten years is assumed.
    retained = retained[retained > 0]
    given = {"rate": 0.1, "retained": retained, "growth": 0.05}
    result = ruinlab.fit("absorption.empirical", **given)
    assert result["load"] == pytest.approx(-2 * np.log(retained).mean())
    assert (result.ruin_probability_lower <= result.ruin_probability).all()
    assert (result.ruin_probability <= result.ruin_probability_upper).all()
    simulated = ruinlab.fit("absorption.ruin_time", **given, times=[500], draws=40_000)
    np.testing.assert_allclose(simulated.ruin_by_time[0], result.ruin_probability, atol=0.01)


def test_the_tabulated_normal_cdf_is_exact_to_rounding():
    z = np.linspace(-smoothing.REACH, smoothing.REACH, 10_001)
    ours = [smoothing._normal_cdf_within_reach(each) for each in z]
    np.testing.assert_allclose(ours, special.ndtr(z), rtol=1e-11, atol=1e-15)
