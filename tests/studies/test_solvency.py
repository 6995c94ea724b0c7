"""The expected figures are from another implementation, on other samples."""

import math
from operator import attrgetter

import numpy as np
import pytest

from tests.studies import silent_misses

MOST_SILENT = 0.07
SHARE = attrgetter("share")
CAPITAL_OUTPUTS = [
    *("capital", "ruin", "expected_claims", "value_at_risk", "tail_value_at_risk"),
    *("rate", "trend", "tail_index"),
]
CAPITALS = {
    # The true capital from a million paths; the medians of lower limit, estimate and upper limit
    # over it; and the standard deviations of their logarithms.
    "steady": (23.61, [0.90, 1.07, 1.9], [0.08, 0.1, 0.3]),
    "lomax": (41.64, [0.56, 0.97, 4.1], [0.2, 0.35, 0.7]),
    "mild_spells": (35.69, [0.65, 0.88, 1.6], [0.15, 0.25, 0.25]),
    "everything": (137.22, [0.65, 0.95, 1.8], [0.2, 0.2, 0.3]),
    "growing": (68.29, [0.32, 0.86, 1.9], [0.4, 0.35, 0.3]),
    "reinsured": (35.71, [0.59, 0.90, 1.5], [0.25, 0.2, 0.2]),
}
STEADY_CAPITALS = {
    "exponential": (26.53, [0.89, 1.0, 1.4], [0.06, 0.08, 0.2]),
    "lognormal": (67.06, [0.74, 1.0, None], [0.12, 0.25, None]),
    "lomax": (82.76, [0.37, 1.0, None], [0.3, 0.7, None]),
    "small_lomax": (20.34, [0.41, 1.01, 7.3], [0.35, 0.5, 0.9]),
}


def scenarios(results):
    """Each entry's results in each scenario, by the simulator's label."""
    for label in results:
        entry = results[label]
        for place, simulator in enumerate(entry["simulator"].to_numpy()):
            calls = int(entry["replications"][place])
            yield str(simulator), entry.isel(scenario=place, replication=slice(calls))


def fewer(*labels):
    """Keeps these simulators, with rougher true values."""

    def shrink(study):
        study["simulators"] = {label: study["simulators"][label] for label in labels}
        for simulator in study["simulators"].values():
            simulator["with"] = simulator.get("with", {}) | {"paths": 20_000}
        for label, entry in list(study["estimators"].items()):
            entry["only"] = [each for each in entry["only"] if each in labels]
            if not entry["only"]:
                del study["estimators"][label]

    return shrink


@pytest.fixture
def expect_share(expect):
    """Allows three binomial errors of the expected share, and one call."""

    def compare(label, events, expected, *, at_most=False):
        allowed = 3 * math.sqrt(expected * (1 - expected) / events.size) + 1 / events.size
        if at_most:
            expected, allowed = 0, expected + allowed
        expect(label, float(events.mean()), expected, allowed)

    return compare


@pytest.fixture
def expect_capitals(expect):
    """Compares true capitals, and the medians of the estimates and limits over them."""

    def compare(results, table):
        for simulator, calls in scenarios(results):
            if simulator not in table:
                continue
            truth, medians, spreads = table[simulator]
            error = 3 * truth / math.sqrt(calls["paths"])
            expect(f"{simulator}: true capital", float(calls["true_capital"]), truth, 3 * error)
            for end, median, spread in zip(("_lower", "", "_upper"), medians, spreads, strict=True):
                if median is not None:
                    found = math.log(np.median(calls[f"capital{end}"]) / truth)
                    allowed = 0.05 + 3 * 1.25 * spread / math.sqrt(calls.sizes["replication"])
                    label = f"{simulator}: log of median capital{end} over the truth"
                    expect(label, found, math.log(median), allowed)

    return compare


