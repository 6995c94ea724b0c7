import warnings

import numpy as np
import pytest

import ruinlab
from tests.studies import silent_misses


def limits(x):
    """Of two intervals, the first misses if x < 0.5. It warns if x < 0.2, and fails if x > 0.9."""
    if x[0] < 0.2:
        warnings.warn("small", stacklevel=1)
    if x[0] > 0.9:
        raise ValueError("large")
    upper = np.array([x[0], 1.0])
    return {"x": x[0], "mean": upper, "mean_lower": 0 * upper, "mean_upper": upper}


@pytest.fixture(scope="module")
def entry(tmp_path_factory):
    uniform = {"use": "basics.iid", "with": {"law": {"law": "uniform"}}, "sweep": {"n": [1, 2]}}
    study = {
        "seed": 1,
        "replications": 100,
        "simulators": {"uniform": uniform},
        "estimators": {"limits": {"use": limits}},
    }
    return ruinlab.run(study, tmp_path_factory.mktemp("misses") / "study.zarr")["limits"]


def test_only_misses_without_a_warning_or_an_error_count(entry):
    x = entry["x"]
    shares = ((x >= 0.2) & (x < 0.5)).mean("replication").to_numpy()
    worst = silent_misses.worst(entry, ["mean"])
    assert worst.share == pytest.approx(shares.max())
    assert worst.setting == f"uniform, n = {shares.argmax() + 1}, mean_index = 1"
    assert worst.coverage == pytest.approx((x[shares.argmax()] >= 0.5).mean())
    assert worst.warned == pytest.approx(1 - (x[shares.argmax()] >= 0.2).mean())
    averaged = silent_misses.worst(entry, "mean", mean_over="mean_index")
    assert averaged.share == pytest.approx(shares.max() / 2)
    jointly = silent_misses.worst(entry, "mean", jointly_over="mean_index")
    assert jointly.share == pytest.approx(shares.max())


def test_publishing_replaces_one_row(entry, tmp_path):
    page = tmp_path / "coverage.md"
    page.write_text(before := silent_misses.PAGE.read_text(encoding="utf-8"), encoding="utf-8")
    first, *_, last = silent_misses.measured(entry, "mean")
    for estimator, misses in [("z.b", first), ("z.a", first), ("z.b", last)]:
        silent_misses.publish(estimator, "study", misses, page)
    lines = page.read_text(encoding="utf-8").splitlines()
    added = [line for line in lines if line.startswith("| `z.")]
    assert [line for line in lines if line not in added] == before.splitlines()
    assert [line[:15] for line in added] == [f"| `z.a` | {first.share:.3f}", "| `z.b` | 0.000"]
