import math

import numpy as np
import pytest

from tests.studies import silent_misses

SIZES = [50, 75, 100, 1000]
# For each size, the mean estimate of ruin from 1.1, and the integrated squared error × 10⁴.
RUIN = {
    "neumann": [(0.360, 16.1), (0.361, 11.8), (0.361, 9.0), (0.364, 2.33)],
    "reflected": [(0.409, 19.0), (0.407, 12.8), (0.404, 8.9), (0.392, 0.81)],
    "empirical": [(0.391, 16.8), (0.390, 11.4), (0.389, 7.9), (0.385, 0.73)],
}
TRUE_AT_JUMP = [0.1448, 0.1127, 0.0623, 0.0318, 0.0162, 0.0083]
MEAN_AT_JUMP = [0.151, 0.112, 0.054, 0.024, 0.0108, 0.0050]
ERROR_AT_JUMP = {
    50: [3.5, 1.8, 0.73, 0.27],
    75: [2.4, 1.4, 0.58, 0.22],
    100: [1.7, 1.1, 0.47, 0.18],
}
TRANSITION = {"none": [0.0068, 0.0052, 0.0049], "reflect": [0.0040, 0.0028, 0.0020]}

LEVELS = [1.05, 1.1, 1.15, 1.2]
TRUE_CROSSINGS = [0.1236, 0.2903, 1.0856, 0.9831]
FLOW_RMSE = [0.04, 0.06, 0.08, 0.08]
CROSSINGS = {
    ("crossing_count", 0.01): [0.120, 0.285, 1.073, 0.972],
    ("crossing_count", 0.1): [0.105, 0.248, 0.981, 0.926],
    ("crossing_count", 0.2): [0.092, 0.211, 0.907, 0.853],
    ("kac_rice", 0.01): [0.165, 0.872, 1.27, 0.997],
    ("kac_rice", 0.1): [0.168, 0.647, 1.44, 1.013],
    ("kac_rice", 0.2): [0.174, 0.535, 1.87, 1.050],
    ("crossing_flow", 0.01): [0.121, 0.289, 1.081, 0.981],
    ("crossing_flow", 0.1): [0.123, 0.290, 1.081, 0.979],
    ("crossing_flow", 0.2): [0.124, 0.290, 1.086, 0.985],
}
# For each entry and setting at its largest capital: the coverage, and the median upper limit over
# the truth. They are from 500 replications of a separate implementation, with 79 draws.
FAR_TAIL = {
    ("empirical", "losses, n = 20, grid = 2"): (0.95, 58),
    ("empirical", "losses, n = 100, grid = 2"): (0.93, 8.4),
    ("empirical", "mostly_small, grid = 2"): (0.92, 20),
    ("empirical_to_3", "alike, grid = 3"): (0.96, 15),
    ("empirical_to_30", "large, grid = 30"): (0.93, 148),
}


def row(summary, **wanted):
    for name, value in wanted.items():
        column = summary[name]
        same = (
            column == value if isinstance(value, str) else np.isclose(column.astype(float), value)
        )
        summary = summary[same]
    assert len(summary) == 1
    assert summary.failed.iloc[0] == 0
    return summary.iloc[0]


@pytest.fixture
def expect_errors(expect, full):
    """Compares errors from independent scenarios, each given as (name, row, expected, tolerance).

    A reduced run is too small for any one of them, and so compares their mean ratio.
    """

    def compare(label, cells):
        if full:
            for name, found, expected, tolerance in cells:
                expect(f"{label}, {name}", found.value, expected, tolerance)
            return
        scaled = np.array(
            [(f.value / e, f.mcse / e, tolerance / e) for _, f, e, tolerance in cells]
        )
        ratios, noises, tolerances = scaled.T
        tolerance, noise = np.linalg.norm([tolerances, noises], axis=1) / len(cells)
        expect(f"{label}, over the expected one", ratios.mean(), 1, tolerance, noise)

    return compare


def test_ruin(run_study, expect, expect_errors):
    results = run_study("absorption_ruin", reduced=100)
    means, errors = (results.summary(measure=measure) for measure in ("mean", "mise"))
    for label, figures in RUIN.items():
        cell, cells = {"estimator": label, "output": "ruin_probability"}, []
        for n, (mean, error) in zip(SIZES, figures, strict=True):
            found = row(means, **cell, n=n, grid=1.1)
            expect(f"{label}, n = {n}: mean p(1.1)", found.value, mean, 0.012, found.mcse)
            allowed = error * (0.35 if n == 1000 else 0.2)
            cells.append((f"n = {n}", row(errors, **cell, n=n), error / 1e4, allowed / 1e4))
        expect_errors(f"{label}: MISE", cells)

    cell = {"estimator": "neumann", "output": "ruin_at_jump"}
    truths = results["neumann"].true_ruin_at_jump.isel(scenario=0).sel(grid=1.1)
    for jump, (truth, mean) in enumerate(zip(TRUE_AT_JUMP, MEAN_AT_JUMP, strict=True), 1):
        expect(f"true t_{jump}(1.1)", float(truths.sel(jump=jump)), truth, 5e-5)
        found = row(means, **cell, n=100, jump=jump, grid=1.1)
        expect(f"neumann, n = 100: mean t_{jump}(1.1)", found.value, mean, 0.05 * mean, found.mcse)
    for jump in range(1, 5):
        expected = {n: figures[jump - 1] / 1e4 for n, figures in ERROR_AT_JUMP.items()}
        cells = [
            (f"n = {n}", row(errors, **cell, n=n, jump=jump), error, 0.2 * error)
            for n, error in expected.items()
        ]
        expect_errors(f"neumann: MISE of t_{jump}", cells)


