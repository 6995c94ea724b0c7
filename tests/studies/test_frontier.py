from tests.studies import silent_misses
from tests.support.paths import CONFIGS
from tests.support.reference import reference

TABLE = reference("frontier")["table_3_1"]
TO_VALUE = TABLE["tolerance"]["relative_to_value"]
TO_PRINTED = TABLE["tolerance"]["relative_to_printed"]


def errors_of(summary, setting):
    """The summary's rows for one of the 13 models, by estimator."""
    rows = summary[summary.simulator == setting["simulator"].removeprefix("frontier.")]
    for name, value in setting["params"].items():
        rows = rows[rows[name] == value]
    return rows.set_index(rows.estimator.str.removesuffix("_2d"))


def described(setting):
    return " ".join(map(str, [setting["simulator"], *list(setting["params"].values())[1:]]))


def expect_error(expect, label, row, expected, relative=TO_VALUE):
    expect(label, row.value, expected, relative * expected, row.mcse)


def test_thesis_table(run_study, expect):
    summary = run_study("frontier_table_3_1", reduced=100).summary(measure="mae")
    assert len(summary) == 39
    for setting in TABLE["rows"]:
        errors = errors_of(summary, setting)
        for name in ("moments", "girard_jacob", "geffroy"):
            label, row, cell = f"{described(setting)}: {name}", errors.loc[name], setting[name]
            expect_error(expect, label, row, cell["value"])
            expect_error(expect, f"{label}, as printed", row, cell["printed"], TO_PRINTED)
        assert errors.value.idxmin() == "moments"


def test_defaults(run_study, expect):
    summary = run_study("frontier_defaults", reduced=100).summary(measure="mae")
    columns = {"moments": "moments_auto", "geffroy": "geffroy_cells", "two_stage": "two_stage"}
    for setting in TABLE["rows"]:
        errors = errors_of(summary, setting)
        for name in (name for name in columns if columns[name] in setting):
            expected = setting[columns[name]]["value"]
            expect_error(expect, f"{described(setting)}: {name}", errors.loc[name], expected)
        assert errors.value.idxmin() == ("two_stage" if "two_stage" in setting else "moments")


def test_known_tail(run_study, expect):
    summary = run_study("frontier_known_tail", reduced=100).summary(measure="mae")
    errors = summary.set_index(["curve", "alpha0", "estimator"]).sort_index()
    for (curve, alpha), figures in {
        ("g1", 1.25): {"girard_jacob": 0.087, "girard_jacob_known": 0.070},
        ("g2", 1.25): {"girard_jacob": 0.048, "girard_jacob_known": 0.046},
        ("g3", 1.25): {"girard_jacob": 0.052, "girard_jacob_known": 0.033},
        ("g3", 2.5): {"girard_jacob": 0.234, "girard_jacob_known": 0.065},
        ("g3", 3.25): {"moments": 0.242, "moments_known": 0.130, "two_stage": 0.222},
    }.items():
        for name, expected in figures.items():
            row = errors.loc[curve, alpha, name]
            expect_error(expect, f"{curve}, alpha {alpha}: {name}", row, expected)


def test_coverage(run_study, expect, full, monkeypatch):
    monkeypatch.chdir(CONFIGS)
    results = run_study("frontier_coverage", reduced=40)
    points, pointwise, bands = [], [], []
    for entry in results["even"], results["sparse_end"]:
        points += silent_misses.measured(entry.sel(band=False), "frontier")
        pointwise += silent_misses.measured(entry.sel(band=False), "frontier", mean_over="grid")
        bands += silent_misses.measured(entry.sel(band=True), "frontier", jointly_over="grid")
    assert len(pointwise) == len(bands) == 11
    for name, found, least, singly in (
        ("interval", pointwise, 0.93, points),
        ("interval --set band=true", bands, 0.9, bands),
    ):
        for misses in found:
            label = f"{name}, {misses.setting}"
            expect(f"{label}: coverage", misses.coverage, 1, 1 - least, misses.mcse)
            expect(f"{label}: silent misses", misses.share, 0, 0.07, misses.mcse)
        if full:
            worst = max(singly, key=lambda misses: misses.share)
            # The worst of up to 506 shares lies well above its true value.
            expect(f"{name}, {worst.setting}: silent misses", worst.share, 0, 0.07 + worst.mcse)
            silent_misses.publish(f"frontier.{name}", "frontier_coverage", worst)

    # Coverage must not be bought with width. These medians are from a separate implementation.
    for label, simulator, band, lower, upper in [
        ("even", "corners", False, 0.87, 1.19),
        ("even", "thin", False, 0.64, 1.56),
        ("even", "gamma", False, 0.93, 1.06),
        ("sparse_end", "cobb_2", False, 0.88, 1.11),
        ("even", "corners", True, None, 1.37),
        ("sparse_end", "cobb_2", True, None, 1.26),
    ]:
        entry = results[label].sel(band=band)
        entry = entry.isel(scenario=entry.simulator.values.tolist().index(simulator))
        for side, expected in ("lower", lower), ("upper", upper):
            if expected:
                found = float((entry[f"frontier_{side}"] / entry.true_frontier).median())
                tolerance = 0.01 + 0.1 * abs(expected - 1)
                expect(f"{simulator}, band {band}: {side} over truth", found, expected, tolerance)
