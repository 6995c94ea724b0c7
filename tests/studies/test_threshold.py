import numpy as np
import pytest

from tests.studies import silent_misses

MEASURES = ["mean", "sd", "bias", "rmse", "coverage", "rejection"]


@pytest.fixture
def compare(expect):
    """Compares the figures of one output, in the order of its grid, at the studies' tolerances."""

    def check(rows, output, *, label="", spread=0.15, **figures):
        for measure, values in figures.items():
            found = rows[(rows.output == output) & (rows.measure == measure)]
            pairs = zip(found.itertuples(), np.atleast_1d(values), strict=True)
            for index, (row, expected) in enumerate(pairs):
                if measure == "mean":
                    tolerance = np.atleast_1d(figures["sd"])[index] / 4
                elif measure in ("coverage", "rejection"):
                    tolerance = 0.08 if 0.2 <= expected <= 0.85 else 0.04
                else:
                    tolerance = spread * expected
                place = f" at {row.grid:g}" if len(found) > 1 else ""
                name = f"{label}{row.estimator}: {measure} of {output}{place}"
                expect(name, row.value, expected, tolerance, row.mcse)

    return check


def test_limit_theorems(run_study, compare):
    rows = run_study("threshold_limit_theorems", reduced=200).summary(measure=MEASURES, over="none")
    compare(rows, "sigma2", mean=0.2499, sd=0.0011, coverage=0.95)
    compare(rows, "rate", mean=0.996, sd=0.031, coverage=0.95)
    compare(rows, "rho", mean=0.667, sd=0.021, coverage=0.95)
    compare(rows, "rho_balance", coverage=0.95)
    compare(rows, "cdf", mean=[0.249, 0.498, 0.747], sd=[0.013, 0.015, 0.013], coverage=[0.95] * 3)
    compare(rows, "ks", rejection=0.05)
    compare(rows, "cvm", rejection=0.05)


def test_small_claims(run_study, compare, expect):
    results = run_study("threshold_small_claims", reduced=200)
    rows = results.summary(measure=MEASURES, over="none")
    compare(rows, "rate", mean=0.806, sd=0.030, coverage=0)
    compare(rows, "sigma2", mean=0.2522, sd=0.0011, coverage=0.49)
    compare(rows, "rho", mean=0.654, sd=0.030, coverage=0.92)
    compare(rows, "rho_balance", mean=0.666, sd=0.033, coverage=0.94)
    for label, ks, cvm in [
        ("true_law", 0.04, 0.04),
        ("untruncated", 1, 1),
        ("wrong_law", 0.69, 0.72),
    ]:
        compare(rows[rows.estimator == label], "ks", rejection=ks)
        compare(rows[rows.estimator == label], "cvm", rejection=cvm)
    compare(rows, "survival", sd=[0.036, 0.040, 0.044, 0.035, 0.014], coverage=[0.945] * 5)
    truths = results["plug_in"].true_survival.to_numpy().ravel()
    for obtained, expected in zip(truths, [0.3998, 0.4878, 0.6263, 0.8549, 0.97], strict=True):
        expect("true survival", obtained, expected, 1e-4)


def test_survival_curves(run_study, compare):
    rows = run_study("threshold_survival_curves", reduced=30).summary(measure="rmse")
    table = {10**4: (0.22, 0.10, 0.11), 10**5: (0.130, 0.032, 0.034), 10**6: (0.075, 0.014, 0.012)}
    for n, errors in table.items():
        for label, rmse in zip(("regularised", "large_cutoff", "plug_in"), errors, strict=True):
            chosen, spread = (
                rows[(rows.n == n) & (rows.estimator == label)],
                0.35 if n == 10**6 else 0.15,
            )
            compare(chosen, "survival", label=f"n = {n}, ", spread=spread, rmse=rmse)


def test_claims_file(run_study, compare, expect):
    results = run_study("threshold_claims_file", reduced=300)
    rows = results.summary(measure=["rmse", "coverage"], over="none")
    for law, n, rmse, coverage in [
        ("exponential", 100, [0.014, 0.041, 0.036], [0.94, 0.90, 0.88]),
        ("exponential", 1000, [0.0043, 0.013, 0.012], [0.94, 0.95, 0.94]),
        ("lognormal", 100, [0.020, 0.076, 0.093], [0.90, 0.80, 0.72]),
        ("lognormal", 1000, [0.0066, 0.026, 0.035], [0.93, 0.93, 0.88]),
    ]:
        chosen = rows[(rows.simulator == law) & (rows.n == n)]
        compare(chosen, "survival", label=f"{law}, n = {n}, ", rmse=rmse, coverage=coverage)
    truths = {"exponential": [0.2946, 0.6378, 0.8426], "lognormal": [0.2936, 0.5787, 0.7627]}
    for scenario, law in rows[["scenario", "simulator"]].drop_duplicates().to_numpy():
        curve = results["plug_in"].true_survival.sel(scenario=scenario).to_numpy()
        for obtained, expected in zip(curve, truths[law], strict=True):
            expect(f"{law}: true survival", obtained, expected, 1e-4)