def test_transition(run_study, expect, expect_errors):
    results = run_study("absorption_transition", reduced=100)
    truth = results["to_two"].true_transition_density.sel(origin=2, target=2)
    expect("true R(2, 2)", float(truth.values.flat[0]), 0.7997, 5e-5)
    for label, along in ("to_two", "origin"), ("from_two", "target"):
        errors = results.summary(measure="mise", over=along)
        for boundary, expected in TRANSITION.items():
            cells = [
                (f"n = {n}", row(errors, estimator=label, boundary=boundary, n=n), e, 0.3 * e)
                for n, e in zip(SIZES[:3], expected, strict=True)
            ]
            expect_errors(f"{label}, boundary {boundary}: MISE", cells)


def test_crossings(run_study, expect, expect_errors):
    results = run_study("absorption_crossings", reduced=40)
    summary = results.summary(measure=["mean", "rmse"], over="none")
    truths = results["crossing_flow"].true_crossings.isel(scenario=0).values
    for x, truth, expected in zip(LEVELS, truths, TRUE_CROSSINGS, strict=True):
        expect(f"true crossings of {x}", truth, expected, 0.002)
    for (label, step), means in CROSSINGS.items():
        for x, mean in zip(LEVELS, means, strict=True):
            allowed = 0.012 if label != "kac_rice" else 0.15 if x == 1.15 else 0.025
            found = row(summary, estimator=label, step=step, grid=x, measure="mean")
            expect(f"{label}, step {step}, x = {x}: mean", found.value, mean, allowed, found.mcse)
    for x, rmse in zip(LEVELS, FLOW_RMSE, strict=True):
        cell = {"estimator": "crossing_flow", "grid": x, "measure": "rmse"}
        cells = [(f"step {s}", row(summary, **cell, step=s), rmse, 0.01) for s in (0.01, 0.1, 0.2)]
        expect_errors(f"crossing_flow, x = {x}: RMSE", cells)


def expect_cover(expect, full, name, found):
    """Each setting in a full run, and their mean in any run."""
    if full:
        for misses in found:
            label = f"{name}, {misses.output}, {misses.setting}"
            expect(f"{label}: coverage", misses.coverage, 0.955, 0.045)
            expect(f"{label}: silent misses, {misses.warned:.2f} warned", misses.share, 0, 0.07)
        worst = max(found, key=lambda misses: misses.share)
        silent_misses.publish(f"absorption.{name}", "absorption_coverage", worst)
    # The intervals of one sample miss together, so only scenarios count as independent.
    scenarios = {misses.setting.partition(", grid")[0] for misses in found}
    noise = math.sqrt(0.95 * 0.05 / (found[0].calls * len(scenarios)))
    expect(f"{name}: mean coverage", np.mean([m.coverage for m in found]), 0.95, 0.02, noise)


def test_coverage(run_study, expect, full):
    results = run_study("absorption_coverage", reduced=60)
    found = {
        (label, misses.output, misses.setting): misses
        for label in ("empirical", "known_rate", "empirical_to_3", "empirical_to_30")
        for misses in silent_misses.measured(results[label], ["load", "ruin_probability"])
    }
    expect_cover(expect, full, "empirical", list(found.values()))
    flow = silent_misses.measured(results["crossing_flow"], "crossings")
    expect_cover(expect, full, "crossing_flow", flow)

    ratios = np.concatenate(
        [
            (entry.ruin_probability_upper / entry.true_ruin_probability)
            .isel(grid=-1)
            .median("replication")
            for entry in (results[label] for label in dict.fromkeys(key[0] for key in FAR_TAIL))
        ]
    )
    for ((label, setting), (coverage, upper)), ratio in zip(FAR_TAIL.items(), ratios, strict=True):
        misses = found[label, "ruin_probability", setting]
        if full:
            expect(f"{setting}: coverage", misses.coverage, coverage, 0.04)
        # A plain bootstrap's upper limits are lower by a factor of 1.7 to 5.
        noise = 1.2 / math.sqrt(misses.calls)
        expect(f"{setting}: log of upper over truth", math.log(ratio), math.log(upper), 0.25, noise)
