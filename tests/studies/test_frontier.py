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
