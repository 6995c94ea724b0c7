import math
from statistics import fmean

from tests.studies import silent_misses
from tests.support.reference import reference

REFERENCE = reference("adjustment")
LABELS = {
    "5.1.1 independent": "independent",
    "5.1.2 AR": "autoregressive",
    "5.1.3 MA": "moving_average",
    "5.1.4 quadratic, floor -4": "quadratic",
    "5.1.5 Gaussian, premium 1": "gaussian",
    "iid": "independent",
    "ar 0.3": "autoregressive",
    "ma 0.2": "moving_average",
    "gaussian ar 0.4": "gaussian",
    "ar -0.3": "alternating",
    "quadratic": "quadratic",
    "quadratic, floor -4": "quadratic",
}
COVERAGE = 0.07


def figures(results, measures, *keys):
    summary = results.summary(output="coefficient", measure=measures)
    return summary.set_index(["simulator", *keys, "measure"]).sort_index()


def expect_mean(expect, label, row, expected, its_error):
    expect(label, row.value, expected, 4 * math.hypot(row.mcse, its_error))


def expect_spread(expect, label, row, expected, unsteady):
    expect(label, row.value, expected, (0.3 if unsteady else 0.15) * expected, row.mcse)


def test_large_samples(run_study, expect):
    results = run_study("adjustment_large_samples", reduced=100)
    rows = figures(results, ["mean", "sd", "rmse"], "block")
    for section in (name for name in LABELS if name in REFERENCE["tables"]):
        model, table = LABELS[section], REFERENCE["tables"][section]
        for i, block in enumerate(range(1, 16)):
            label, cell = f"{section}, block {block}", rows.loc[model, block]
            mean, its_error = table["mean"][i], table["mean_se"][i]
            expect_mean(expect, f"{label}: mean", cell.loc["mean"], mean, its_error)
            unsteady = model == "quadratic" or (model == "gaussian" and block > 10)
            for name in (name for name in ("sd", "rmse") if name in table):
                expect_spread(expect, f"{label}: {name}", cell.loc[name], table[name][i], unsteady)


def test_small_samples(run_study, expect):
    results = run_study("adjustment_small_samples", reduced=300)
    rows = figures(results, ["mean", "sd", "rmse"], "n", "block")
    for case in (each for each in REFERENCE["small_samples"]["cells"] if each["model"] in LABELS):
        model, n, block = LABELS[case["model"]], case["n"], case["block"]
        label, cell = f"{model}, n {n}, block {block}", rows.loc[model, n, block]
        expect_mean(expect, f"{label}: mean", cell.loc["mean"], case["mean"], case["mean_se"])
        unsteady = model == "quadratic"
        for name in (name for name in ("sd", "rmse") if case[name]):
            expect_spread(expect, f"{label}: {name}", cell.loc[name], case[name], unsteady)


def test_profiles(run_study, expect):
    """The paper gives no figures: two curves are those of its section 5.1, and all have a truth."""
    rows = figures(run_study("adjustment_profiles", reduced=30), ["mean", "bias"], "block")
    truths = {"independent": 0.3764, "moving_average": 0.2896, "autoregressive": 0.2259}
    for model, truth in (truths | {"quadratic": 1.2476}).items():
        assert len(rows.loc[model]) == 2 * 40
        mean, bias = rows.value[model, 1, "mean"], rows.value[model, 1, "bias"]
        expect(f"{model}: true value", mean - bias, truth, 3e-4)
    for section in ("5.1.1 independent", "5.1.4 quadratic, floor -4"):
        table = REFERENCE["tables"][section]
        for block in (1, 6, 15):
            row = rows.loc[LABELS[section], block, "mean"]
            mean, its_error = table["mean"][block - 1], table["mean_se"][block - 1]
            expect_mean(expect, f"{section}, block {block}: mean", row, mean, its_error)


def test_automatic_block(run_study, expect):
    results = run_study("adjustment_automatic", reduced=100)
    rows = figures(results, ["bias", "rmse", "coverage"], "n", "estimator")
    for case in REFERENCE["automatic_block"]["rows"]:
        model, n = LABELS[case["model"]], case["n"]
        for estimator in ("blocks", "overlapping", "ratio"):
            label, cell = f"{model}, n {n}, {estimator}", rows.loc[model, n, estimator]
            known, covered = case[estimator.removesuffix("ping")], cell.loc["coverage"]
            expect_mean(expect, f"{label}: bias", cell.loc["bias"], known["bias"], known["bias_se"])
            unsteady = model == "quadratic"
            expect_spread(expect, f"{label}: rmse", cell.loc["rmse"], known["rmse"], unsteady)
            expect(f"{label}: coverage", covered.value, known["coverage"], COVERAGE, covered.mcse)


def test_autoregression(run_study, expect, full):
    """Expected from a separate implementation, with 1,000 replications of another stream.

    The shares that warn under the two nonlinear models are from this one, on another stream.
    """
    results = run_study("adjustment_autoregression", reduced=100)
    entry = results["autoregression"]
    linear = entry.sel(scenario=~entry.simulator.isin(["quadratic", "regimes"]))
    found = silent_misses.measured(linear, "coefficient")
    error = math.sqrt(0.05 / sum(misses.calls for misses in found))
    expect("linear: mean coverage", fmean(each.coverage for each in found), 0.94, 0.015, error)
    expect("linear: warned", fmean(each.warned for each in found), 0.04, 0.015, error)
    width = (linear.coefficient_upper - linear.coefficient_lower) / linear.true_coefficient
    expect(
        "linear: mean of the median widths", width.median("replication").mean().item(), 1.045, 0.06
    )
    worst = silent_misses.worst(linear, "coefficient")
    if full:
        expect("linear: most silent misses", worst.share, 0.05, 0.02)
    worst = silent_misses.worst(entry, "coefficient")
    expect(f"{worst.setting}: silent misses", worst.share, 0, 0.07 + 2 * worst.mcse, worst.mcse)
    if full:
        silent_misses.publish("adjustment.autoregression", "adjustment_autoregression", worst)
    for label in ("autoregression", "ratio"):
        warned = (results[label].note != 0).mean("replication")
        for model, n, share in [
            ("quadratic", 1000, 1 if label == "autoregression" else 0.93),
            ("regimes", 2000, 1),
            ("regimes", 240, 0.8),
        ]:
            obtained = warned[(warned.simulator == model) & (warned.n == n)].item()
            error = math.sqrt(share * (1 - share) / found[0].calls)
            expect(f"{label} warns: {model}, n {n}", obtained, share, 0.05, error)
