import numpy as np
import pytest

from tests.studies import silent_misses

# The mean and sd of the estimate at −1, 0 and 1.5, and the MISE.
EXAMPLES = {
    "normal": ([0.2419, 0.378, 0.138], [0.0122, 0.0136, 0.0103], 1.19e-3),
    "bimodal": ([0.1815, 0.2905, 0.338], [0.0139, 0.0170, 0.0180], 2.89e-3),
}
# With the automatic bandwidth.
BANDWIDTHS = {"normal": (0.111, 0.009), "bimodal": (0.073, 0.010), "gamma": (0.176, 0.018)}
MISE = {"normal": 1.23e-3, "bimodal": 2.33e-3, "gamma": 2.6e-3}
OVER_BEST_FIXED = {"normal": 1.06, "bimodal": 1.06, "gamma": 1.05}
OVER_KNOWN_RATE = {"normal": 1.00, "bimodal": 1.00, "gamma": 1.02}
# The mean, sd and coverage of the estimated rate.
RATES = {
    "normal": (0.301, 0.010, 0.97),
    "bimodal": (0.300, 0.009, 0.97),
    "gamma": (1.002, 0.034, 0.95),
}
# By rate: the share that winds at bandwidth 0.25, and the automatic bandwidth with its MISE.
# The 1.15 (± 0.035) is from 200 runs in plain NumPy that follow the path in steps of 0.002.
LARGE_RATES = {
    1: (0, 0.18, MISE["gamma"]),
    2: (0, 0.26, 0.007),
    3: (0.36, 0.45, 0.018),
    4: (1, 1.15, 0.056),
}


def row(summary, **wanted):
    for name, value in wanted.items():
        column = summary[name]
        same = (
            column == value if isinstance(value, str) else np.isclose(column.astype(float), value)
        )
        summary = summary[same]
    (found,) = summary.itertuples()
    return found


@pytest.fixture
def compare(expect):
    """Compares the one row of a summary that the keywords pick."""

    def compare_row(summary, expected, tolerance, **wanted):
        found = row(summary, **wanted)
        expect(" ".join(map(str, wanted.values())), found.value, expected, tolerance, found.mcse)

    return compare_row


def test_examples(run_study, compare):
    results = run_study("decompounding_examples", reduced=200)
    summary = results.summary(measure=["mean", "sd", "mise"], output="density")
    for law, (means, sds, mise) in EXAMPLES.items():
        for x, mean, sd in zip([-1, 0, 1.5], means, sds, strict=True):
            compare(summary, mean, 0.002, simulator=law, measure="mean", grid=x)
            compare(summary, sd, 0.08 * sd, simulator=law, measure="sd", grid=x)
        compare(summary, mise, 0.08 * mise, simulator=law, measure="mise")


def test_bandwidths(run_study, expect, compare):
    results = run_study("decompounding_bandwidths", reduced=100)
    best = results.summary(best="mise", output="density")
    for law in EXAMPLES:
        fixed, automatic = (row(best, simulator=law, estimator=e) for e in ("fixed", "automatic"))
        compare(best, MISE[law], 0.15 * MISE[law], simulator=law, estimator="automatic")
        expect(f"{law} over best fixed", automatic.value / fixed.value, OVER_BEST_FIXED[law], 0.05)
        assert 0.05 < fixed.bandwidth < 0.3


def test_defaults(run_study, expect, compare):
    results = run_study("decompounding_defaults", reduced=100)
    errors = results.summary(best="mise", output="density")
    scalars = results.summary(measure=["mean", "sd", "coverage"], output=["bandwidth_used", "rate"])
    for law, (mean, sd) in BANDWIDTHS.items():
        prefix = "gamma_" if law == "gamma" else ""
        default = {"simulator": law, "estimator": f"{prefix}automatic"}
        compare(scalars, mean, 0.05 * mean, **default, output="bandwidth_used", measure="mean")
        compare(scalars, sd, 0.15 * sd, **default, output="bandwidth_used", measure="sd")
        compare(errors, MISE[law], 0.15 * MISE[law], **default, measure="mise")
        estimated, known, fixed = (
            row(errors, simulator=law, estimator=prefix + label).value
            for label in ("automatic", "known_rate", "fixed")
        )
        expect(f"{law} over best fixed", known / fixed, OVER_BEST_FIXED[law], 0.05)
        expect(f"{law} over known rate", estimated / known, OVER_KNOWN_RATE[law], 0.05)
        mean, sd, coverage = RATES[law]
        compare(scalars, mean, sd / 4, simulator=law, output="rate", measure="mean")
        compare(scalars, sd, 0.15 * sd, simulator=law, output="rate", measure="sd")
        compare(scalars, coverage, 0.05, simulator=law, output="rate", measure="coverage")


def test_large_rates(run_study, compare):
    results = run_study("decompounding_large_rates", reduced=40)
    means = results.summary(measure="mean", output=["wound", "bandwidth_used"])
    errors = results.summary(measure="mise", output="density")
    for rate, (share, bandwidth, mise) in LARGE_RATES.items():
        automatic = {"estimator": "automatic", "rate": rate}
        tolerance = 0.15 if rate == 3 else 0.03
        compare(means, share, tolerance, estimator="fixed", rate=rate, output="wound")
        compare(means, 0, 0, **automatic, output="wound")
        compare(means, bandwidth, 0.05 * bandwidth, **automatic, output="bandwidth_used")
        compare(errors, mise, 0.15 * mise, **automatic, measure="mise")
        assert row(errors, **automatic).failed == 0


def test_coverage(run_study, expect, full):
    results = run_study("decompounding_coverage", reduced=60)
    densities = [
        misses
        for label in ("around_zero", "positive")
        for misses in silent_misses.measured(results[label], "density")
    ]
    rates = silent_misses.measured(results["intensity"], "rate")
    # Where the density is small its lower limit seldom misses, so its interval covers too often.
    for name, found, mean in ("density", densities, 0.97), ("intensity", rates, 0.95):
        for misses in found if full else []:
            label = f"{name}, {misses.setting}: silent misses, {misses.warned:.2f} warned"
            expect(label, misses.share, 0, 0.07)
        if full:
            worst = max(found, key=lambda misses: misses.share)
            silent_misses.publish(f"decompounding.{name}", "decompounding_coverage", worst)
        noise = np.sqrt(0.95 * 0.05 / (found[0].calls * len(rates)))
        expect(f"{name}: mean coverage", np.mean([m.coverage for m in found]), mean, 0.02, noise)
    # At the estimate's own bandwidth, the limits covered this sharp mode in half of the samples.
    (mode,) = [misses for misses in densities if misses.setting == "bimodal, n = 200, grid = 1.5"]
    expect("coverage at a sharp mode", mode.coverage, 0.95, 0.03, np.sqrt(0.0475 / mode.calls))
