"""The numerical parts against closed forms, quadrature and independent simulations."""

import itertools

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import ruinlab
from ruinlab_core import Law
from ruinlab_solvency import likelihoods, regime_kernels
from ruinlab_solvency.amounts import CELL_MASSES, ClaimLaws
from ruinlab_solvency.horizon import Outlook, Simulation
from ruinlab_solvency.inversion import Cells, Ruin
from ruinlab_solvency.limits import DRAWS
from ruinlab_solvency.regimes import Regimes
from ruinlab_solvency.simulators import Claims
from ruinlab_solvency.terms import Terms

SPELLS = {"intensity": (80, 160), "generator": ((-1, 1), (3, -3))}
THREE_STATES = {
    "intensity": (60, 120, 180),
    "generator": ((-1, 0.8, 0.2), (1.2, -2, 0.8), (0.3, 2.7, -3)),
}
THREE_POINT = np.array([*np.log([60, 2, 1, 2]), 0, 0, 0, *np.log([1.5, 3]), 0.2, 0.4, 0.9])


def inverted(law, capital, horizon, premium):
    """The chance of ruin with claims at rate 1."""
    scale = np.array([horizon or 1.0])
    cells = Cells.of_law(law, np.inf)
    return Ruin(cells, scale, premium * scale, for_ever=not horizon, smallest=0.01)(capital)[0]


@pytest.mark.parametrize(
    ("capital", "horizon", "premium", "chance"),
    [
        (1, 1, 1.1, 0.2380560),
        (10, 10, 1.1, 0.0319030),
        (10, 100, 1.1, 0.2605307),
        (20, 100, 1.1, 0.0603996),
        (30, 100, 1.2, 0.0025661),
        (10, 10, 0.9, 0.0555800),
        (40, 100, 0.9, 0.0329817),
        (150, 1000, 0.9, 0.1649676),
    ],
)
def test_inversion_meets_the_integral_for_exponential_claims(capital, horizon, premium, chance):
    assert inverted(Law("expon"), capital, horizon, premium) == pytest.approx(chance, abs=5e-5)


@pytest.mark.parametrize(
    ("loading", "chances"),
    [(0.1, [0.6271279, 0.1648591, 0.0113443]), (0.25, [0.3726770, 0.0522266, 0.0041949])],
)
def test_inversion_meets_ramsays_formula(loading, chances):
    found = [inverted(Law("lomax", c=2), u, None, 1 + loading) for u in (10, 100, 1000)]
    assert found == pytest.approx(chances, abs=5e-5)


def test_inversion_needs_no_finite_mean_within_a_horizon():
    assert inverted(Law("lomax", c=0.8), 100, 20, 10) == pytest.approx(0.3391, abs=4 * 0.0008)


def test_inversion_resolves_the_steep_step_of_a_low_premium():
    """With 10,000 claims and a premium of 8,000, the largest loss is nearly the normal last one."""
    capital = 2000 + stats.norm.isf(0.1) * np.sqrt(20_000)
    assert inverted(Law("expon"), capital, 10_000, 0.8) == pytest.approx(0.1, abs=0.008)


@pytest.mark.parametrize(
    ("model", "terms", "capital"),
    [
        ({}, {}, 23.61),
        ({"season": 0.4}, {}, 34.58),
        ({"intensity": (50,), "batch": 2}, {}, 40.31),
        (SPELLS | {"trend": 0.05}, {"loading": None, "premium": 158}, 68.29),
        (
            SPELLS | {"claim_law": Law("lomax", c=2.5)},
            {"retention": 3, "reinsurer_loading": 0.4},
            35.71,
        ),
    ],
)
def test_true_capitals_meet_those_of_a_million_paths(model, terms, capital):
    """The error of 30,000 paths is 1.2%."""
    terms = {"loading": 0.2, "premium": None} | terms
    found = Claims(**model, paths=30_000).true_capital(1, 0.01, **terms)
    assert found == pytest.approx(capital, rel=0.04)


def test_true_values_meet_closed_forms():
    model = Claims(paths=30_000)
    assert model.true_capital(None, 0.01, 0.2, None) == pytest.approx(6 * np.log(100 / 1.2), 1e-4)
    assert model.true_expected_claims(2, 1.0) == pytest.approx(200 * (1 - np.exp(-1)), 1e-5)
    counts = np.arange(1, 300)
    masses, value = stats.poisson.pmf(counts, 100), model.true_value_at_risk(1, 0.01)
    assert masses @ stats.gamma.sf(value, counts) == pytest.approx(0.01, abs=0.002)
    beyond = masses @ (
        counts * stats.gamma.sf(value, counts + 1) - value * stats.gamma.sf(value, counts)
    )
    assert model.true_tail_value_at_risk(1, 0.01) == pytest.approx(value + 100 * beyond, 0.01)
    assert Claims(**SPELLS).true_capital(None, 0.01, 0.2, None) is None


