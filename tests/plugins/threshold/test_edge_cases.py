import numpy as np
import pytest

import ruinlab
from ruinlab_core import InputError

PATH = ruinlab.simulate("threshold.surplus", n=20_000)["increments"]
CLAIMS = ruinlab.simulate("threshold.claim_list", n=400)["claims"]
CALM = 0.015 + 0.05 * np.sin(np.arange(1000))
CURVES = ["regularised_survival", "survival"]
ON_A_PATH = ["parameters", "claim_cdf", "fit_test", *CURVES]

pytestmark = pytest.mark.filterwarnings("ignore:Small claims seem", "ignore:The result rests")


def fit(name, **given):
    usual = {"increments": PATH, "step": 0.01, "premium": 1.5}
    if name == "claims_survival":
        usual = {"claims": CLAIMS, "loading": 0.2}
    if name == "fit_test":
        usual["hypothesis"] = {"law": "expon"}
    return ruinlab.fit(f"threshold.{name}", **usual | given)


def missing(result):
    return {name for name, values in result.items() if values.isnull().all()}


def test_no_jump_leaves_the_noise():
    with pytest.warns(UserWarning, match="No step stands out"):
        result = fit("parameters", increments=CALM)
    assert (result.jumps, result.rate, result.rho) == (0, 0, 0)
    assert float(result.sigma2) == pytest.approx(np.mean((CALM - 0.015) ** 2) / 0.01)
    assert missing(result) == {"near_threshold"}


@pytest.mark.parametrize("name", ON_A_PATH[1:])
def test_no_jump_gives_no_estimate(name):
    with pytest.warns(UserWarning, match="No step stands out"):
        result = fit(name, increments=CALM)
    assert missing(result) == set(result) - {"jumps"}
    assert name == "fit_test" or result.grid[-1] == CALM.max()


def test_a_path_of_zeros_gives_no_estimate():
    with pytest.warns(UserWarning, match="No step stands out"):
        result = fit("survival", increments=np.zeros(9), premium="auto")
    assert missing(result) == set(result)


def test_one_jump_gives_no_laplace_interval():
    with pytest.warns(UserWarning, match="Only one claim"):
        result = fit("claim_cdf", increments=[*CALM, -0.985], grid=[0.5, 2])
    assert missing(result) == {"laplace_lower", "laplace_upper"}
    np.testing.assert_allclose(result.laplace, np.exp([-0.5, -1, -2]))
    assert (result.cdf_lower[0], result.cdf_upper[1]) == (0, 1)


@pytest.mark.parametrize("name", ["parameters", *CURVES])
def test_no_calm_step(name):
    with pytest.warns(UserWarning, match="Every step counts as a claim"):
        result = fit(name, increments=CALM, premium=100)
    noise = {"sigma2", "sigma2_lower", "sigma2_upper"}
    assert missing(result) == (noise if name == "parameters" else set(result))


@pytest.mark.parametrize(
    ("name", "premium"), [*((name, 0.5) for name in CURVES), ("survival", "auto")]
)
@pytest.mark.parametrize("shift", [0.01, 0.02])
def test_claims_above_the_premium_make_ruin_certain(name, premium, shift):
    with pytest.warns(UserWarning, match="ruin is certain"):
        result = fit(name, increments=PATH - shift, premium=premium)
    assert not result.survival.any()
    assert result.grid[-1] == np.abs(PATH - shift).max()
    if name == "survival":
        assert not result.survival_lower.any()
        assert missing(result) == {"survival_upper", "capital_lower"}
        assert result.capital == result.capital_upper == np.inf


def test_a_hypothesis_wholly_below_the_threshold_is_not_tested():
    with pytest.warns(UserWarning, match="no claim above the threshold"):
        result = fit("fit_test", hypothesis={"law": "uniform", "scale": 0.1})
    assert missing(result) == set(result) - {"jumps"}


def test_a_hopeless_hypothesis_has_p_values_of_zero():
    result = fit("fit_test", hypothesis={"law": "expon", "scale": 1000})
    assert result.cvm_pvalue == 0
    assert result.ks_pvalue < 1e-100


def test_a_capital_of_zero():
    for result, expected in [
        (fit("survival", grid=[0, 1]), 0),
        (fit("claims_survival", grid=[0, 1], sigma=0.1), 0),
        (fit("claims_survival", grid=[0, 1]), 0.2 / 1.2),
    ]:
        at_zero = [result[f"survival{end}"][0] for end in ("", "_lower", "_upper")]
        np.testing.assert_allclose(at_zero, expected, atol=1e-12)
    with pytest.warns(UserWarning, match="no value at a capital of 0"):
        assert fit("regularised_survival", grid=[0, 1]).survival.isnull().values.tolist() == [1, 0]


def test_a_path_without_noise():
    path = ruinlab.simulate("threshold.surplus", n=20_000, sigma=0)["increments"]
    result = fit("parameters", increments=path)
    assert result.threshold_used == 1e-9 * np.abs(path).max()
    assert (result.jumps, result.sigma2) == (np.count_nonzero(path < path.max()), 0)
    curve = fit("survival", increments=path, premium="auto", grid=[0])
    assert curve.survival.item() == pytest.approx(1 - result.rho.item())
    margin = (result.rho_upper - result.rho).item()
    assert (curve.survival_upper - curve.survival_lower).item() == pytest.approx(
        2 * margin, rel=0.02
    )


