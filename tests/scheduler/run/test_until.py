from pathlib import Path

import numpy as np
import pytest

import ruinlab
from ruinlab_core import InputError
from ruinlab_scheduler.run import computing
from tests.support.stores import assert_same_bits, calls, opened, study

RULE = {"estimator": "mean", "output": "mean", "measure": "mean", "relative_mcse": 0.02}
SIMULATORS = {"normal": {"use": "parts.py:Normal", "sweep": {"mu": [10, 2, 1, 0]}}}


def adaptive(rule=RULE, **others):
    entries = {"mean": {"use": "parts.py:mean"}, **others}
    return study(entries, SIMULATORS, replications={"min": 20, "max": 1000, "until": rule})


def counts(store):
    return opened(store, "scenarios").replications.values.tolist()


def test_each_scenario_stops_at_its_first_precise_checkpoint():
    ruinlab.run(adaptive(), "whole.zarr", replications=1000)
    expected = [
        next(
            (
                n
                for n in 20 * 2 ** np.arange(6)
                if x[:n].std(ddof=1) / n**0.5 <= 0.02 * abs(x[:n].mean())
            ),
            1000,
        )
        for x in opened("whole.zarr", "mean")["mean"].values
    ]
    assert len(set(expected)) == 4
    results = ruinlab.run(adaptive(), "s.zarr")
    assert counts("s.zarr") == expected == results.summary("mean").used.tolist()
    assert_same_bits(ruinlab.run(adaptive(), "whole.zarr"), results)
    assert_same_bits(ruinlab.run(adaptive(), "workers.zarr", workers=4), results)
    calls()
    assert_same_bits(ruinlab.run(adaptive(), "s.zarr"), ruinlab.load("whole.zarr"))
    assert calls() == []


def test_the_counts_depend_on_neither_stops_nor_other_estimators(monkeypatch):
    expected, extend = ruinlab.run(adaptive(), "fresh.zarr"), computing.extend_imprecise

    def stopped_at_80(study, files, manifest):
        if manifest.capacity == 80:
            raise KeyboardInterrupt
        return extend(study, files, manifest)

    with monkeypatch.context() as patch:
        patch.setattr(computing, "extend_imprecise", stopped_at_80)
        with pytest.raises(KeyboardInterrupt):
            ruinlab.run(adaptive(), "s.zarr")
    ruinlab.run(adaptive(noisy={"use": "parts.py:noisy"}), "s.zarr")
    assert counts("s.zarr") == counts("fresh.zarr")
    assert_same_bits(ruinlab.run(adaptive(), "s.zarr"), expected)


@pytest.mark.parametrize(
    ("change", "complaint"),
    [
        ({"estimator": "meen"}, "Did you mean 'mean'"),
        ({"output": "meen"}, "Did you mean 'mean'"),
        ({"measure": "rmes"}, "Did you mean 'rmse'"),
        ({"measure": "coverage"}, "for lack of: lower, upper"),
    ],
)
def test_an_impossible_rule_is_refused_before_anything_is_stored(folder, change, complaint):
    with pytest.raises(InputError, match=complaint):
        ruinlab.run(adaptive(RULE | change), "s.zarr")
    assert not (folder / "s.zarr").exists()


def stopped_at(source, **rule):
    Path("m.py").write_text(f"def est(x): return {source}")
    until = {"estimator": "e", "output": "mean"} | rule
    simulators = {"normal": {"use": "parts.py:Normal", "sweep": {"mu": [0, 1]}}}
    replications = {"min": 100, "max": 3200, "until": until}
    ruinlab.run(study({"e": {"use": "m.py:est"}}, simulators, replications=replications), "s.zarr")
    return counts("s.zarr")


ALWAYS_COVERS = "{'mean': 0.0, 'mean_lower': -9.0, 'mean_upper': 9.0}"


@pytest.mark.parametrize(
    ("source", "rule", "expected"),
    [
        ("{'mean': float(x[0] > 9)}", {"measure": "mean", "relative_mcse": 0.2}, 3200),
        ("{'mean': 2.5}", {"measure": "mean", "mcse": 0.1}, 3200),
        (ALWAYS_COVERS, {"measure": "coverage", "relative_mcse": 0.001}, 3200),
        # With no miss in n, the exact limit p has (1 - p)^n = 0.025, and sqrt(p (1 - p) / n) is
        # 0.0096 at 200 and 0.0048 at 400.
        (ALWAYS_COVERS, {"measure": "coverage", "mcse": 0.005}, 400),
        ("{'mean': x[0]}", {"measure": "bias", "mcse": 0.03}, 1600),
    ],
)
def test_no_variation_is_not_precision(source, rule, expected):
    assert stopped_at(source, **rule) == [expected] * 2


@pytest.mark.parametrize("targets", [{}, {"mcse": 0.1, "relative_mcse": 0.1}])
def test_a_rule_has_one_target(targets):
    with pytest.raises(InputError, match="either `mcse` or `relative_mcse`"):
        stopped_at("{}", measure="mean", **targets)