def known_laws(shape, draws=DRAWS, limit=np.inf):
    """Generalised Pareto claims of scale `shape` (Lomax), or exponential ones for a shape of 0."""
    shapes, scales = np.full(draws, shape or 1e-7), np.full(draws, shape or 1.0)
    return ClaimLaws(np.zeros(1), np.tile([0.0, 1.0], (draws, 1)), 0.0, shapes, scales, limit)


def known_outlook(terms, intensity, shape=0.0, trend=0.0, season=0.0):
    quiet, busy = intensity
    wave = season * np.cos(2 * np.pi * 0.15), season * np.sin(2 * np.pi * 0.15)
    point = [np.log(quiet), np.log(busy / quiet), 0, np.log(3), trend, *wave]
    regimes = Regimes(np.array([point]), end=5.0)
    return Outlook.of(np.random.default_rng(1), regimes, known_laws(shape, 1), terms)


@pytest.mark.parametrize(
    ("terms", "model", "capital"),
    [
        (Terms(1, 0.01, 0.2, None), {"intensity": (100, 100)}, 23.61),
        (Terms(1, 0.01, 0.2, None), {"intensity": (100, 100), "season": 0.4}, 34.58),
        (Terms(1, 0.01, 0.2, None), {"intensity": (57, 228)}, 117.19),
        (Terms(1, 0.01, None, 158), {"intensity": (80, 160), "trend": 0.05}, 68.29),
        (Terms(1, 0.01, 0.2, None, 3, 0.4), {"intensity": (80, 160), "shape": 0.4}, 35.71),
        (Terms(1, 0.01, 0.2, None), {"intensity": (1e4, 1e4)}, 26.54),
    ],
)
def test_the_shared_paths_give_the_capital_of_a_known_model(terms, model, capital):
    losses = known_outlook(terms, **model).paths(np.array([0]), 30_000).losses
    assert np.quantile(losses, 0.99) == pytest.approx(capital, rel=0.04)


def test_blocks_of_claims_keep_the_law_of_the_total():
    outlook = known_outlook(Terms(1, 0.01, 0.2, None), (2000, 2000))
    totals = outlook.paths(np.array([0]), 10_000).totals
    assert totals.mean() == pytest.approx(2000, abs=3)
    assert totals.std() == pytest.approx(np.sqrt(4000), rel=0.03)


def test_the_tail_value_at_risk_holds_claims_too_rare_to_simulate():
    """For a very heavy tail the total beyond its quantile is nearly one Pareto claim."""
    outlook = known_outlook(Terms(1, 0.01, 0.2, None), (10, 10), shape=0.9)
    (value,), (tail_value,) = outlook.paths(np.array([0]), 8000).values_at_risk(0.01)
    assert tail_value == pytest.approx(value + 10 * 9 * (1 + value) ** (-1 / 9) / 0.01, rel=0.02)


def test_limits_are_the_third_draws_from_each_end():
    """The draws differ only in the unit of the claims, which orders their capitals."""
    units = np.random.default_rng(0).permutation(1.05 ** np.arange(DRAWS))
    laws = known_laws(0)
    laws.scales[:] = units
    regimes = Regimes(np.tile([np.log(20), 0, 0, 0, 0, 0, 0], (DRAWS, 1)), end=5.0)
    outlook = Outlook.of(np.random.default_rng(1), regimes, laws, Terms(1, 0.01, 0.2, None))
    simulation = Simulation(outlook, 0.01, 3)
    for value, lower, upper in (simulation.capital(), *simulation.values_at_risk()):
        assert [value / lower, upper / value] == pytest.approx([1.05**97] * 2, rel=0.005)


@pytest.mark.parametrize(("shape", "cap"), [(0.4, np.inf), (0.9, np.inf), (0.4, 3), (1.5, 100)])
def test_a_table_keeps_the_mean_of_its_law(shape, cap):
    mean = (1 - (1 + cap) ** (1 - 1 / shape)) / (1 / shape - 1)
    assert known_laws(shape, 1).table(cap)[0] @ CELL_MASSES == pytest.approx(mean, rel=1e-3)


@pytest.mark.parametrize("limit", [np.inf, 6.0])
def test_the_tails_follow_their_posterior_on_a_plain_grid(limit):
    claims = np.minimum(np.random.default_rng(2).pareto(2, 400), limit)
    laws = ClaimLaws.drawn(np.random.default_rng(0), claims, limit, 2000)
    excesses = claims[claims > laws.threshold] - laws.threshold
    exact = excesses < limit - laws.threshold
    shapes, scales = np.meshgrid(np.arange(-0.495, 2, 0.02), np.geomspace(0.2, 6, 80))
    law = stats.genpareto(shapes[..., None], scale=scales[..., None])
    logs = law.logpdf(excesses[exact]).sum(axis=-1) + law.logsf(excesses[~exact]).sum(axis=-1)
    weights = np.exp(logs - logs.max()) / (1 + shapes) / np.sqrt(1 + 2 * shapes)
    for drawn, values in ((laws.shapes, shapes), (laws.scales, scales)):
        mean = np.average(values, weights=weights)
        deviation = np.sqrt(np.average((values - mean) ** 2, weights=weights))
        assert [drawn.mean(), drawn.std()] == pytest.approx([mean, deviation], abs=0.05 * deviation)