@pytest.mark.parametrize("unit", [1e-6, 1e9])
@pytest.mark.parametrize(
    ("name", "money", "others"),
    [
        ("claim_cdf", {"increments": PATH, "premium": 1.5, "threshold": 0.3}, {}),
        ("regularised_survival", {"increments": PATH, "premium": 1.5}, {}),
        ("survival", {"increments": PATH, "grid": np.array([1, 5])}, {"premium": "auto"}),
        ("claims_survival", {"claims": CLAIMS, "sigma": 0.5}, {}),
        ("claims_survival", {"claims": CLAIMS}, {"tail": "pareto", "tail_share": 0.25}),
    ],
)
def test_the_unit_of_money_changes_no_probability(name, money, others, unit):
    before = fit(name, **money, **others)
    after = fit(name, **{key: unit * value for key, value in money.items()}, **others)
    for output in (output for output in before.variables if not output.startswith(("lap", "arg"))):
        factor = unit if output.startswith(("capital", "grid")) else 1
        np.testing.assert_allclose(after[output], factor * before[output], rtol=1e-5)


def test_the_automatic_grids():
    shares, found = np.arange(1, 101) / 100, fit("parameters")
    sizes = (0.015 - PATH)[found.threshold_used.item() < 0.015 - PATH]
    np.testing.assert_allclose(fit("claim_cdf").grid, shares * np.quantile(sizes, 0.99))
    loss = (sizes @ sizes / 200 + found.sigma2.item()) / (2 * (1.5 - sizes.sum() / 200))
    for name in CURVES:
        np.testing.assert_allclose(fit(name).grid, shares * 5 * loss)
    np.testing.assert_allclose(fit("claims_survival", loading=9).grid, shares * 5 * CLAIMS.mean())


@pytest.mark.parametrize(
    ("name", "given"),
    [("claims_survival", {"claims": [*CLAIMS, 20]}), ("survival", {"increments": [*PATH, -20]})],
)
def test_a_dominant_claim_is_pointed_out(name, given):
    with pytest.warns(UserWarning, match="One claim makes over a quarter"):
        fit(name, **given)


@pytest.mark.parametrize(
    "name", ["parameters", "mirrored", "claim_cdf", "survival", "claims_survival"]
)
@pytest.mark.parametrize("calm", [False, True])
@pytest.mark.filterwarnings("ignore:No step stands out")
def test_no_level_leaves_only_the_estimates(name, calm):
    given = {"increments": CALM} if calm and name not in ("mirrored", "claims_survival") else {}
    usual = fit(name, **given)
    limits = [output for output in usual if output.endswith(("_lower", "_upper"))]
    assert limits
    assert fit(name, level=None, **given).equals(usual.drop_vars(limits))


def test_a_thin_margin_leaves_the_capital_unbounded():
    margin = PATH.mean()
    with pytest.warns(UserWarning, match="cannot bound the capital"):
        result = fit("survival", increments=PATH - 0.98 * margin, premium="auto")
    assert 0 < result.capital_lower < result.capital < result.capital_upper == np.inf


@pytest.mark.parametrize(
    ("claims", "reason"), [(np.minimum(CLAIMS, 1), "are tied"), (np.exp(3 * CLAIMS), "so heavy")]
)
def test_a_tail_that_cannot_be_fitted(claims, reason):
    with pytest.warns(UserWarning, match=reason):
        result = fit("claims_survival", claims=claims, tail="pareto", grid=[1, 2])
    assert missing(result) == set(result)


@pytest.mark.parametrize("name", ON_A_PATH)
@pytest.mark.parametrize("increments", [[1, 2], [*CALM, np.nan], [*CALM, -np.inf]])
def test_bad_increments_are_named(name, increments):
    with pytest.raises(InputError, match="column increments"):
        fit(name, increments=increments)


@pytest.mark.parametrize("claims", [[1], [1, np.nan], [1, 0], [1, -2]])
def test_bad_claims_are_named(claims):
    with pytest.raises(InputError, match="column claims" + ".* row 2" * (len(claims) - 1)):
        fit("claims_survival", claims=claims)


@pytest.mark.parametrize(
    ("name", "parameter", "value"),
    [
        *((name, key, 0) for name in ON_A_PATH for key in ("step", "premium", "threshold")),
        *(
            (name, "grid", grid)
            for name in ("claim_cdf", *CURVES, "claims_survival")
            for grid in ([-1, 1], [np.inf], [[1, 2]])
        ),
        ("claim_cdf", "arguments", [-1]),
        ("regularised_survival", "damping", 0),
        ("regularised_survival", "damping", 1000),
        ("regularised_survival", "cutoff", 1 / np.pi),
        ("regularised_survival", "cutoff", 1e15),
        ("survival", "ruin_probability", 1),
        ("claims_survival", "ruin_probability", 1e-9),
        ("claims_survival", "loading", 0),
        ("claims_survival", "loading", 1e-20),
        ("claims_survival", "sigma", -1),
    ],
)
def test_a_bad_parameter_is_named(name, parameter, value):
    with pytest.raises(InputError, match=f"^{parameter} "):
        fit(name, **{parameter: value})


@pytest.mark.parametrize(
    ("name", "given", "culprit"),
    [
        ("regularised_survival", {"increments": PATH[:100]}, "cutoff is auto"),
        ("regularised_survival", {"grid": [0]}, "damping is auto"),
        ("claims_survival", {"tail": "pareto", "tail_share": 0.01}, "tail_share is 0.01"),
        ("claims_survival", {"tail": "pareto", "tail_share": 0.9999}, "tail_share is 0.9999"),
    ],
)
def test_a_choice_that_the_data_cannot_support_is_named(name, given, culprit):
    with pytest.raises(InputError, match=f"^{culprit}"):
        fit(name, **given)


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("unit", [1e-200, 1e200])
def test_amounts_beyond_floating_point_are_refused(unit):
    with pytest.raises(InputError, match="another unit of money"):
        fit("claims_survival", claims=unit * CLAIMS)
