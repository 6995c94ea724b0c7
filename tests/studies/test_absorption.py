import math

import numpy as np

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
# The load, then ruin from each of these capitals.
COVERED = [1.02, 1.1, 1.3, 1.5, 2]
COVERAGE = {
    20: [0.946, 0.952, 0.950, 0.922, 0.873, 0.789],
    50: [0.941, 0.938, 0.939, 0.935, 0.901, 0.807],
    100: [0.948, 0.949, 0.948, 0.943, 0.916, 0.814],
}
WIDTH = {20: 0.52, 50: 0.34, 100: 0.25}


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


def test_ruin(run_study, expect):
    results = run_study("absorption_ruin", reduced=30)
    means, errors = (results.summary(measure=measure) for measure in ("mean", "mise"))
    for label, cells in RUIN.items():
        for n, (mean, error) in zip(SIZES, cells, strict=True):
            cell = {"estimator": label, "n": n, "output": "ruin_probability"}
            found = row(means, **cell, grid=1.1)
            expect(f"{label}, n = {n}: mean p(1.1)", found.value, mean, 0.012, found.mcse)
            value, mcse = 1e4 * row(errors, **cell)[["value", "mcse"]]
            allowed = error * (0.35 if n == 1000 else 0.2)
            expect(f"{label}, n = {n}: MISE × 10⁴", value, error, allowed, mcse)

    cell = {"estimator": "neumann", "output": "ruin_at_jump"}
    truths = results["neumann"].true_ruin_at_jump.isel(scenario=0).sel(grid=1.1)
    for jump, (truth, mean) in enumerate(zip(TRUE_AT_JUMP, MEAN_AT_JUMP, strict=True), 1):
        expect(f"true t_{jump}(1.1)", float(truths.sel(jump=jump)), truth, 5e-5)
        found = row(means, **cell, n=100, jump=jump, grid=1.1)
        expect(f"neumann, n = 100: mean t_{jump}(1.1)", found.value, mean, 0.05 * mean, found.mcse)
    for n, expected in ERROR_AT_JUMP.items():
        for jump, error in enumerate(expected, 1):
            value, mcse = 1e4 * row(errors, **cell, n=n, jump=jump)[["value", "mcse"]]
            expect(f"neumann, n = {n}: MISE of t_{jump} × 10⁴", value, error, 0.2 * error, mcse)


def test_transition(run_study, expect):
    results = run_study("absorption_transition", reduced=40)
    truth = results["to_two"].true_transition_density.sel(origin=2, target=2)
    expect("true R(2, 2)", float(truth.values.flat[0]), 0.7997, 5e-5)
    for label, along in ("to_two", "origin"), ("from_two", "target"):
        errors = results.summary(measure="mise", over=along)
        for boundary, expected in TRANSITION.items():
            for n, error in zip(SIZES[:3], expected, strict=True):
                found = row(errors, estimator=label, boundary=boundary, n=n)
                described = f"{label}, boundary {boundary}, n = {n}: MISE"
                expect(described, found.value, error, 0.3 * error, found.mcse)


def test_crossings(run_study, expect):
    results = run_study("absorption_crossings", reduced=40)
    summary = results.summary(measure=["mean", "rmse"], over="none")
    truths = results["crossing_flow"].true_crossings.isel(scenario=0).values
    for x, truth, expected in zip(LEVELS, truths, TRUE_CROSSINGS, strict=True):
        expect(f"true crossings of {x}", truth, expected, 0.002)
    for (label, step), means in CROSSINGS.items():
        for x, mean, rmse in zip(LEVELS, means, FLOW_RMSE, strict=True):
            cell, described = {"estimator": label, "step": step, "grid": x}, f"step {step}, x = {x}"
            allowed = 0.012 if label != "kac_rice" else 0.15 if x == 1.15 else 0.025
            found = row(summary, **cell, measure="mean")
            expect(f"{label}, {described}: mean", found.value, mean, allowed, found.mcse)
            if label == "crossing_flow":
                found = row(summary, **cell, measure="rmse")
                expect(f"{label}, {described}: RMSE", found.value, rmse, 0.01, found.mcse)


def test_coverage(run_study, expect):
    results = run_study("absorption_coverage", reduced=60)
    summary = results.summary(measure=["coverage", "width"], over="none")
    cells = [{"output": "load"}, *({"output": "ruin_probability", "grid": x} for x in COVERED)]
    for n, coverages in COVERAGE.items():
        for cell, coverage in zip(cells, coverages, strict=True):
            found, variance = (
                row(summary, n=n, measure="coverage", **cell),
                coverage * (1 - coverage),
            )
            # Three standard errors of the difference between two runs of 2000.
            allowed, mcse = 3 * math.sqrt(variance / 1000), math.sqrt(variance / found.used)
            described = f"n = {n}: coverage of {' at '.join(map(str, cell.values()))}"
            expect(described, found.value, coverage, allowed, mcse)
        found = row(summary, n=n, measure="width", output="ruin_probability", grid=1.1)
        expect(f"n = {n}: width at 1.1", found.value, WIDTH[n], 0.01, found.mcse)