def test_the_likelihood_and_the_busy_chances_are_sums_over_the_paths():
    from scipy.linalg import expm
    from scipy.special import gammaln

    rng, width = np.random.default_rng(0), 0.1
    counts, terms = rng.poisson(4, 10).astype(float), rng.normal(size=(10, 3))
    point = np.array([np.log(30), np.log(2), np.log(1), np.log(3), 0.1, 0.2, -0.1])
    moves = expm(np.array([[-1, 1], [3, -3]]) * width)
    means = 30 * width * np.exp(terms @ point[4:])
    paths = np.array(list(itertools.product((0, 1), repeat=10)))
    chances = np.array([0.75, 0.25])[paths[:, 0]] * moves[paths[:, :-1], paths[:, 1:]].prod(axis=1)
    chances *= stats.poisson.pmf(counts, means * (1 + paths)).prod(axis=1)
    found = likelihoods.log_likelihood_of_two(point, counts, terms, width)
    assert found - gammaln(counts + 1).sum() == pytest.approx(np.log(chances[1:-1].sum()))
    busy = regime_kernels.busy_chances(counts * np.log(2) - means, moves[0, 1], moves[1, 0])
    assert busy == pytest.approx(chances @ paths / chances.sum())


def test_the_likelihood_of_three_states_is_a_sum_over_the_paths_that_reach_the_top():
    from scipy.linalg import expm
    from scipy.special import gammaln

    rng, width, rows = np.random.default_rng(0), 0.04, 10
    counts, terms = rng.poisson(4, rows).astype(float), rng.normal(size=(rows, 3))
    point = np.concatenate([THREE_POINT[:4], [0.1, 0.2, -0.1], THREE_POINT[7:]])
    moves = expm(np.array(THREE_STATES["generator"]) * width)
    paths = np.array(list(itertools.product(range(3), repeat=rows)))
    paths = paths[paths.max(axis=1) == 2]
    means = np.array(THREE_STATES["intensity"])[paths] * width * np.exp(terms @ point[4:7])
    chances = np.linalg.matrix_power(moves, 10_000)[0, paths[:, 0]]
    chances *= moves[paths[:, :-1], paths[:, 1:]].prod(axis=1)
    chances *= stats.poisson.pmf(counts, means).prod(axis=1)
    found = likelihoods.log_likelihood_of_three(point, counts, terms, width)
    assert found - gammaln(counts + 1).sum() == pytest.approx(np.log(chances.sum()), abs=0.002)


def test_the_shared_paths_of_three_states_agree_with_direct_ones():
    regimes, terms = Regimes(THREE_POINT[None], end=5.0), Terms(1, 0.01, 0.2, None)
    outlook = Outlook.of(np.random.default_rng(1), regimes, known_laws(0, 1), terms)
    direct = Claims(**THREE_STATES, paths=30_000)
    assert outlook.claim_counts == pytest.approx(direct.true_expected_claims(1), rel=1e-4)
    found = np.quantile(outlook.paths(np.array([0]), 30_000).losses, 0.99)
    assert found == pytest.approx(direct.true_capital(1, 0.01, 0.2, None), rel=0.04)


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize(
    ("name", "column", "pvalues"),
    [
        ("danish_fire", "total", [8.41e-5, 8.36e-5, 0.64, 2.3e-9, 1.7e-5, 2.3e-31]),
        ("italian_motor_large", "amount", [0.33, 0.011, 0.00051, 8.7e-5, 0.27, 0.11]),
    ],
)
def test_the_checks_of_real_claims(public_file, name, column, pvalues):
    table = pd.read_csv(public_file(f"data/{name}.csv"), parse_dates=["date"])
    fit = ruinlab.fit("solvency.checks", time=table["date"], claims=table[column])
    found = [fit[output].item() for output in fit if output.endswith("_pvalue")]
    assert found == pytest.approx(pvalues, rel=0.02, abs=0)


def test_the_danish_fires(public_file):
    """The figures are another implementation's, with 999 draws for the steady capital."""
    table = pd.read_csv(public_file("data/danish_fire.csv"), parse_dates=["date"])
    claims = table["total"]
    steady = ruinlab.fit(
        "solvency.steady_capital",
        claims=claims,
        premium=1.2 * claims.sum() / 11,
        years=11,
        horizon=1,
    )
    assert steady["capital"] == pytest.approx(407, rel=0.1)
    shape = [steady[f"tail_index{end}"] for end in ("", "_lower", "_upper")]
    assert shape == pytest.approx([0.48, 0.29, 0.72], abs=0.04)
    arrivals = ruinlab.fit("solvency.arrivals", time=table["date"])
    assert arrivals["states"] == 1
    assert arrivals["trend"] == pytest.approx(0.038, abs=0.004)
