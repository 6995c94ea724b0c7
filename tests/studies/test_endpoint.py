import numpy as np
import pytest

from tests.studies import silent_misses
from tests.support.reference import reference

TABLES = reference("endpoint")["tables"]
RELATIVE = TABLES["tolerance"]["relative_to_value"]


def rows_of(summary, setting):
    """The summary's rows for one of the 16 settings, by estimator."""
    for name, value in setting["params"].items():
        column = summary[name]
        summary = summary[column == value if name == "support" else np.isclose(column, value)]
    return summary.set_index("estimator")


def described(setting):
    values = [
        value if isinstance(value, str) else f"{value:.3g}" for value in setting["params"].values()
    ]
    return f"{setting['simulator']} {' '.join(values[1:])}"


@pytest.mark.parametrize(("table", "high_order"), [("2.1", "moments"), ("2.2", "exp_moments")])
def test_thesis_table(run_study, expect, table, high_order):
    results = run_study(f"endpoint_table_{table.replace('.', '_')}", reduced=1000)
    summary = results.summary(best="mae")
    for setting in (row for row in TABLES["rows"] if row["table"] == table):
        errors = rows_of(summary, setting).value
        for label, column in [("maximum",) * 2, ("ev_moment",) * 2, (high_order, "high_order")]:
            expected = setting[column]["value"]
            expect(f"{described(setting)}: {label}", errors[label], expected, RELATIVE * expected)
        assert errors[high_order] < errors["maximum"]


def test_defaults(run_study, expect):
    results = run_study("endpoint_defaults", reduced=1000)
    errors, coverage = results.summary(measure="mae"), results.summary(measure="coverage")
    for setting in TABLES["rows"]:
        label = "moments" if setting["table"] == "2.1" else "exp_moments"
        expected = setting["high_order_auto"]["value"]
        obtained = rows_of(errors, setting).value[label]
        expect(f"{described(setting)}: {label}", obtained, expected, RELATIVE * expected)
        expect(
            f"{described(setting)}: coverage",
            rows_of(coverage, setting).value["interval"],
            setting["interval"]["coverage"],
            TABLES["tolerance"]["coverage_absolute"],
        )


def test_coverage(run_study, expect, full):
    """Expected from 1,000 samples of another stream."""
    results = run_study("endpoint_coverage", reduced=300)
    default, cautious = (
        silent_misses.worst(results[label], "endpoint") for label in ("interval", "cautious")
    )
    expect("worst coverage by default", default.coverage, 0.755, 0.05, default.mcse)
    expect("silent misses when cautious", cautious.share, 0, 0.07, cautious.mcse)
    warned = (results["exp_moments"].note != 0).mean("replication")
    warned = warned[warned.n == 500]
    for label, share in [("exponential", 0.95), ("pareto", 1), ("burr", 0), ("loggamma", 0)]:
        found = warned[warned.simulator == label].item()
        expect(f"{label}: exp_moments warns", found, share, 0.04)
    if full:
        silent_misses.publish("endpoint.interval", "endpoint_coverage", default)
        silent_misses.publish(
            "endpoint.interval --set k=6 --set m=2", "endpoint_coverage", cautious
        )