def test_known_premium(run_study, expect):
    results = run_study("threshold_known_premium", reduced=200)
    rows = results.summary(measure=["bias", "coverage"], over="none")
    for law, label, bias, lowest, highest in [
        ("exponential", "estimated", 0.011, 0.94, 0.95),
        ("exponential", "known", 0.047, 0.65, 0.85),
        ("gamma", "estimated", 0.010, 0.96, 0.97),
        ("gamma", "known", 0.105, 0.0, 0.08),
    ]:
        chosen = rows[(rows.simulator == law) & (rows.estimator == label)]
        biases = chosen[chosen.measure == "bias"].sort_values("value", key=abs).iloc[-1]
        expect(f"{law}, {label}: largest bias", abs(biases.value), bias, 0.01, biases.mcse)
        coverages = chosen[chosen.measure == "coverage"].sort_values("value")
        for end, place, expected in [("lowest", 0, lowest), ("highest", -1, highest)]:
            row, tolerance = coverages.iloc[place], 0.08 if 0.2 <= expected <= 0.85 else 0.04
            expect(f"{law}, {label}: {end} coverage", row.value, expected, tolerance, row.mcse)


def test_pareto_tail(run_study, expect):
    """Expected from another stream: 5,000 runs for `empirical`, and 300 for `fitted`."""
    results = run_study("threshold_pareto_tail", reduced=20)
    rows = results.summary(measure=["median", "coverage"], output="capital")
    rows = rows.set_index(["simulator", "estimator", "measure"])
    for law, label, median, coverage in [
        ("exponential", "empirical", 26.5, 0.93),
        ("exponential", "fitted", 26.4, 0.96),
        ("lognormal", "empirical", 36.9, 0.71),
        ("lognormal", "fitted", 40.1, 0.99),
        ("pareto_4", "empirical", 40.1, 0.665),
        ("pareto_4", "fitted", 41.9, 0.97),
        ("pareto_2_5", "empirical", 62.1, 0.28),
        ("pareto_2_5", "fitted", 87.8, 0.94),
    ]:
        row = rows.loc[law, label, "median"]
        expect(f"{law}, {label}: median capital", row.value, median, 0.15 * median, row.mcse)
        row, tolerance = rows.loc[law, label, "coverage"], 0.08 if coverage <= 0.85 else 0.04
        mcse = np.sqrt(coverage * (1 - coverage) / row.used)
        expect(f"{law}, {label}: coverage of capital", row.value, coverage, tolerance, mcse)


def expect_mean(expect, label, found, name, expected, tolerance):
    """Compares a share that is averaged over the settings."""
    error = np.sqrt(expected * (1 - expected) / sum(misses.calls for misses in found))
    expect(label, np.mean([getattr(each, name) for each in found]), expected, tolerance, error)


def test_mirrored(run_study, expect, full):
    results = run_study("threshold_mirrored", reduced=100)
    entry = results["mirrored"]
    for output in ("sigma2", "rate"):
        found = silent_misses.measured(entry, output)
        expect_mean(expect, f"{output}: mean coverage", found, "coverage", 0.95, 0.015)
        expect_mean(expect, f"{output}: warned", found, "warned", 0, 0.005)
    usual = entry.sel(scenario=(entry.simulator == "exponential") & (entry.n == 25000))
    for output, median in (("rate_lower", 0.81), ("rate_upper", 1.52)):
        expect(f"exponential: median {output}", usual[output].median().item(), median, 0.05)
    warned = (results["parameters"].note != 0).mean("replication")
    small = warned.simulator != "uniform"
    expect("parameters warns under small claims", warned[small].min().item(), 1, 0.01)
    expect("parameters warns without them", warned[~small].item(), 0, 0.01)
    if full:
        worst = silent_misses.worst(entry, ["sigma2", "rate"])
        expect("most silent misses", worst.share, 0.05, 0.02)
        silent_misses.publish("threshold.mirrored", "threshold_mirrored", worst)


def test_path_capital(run_study, expect, full):
    def longest_of_two_laws(study):
        laws = ("exponential", "lognormal")
        study["simulators"] = {
            law: study["simulators"][law] | {"sweep": {"n": [20000]}} for law in laws
        }

    results = run_study("threshold_path_capital", reduced=100, shrink=longest_of_two_laws)
    for label, law, name, expected in [
        ("empirical", "exponential", "coverage", 0.95),
        ("empirical", "exponential", "warned", 0.06),
        ("empirical", "lognormal", "coverage", 0.82),
        ("empirical", "lognormal", "warned", 0.99),
        ("fitted", "lognormal", "coverage", 0.97),
    ]:
        entry = results[label]
        chosen = entry.sel(scenario=(entry.simulator == law) & (entry.n == 20000))
        found = silent_misses.measured(chosen, "capital")
        expect_mean(expect, f"{law}, {label}: {name}", found, name, expected, 0.05)
    if full:
        for label, setting in [
            ("empirical", ""),
            ("fitted", " --set tail=pareto --set tail_share=0.25"),
        ]:
            worst = silent_misses.worst(results[label], "capital")
            expect(f"{label}, {worst.setting}: silent misses", worst.share, 0, 0.07)
            silent_misses.publish(f"threshold.survival{setting}", "threshold_path_capital", worst)
