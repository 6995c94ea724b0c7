"""A valid method is marked no more often than the page says, and a faulty one is marked."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from ruinlab._report.marks import marked


def points(measure, value, mcse, used, nominal, truth=None):
    table = pd.DataFrame({"value": value, "mcse": mcse, "scenario": np.arange(len(value))})
    table = table.assign(
        measure=measure, used=used, nominal=nominal, element="", method="m", tuning=""
    )
    truths = table.assign(measure="true value", value=truth, nominal=np.nan)
    return table if truth is None else pd.concat([table, truths], ignore_index=True)


@pytest.mark.parametrize("count", [10, 100, 2000])
@pytest.mark.parametrize(("measure", "level"), [("coverage", 0.95), ("rejection", 0.05)])
def test_chance_marks_of_a_share(measure, level, count):
    share = np.arange(count + 1) / count
    table = points(measure, share, np.sqrt(share * (1 - share) / count), count, level, truth=0.0)
    marks = marked(table, averaged=False)["mark"].to_numpy()[: count + 1]
    chances = stats.binom.pmf(np.arange(count + 1), count, level)
    assert 0.01 < chances[marks != 0].sum() <= 0.05
    assert 0 < chances[abs(marks) == 2].sum() <= 0.001
    assert marks[count // 2] == (-2 if measure == "coverage" else 2)


def test_chance_marks_of_a_bias():
    errors = np.random.default_rng(0).normal(size=(5, 40_000))
    table = points("bias", errors.mean(axis=0), stats.sem(errors), 5, 0.0)
    marks = marked(table, averaged=False)["mark"]
    assert (marks != 0).mean() == pytest.approx(0.05, abs=0.004)
    assert (marks.abs() == 2).mean() == pytest.approx(0.001, abs=0.0005)


@pytest.mark.parametrize(("truth", "mark"), [(0.0, 2), (0.5, 0), (None, 1)])
def test_a_power_is_no_fault(truth, mark):
    assert marked(points("rejection", [0.8], 0.01, 500, 0.05, truth), False)["mark"][0] == mark


def test_coverage_along_a_curve_is_judged_by_its_error():
    """The first has one miss in 60 at every point. The second varies far less than a share."""
    table = points("coverage", [59 / 60, 0.9], [np.sqrt(59 / 60**3), 0.005], 60, 0.95)
    assert marked(table, averaged=True)["mark"].tolist() == [0, -2]


def test_rounding_is_no_bias():
    table = points("bias", [1e-16, 1e-3], 0.0, 50, 0.0, truth=1.0)
    assert marked(table, averaged=False)["mark"].tolist()[:2] == [0, 2]
