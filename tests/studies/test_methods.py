"""The shipped studies of survival models, bootstrap intervals and named coefficients."""

import shutil
from pathlib import Path

import numpy as np
import pytest
from scipy import stats

import ruinlab
from tests.support.paths import CONFIGS
from tests.support.programs import program

# Morris, White and Crowther's own results at gamma = 1.5, from 1,600 replications.
PUBLISHED = {
    "exponential": {"bias": 0.049, "sd": 0.138, "coverage": 0.960},
    "weibull": {"bias": 0.005, "sd": 0.152, "coverage": 0.956},
    "cox": {"bias": 0.006, "sd": 0.151, "coverage": 0.958},
}
THEIR_MCSE = {"bias": 0.0038, "sd": 0.0027, "coverage": 0.0051}
SURVREG = """
survreg_fit <- function(time, event, arm, dist = "weibull") {
  fit <- survival::survreg(survival::Surv(time, event) ~ arm, dist = dist)
  theta <- -coef(fit)[["arm"]] / fit$scale
  gradient <- c(0, -1 / fit$scale, -theta)[seq_len(nrow(vcov(fit)))]
  c(theta = theta, theta_se = sqrt(drop(gradient %*% vcov(fit) %*% gradient)))
}
"""


@pytest.fixture
def shipped(cli, full):
    """Writes a study as a user would, and runs it."""

    def run(name, reduced, edit=lambda text: text):
        cli("init", name)
        file = Path(f"{name}.yaml")
        file.write_text(edit(file.read_text()))
        return ruinlab.run(file, workers=2) if full else ruinlab.run(file, replications=reduced)

    return run


def test_survival_models_without_r(shipped, expect, monkeypatch):
    monkeypatch.setattr(shutil, "which", lambda *_, **__: None)
    results = shipped("survival", 800, lambda text: text.rstrip().rpartition("\n")[0])
    for label, figures in PUBLISHED.items():
        for measure, expected in figures.items():
            rows = results.summary(measure, "theta", where=f"estimator == '{label}' and gamma > 1")
            value, mcse = rows["value"].item(), rows["mcse"].item()
            expect(f"{label}: {measure}", value, expected, 3 * np.hypot(THEIR_MCSE[measure], mcse))
    for row in results.summary("bias", "theta", where="gamma == 1").itertuples():
        expect(f"{row.estimator}: bias at gamma = 1", row.value, 0, 4 * row.mcse)


def test_cox_agrees_with_coxph(shipped, expect):
    program("Rscript")
    results = shipped("survival", 20)
    for output in ("theta", "theta_se", "theta_lower"):
        gaps = abs(results["cox"][output] - results["coxph"][output]).values
        expect(f"the largest difference in {output}", gaps.max(), 0, 1e-4)


@pytest.mark.parametrize("model", ["exponential", "weibull"])
def test_a_parametric_model_agrees_with_survreg(model, tmp_path_factory):
    program("Rscript")
    file = tmp_path_factory.getbasetemp() / "survreg.R"
    file.write_text(SURVREG)
    sample = ruinlab.simulate(f"{CONFIGS}/survival.py:trial", gamma=1.5)
    del sample["true_theta"]
    ours = ruinlab.fit(f"{CONFIGS}/survival.py:{model}", **sample)
    theirs = ruinlab.fit(f"{file}:survreg_fit", **sample, dist=model)
    for output in theirs:
        assert ours[output].item() == pytest.approx(theirs[output].item(), rel=1e-6)


def plain_coverages(n, count):
    """By sorting, apart from the study's code, with resamples of its own."""
    rng, covered = np.random.default_rng(1), []
    for x in rng.lognormal(size=(count, n)):
        resamples, error = x[rng.integers(n, size=(999, n))], x.mean() - np.exp(0.5)
        shifts, se = resamples.mean(1) - x.mean(), stats.tstd(x) / n**0.5
        low, high = np.sort(shifts)[[24, 974]]
        t_low, t_high = np.sort(shifts / resamples.std(1, ddof=1) * n**0.5)[[24, 974]]
        covered.append(
            [
                abs(error) < se * stats.t.ppf(0.975, n - 1),
                abs(error) < 1.96 * shifts.std(),
                low < error < high,
                low < -error < high,
                t_low < error / se < t_high,
            ]
        )
    labels = ["student", "normal", "basic", "percentile", "studentised"]
    return dict(zip(labels, np.mean(covered, axis=0), strict=True))


def test_bootstrap_intervals(shipped, expect, full):
    results = shipped("bootstrap", 600, lambda t: t if full else t.replace("10, 30, 100", "10"))
    count = 10_000 if full else 1500
    plain = {n: plain_coverages(n, count) for n in ((10, 30, 100) if full else (10,))}
    for row in results.summary("coverage").itertuples():
        share = plain[row.n][row.estimator]
        allowed = 3.5 * np.hypot(row.mcse, np.sqrt(share * (1 - share) / count))
        expect(f"{row.estimator}: coverage at n = {row.n}", row.value, share, allowed)

    basic, percentile, studentised = (results[n] for n in ("basic", "percentile", "studentised"))
    # Only with the same resamples does one mirror the other.
    np.testing.assert_allclose(basic["mean_lower"] + percentile["mean_upper"], 2 * basic["mean"])
    for result, sign in ((basic, -1), (percentile, 1), (studentised, 1)):
        leaning = result["mean_lower"] + result["mean_upper"] - 2 * result["mean"]
        assert (np.sign(leaning) == sign).mean() > 0.8


def test_named_coefficients(shipped, expect):
    results, rho = shipped("coefficients", 100), 0.3
    rows = results.summary("bias", "beta", where="estimator == 'adjusted'")
    sizes = rows.groupby(["n", "p"]).size().to_dict()
    assert sizes == {(n, p): p for n in (10, 30, 100) for p in (3, 6, 15) if n > p}
    expect("the largest bias, in its errors", (rows["value"] / rows["mcse"]).abs().max(), 0, 4)
    for row in results.summary("bias", "beta", where="estimator == 'unadjusted'").itertuples():
        expect(f"confounding at n = {row.n}, p = {row.p}", row.value, -0.5 * rho, 4 * row.mcse)
    adjusted = {"where": "estimator == 'adjusted' and n > 10", "over": "beta_index"}
    for row in results.summary("rmse", "beta", **adjusted).itertuples():
        # The mean of an inverse Wishart matrix, for equally correlated columns.
        precision = (1 + (row.p - 2) * rho) / ((1 - rho) * (1 + (row.p - 1) * rho))
        expected = np.sqrt(precision / (row.n - row.p - 1))
        expect(f"RMSE at n = {row.n}, p = {row.p}", row.value, expected, 4 * row.mcse)
    for row in results.summary("coverage", "beta", **adjusted).itertuples():
        expect(f"coverage at n = {row.n}, p = {row.p}", row.value, 0.95, 4 * row.mcse)