@pytest.fixture
def expect_few_silent_misses(expect, full):
    """Each output meets the goal over all settings, and no setting is clearly short of it."""

    def compare(estimator, study, results, outputs):
        every = []
        for output in outputs:
            found = [
                misses
                for label in results
                if results[label][f"true_{output}"].notnull().any()
                for misses in silent_misses.measured(results[label], output, mean_over="grid")
            ]
            every += found
            calls = sum(misses.calls for misses in found)
            pooled = sum(misses.share * misses.calls for misses in found) / calls
            expect(f"{output}: silent misses in all", pooled, 0, MOST_SILENT, goal_error(calls))
        for setting in dict.fromkeys(misses.setting for misses in every):
            worst = max((each for each in every if each.setting == setting), key=SHARE)
            allowed = MOST_SILENT + 3 * goal_error(worst.calls) + 1 / worst.calls
            expect(f"{setting}: silent misses of {worst.output}", worst.share, 0, allowed)
        if full:
            silent_misses.publish(estimator, study, max(every, key=SHARE))

    return compare


def goal_error(calls):
    return math.sqrt(MOST_SILENT * (1 - MOST_SILENT) / calls)


def test_capital(run_study, expect_capitals, expect_few_silent_misses, expect_share):
    shrink = fewer("everything", "reinsured", "batches")
    results = run_study("solvency_capital", reduced=4, shrink=shrink)
    expect_capitals(results, CAPITALS)
    expect_few_silent_misses("solvency.capital", "solvency_capital", results, CAPITAL_OUTPUTS)
    warned = {simulator: calls["note"] != 0 for simulator, calls in scenarios(results)}
    expect_share("batches: warned", warned.pop("batches"), 1)
    expect_share("others: warned", np.concatenate([*warned.values()]), 0.05, at_most=True)


def test_capital_under_three_states(run_study, full):
    """An expected failure: some records hardly show the busiest state, as the manual says."""
    if not full:
        pytest.skip("a few files say nothing of a share; run it with --full")
    entry = run_study("solvency_three_states", reduced=None)["one_year"]
    worst = silent_misses.worst(entry, CAPITAL_OUTPUTS, mean_over="grid")
    silent_misses.publish("solvency.capital", "solvency_three_states", worst)
    assert silent_misses.worst(entry, "capital").coverage > 0.7, "two states alone cover 0.6"
    if worst.share > MOST_SILENT:
        pytest.xfail(f"{worst.share:.2f} of calls miss {worst.output} without a warning")


def test_steady_capital(run_study, expect_capitals, expect_few_silent_misses):
    shrink = fewer("exponential", "policy_limit")
    results = run_study("solvency_steady_capital", reduced=20, shrink=shrink)
    expect_capitals(results, STEADY_CAPITALS)
    outputs = ["capital", "ruin", "tail_index"]
    expect_few_silent_misses("solvency.steady_capital", "solvency_steady_capital", results, outputs)


def test_arrivals(run_study, expect_share, expect_few_silent_misses):
    results = run_study("solvency_arrivals", reduced=8)
    for simulator, calls in scenarios(results):
        expected = 0.86 if simulator == "spells" else 0
        expect_share(f"{simulator}: two states", calls["states"] == 2, expected)
        expect_share(f"{simulator}: warned", calls["note"] != 0, 0.04, at_most=True)
    outputs = ["rate", "trend", "season", "busy_ratio", "quiet_years", "busy_years"]
    expect_few_silent_misses("solvency.arrivals", "solvency_arrivals", results, outputs)


def test_checks(run_study, expect, expect_share):
    powers = {
        "growing": ("trend", 0.95),
        "seasonal": ("season", 0.96),
        "lomax": ("heavy_tail", 0.93),
        "spells": ("clustering", 0.94),
        "mild_spells": ("clustering", 0.35),
    }
    for simulator, calls in scenarios(run_study("solvency_checks", reduced=100)):
        fault, power = powers.get(simulator, (None, None))
        for name in ("clustering", "trend", "season", "drift", "spells", "heavy_tail"):
            label, fired = f"{simulator}: {name} warns", calls[f"{name}_pvalue"] < 0.01
            if name == fault:
                expect_share(label, fired, power)
            else:
                usual = 0.06 if (fault, name) == ("clustering", "trend") else 0.01
                expect_share(label, fired, usual, at_most=True)
        if simulator == "clean":
            warned = calls["note"] != 0
            expect(
                "clean: any warning", float(warned.mean()), 0, 0.06, 0.2 / math.sqrt(warned.size)
            )
