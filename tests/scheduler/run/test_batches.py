"""Batched estimators and compiled draws keep every promise."""

import numpy as np
import pytest

import ruinlab
from ruinlab_core import InputError, check
from ruinlab_core.calling.compiled_draws import draw_batch
from ruinlab_core.calling.scenarios import Scenario
from ruinlab_core.calling.streams import DrawStream, stream_key
from ruinlab_core.loading.components import find_component
from ruinlab_core.loading.signatures import simulator_parameters
from tests.support.stores import assert_same_bits, calls, study

BATCHED = """
    import os, time, warnings
    from typing import NamedTuple
    import numpy as np
    from parts import _log
    from ruinlab_core import Vectorised, batched, kernel

    class Pair(NamedTuple):
        x: np.ndarray
        true_mean: float

    @kernel
    def compiled(rng, n=20):
        mean = rng.integers(0, 9) * 1.0
        return Pair(mean + rng.standard_normal(n), mean)

    def ragged(rng): return {"x": rng.normal(size=rng.integers(2, 4))}

    _buffer = np.zeros(3)

    def reusing(rng):
        _buffer[:] = rng.normal(size=3)
        return {"x": _buffer, "true_mean": rng.random(), "listed": [1, 2]}

    @batched
    def product(x, *, factor: Vectorised[float] = 1.0):
        _log("product", len(x))
        mean = x @ np.full(x.shape[-1], 1 / x.shape[-1])
        # The size of the batch shows whether timing has shaped it.
        size = np.full(len(x), 1 + len(x) * 1e-13)
        return {"mean": np.multiply.outer(mean, factor), "size": size}

    def _number(x, how):
        if (x == 20).any():
            {"raise": lambda: 1 / 0, "warn": lambda: warnings.warn("odd"), "crash": os.abort,
             "hang": lambda: time.sleep(600), "none": lambda: None}[how]()
        return {"number": x[:, 0]}

    @batched
    def fixed(x, *, how="none"): return _number(x, how)

    @batched(exact=True)
    def exact(x, *, how="none"): return _number(x, how)

    @batched
    def mixing(x): return {"mean": (x - x.mean()).max(axis=-1)}

    @batched
    def flat(x): return {"mean": x.mean()}
"""


@pytest.fixture(autouse=True)
def batched(write):
    write("b.py", BATCHED)


def mixed(replications, **simulators):
    entries = {
        "product": {
            "use": "b.py:product",
            "sweep": {"factor": [1, 2]},
            "scores": {"up": "mean > true_mean"},
        },
        "basic": {"use": "basics.mean"},
        "single": {"use": "parts.py:scaled"},
    }
    simulators = simulators or {"normal": {"use": "parts.py:Normal", "with": {"n": 100}}}
    return study(entries, simulators, replications=replications)


def test_the_bits_depend_on_neither_workers_nor_extension():
    expected = ruinlab.run(mixed(700), "fresh.zarr")
    assert sum(int(size) > 3 for _, size in calls()) == 7  # 16, 16, 32, ... 512
    for count in (5, 21, 300):
        ruinlab.run(mixed(count), "s.zarr")
    assert_same_bits(ruinlab.run(mixed(700), "s.zarr", workers=2), expected)
    np.testing.assert_array_equal(expected["basic"]["mean"], expected["single"]["mean"])
    product = expected["product"]
    np.testing.assert_allclose(
        product["mean"].sel(factor=2), 2 * expected["single"]["mean"], atol=1e-14
    )
    np.testing.assert_array_equal(product.up, product["mean"] > 0)


def test_samples_that_do_not_stack_are_taken_singly():
    each = mixed(100, ragged={"use": "b.py:ragged", "truth": {"mean": 0}})
    results = ruinlab.run(each, "s.zarr")
    np.testing.assert_array_equal(results["basic"]["mean"], results["single"]["mean"])
    assert (results["product"].status == 1).all()


@pytest.mark.parametrize("function", ["fixed", "exact"])
@pytest.mark.parametrize(("how", "code"), [("raise", 2), ("warn", 1), ("crash", 3), ("hang", 4)])
def test_a_failure_costs_one_replication(function, how, code):
    entry = {"use": f"b.py:{function}", "with": {"how": how}}
    each = study({"e": entry}, {"n": {"use": "parts.py:Numbered"}}, replications=40)
    each |= {"timeout": 1} if how == "hang" else {}
    e = ruinlab.run(each, "s.zarr", workers=int(code > 2))["e"].squeeze()
    assert e.status.values.tolist() == [1] * 20 + [code] + [1] * 19
    assert np.flatnonzero(e.note).tolist() == [20]
    assert ((e.number == np.arange(40)) | (e.status > 1)).all()


@pytest.mark.parametrize(("faulty", "how"), [(0, "segfault"), (12, "segfault"), (3, "raise")])
def test_a_failing_draw_costs_only_its_replication(faulty, how):
    simulators = {"n": {"use": "parts.py:Numbered", "with": {"faulty": [faulty], "how": how}}}
    each = study({"e": {"use": "b.py:fixed"}}, simulators, replications=10)
    status = ruinlab.run(each, "s.zarr", workers=1)["e"].status.values[0]
    assert np.flatnonzero(status != 1).tolist() == [faulty][: faulty < 10]


@pytest.mark.parametrize(
    ("name", "said"), [("mixing", "in a batch than alone"), ("flat", "leading axis")]
)
def test_a_forgotten_axis_is_caught(name, said):
    with pytest.raises(InputError, match=said):
        ruinlab.run(study({"e": {"use": f"b.py:{name}"}}), "s.zarr")
    with pytest.raises(AssertionError, match=said):
        check(f"b.py:{name}", on="parts.py:Normal")


def test_a_kernel_is_drawn_in_a_compiled_loop_with_the_bits_of_single_draws(monkeypatch):
    from ruinlab_scheduler.worker import batch_calls

    drawn = []
    monkeypatch.setattr(batch_calls, "_WORTH_COMPILING", 0)
    monkeypatch.setattr(
        batch_calls, "draw_batch", lambda *a: drawn.append(draw_batch(*a)) or drawn[-1]
    )
    simulators = {"compiled": {"use": "b.py:compiled"}}
    looped = ruinlab.run(
        study({"e": {"use": "basics.mean"}}, simulators, replications=500), "a.zarr"
    )
    singly = ruinlab.run(
        study({"e": {"use": "parts.py:scaled"}}, simulators, replications=500), "b.zarr"
    )
    assert len(drawn) > 3
    assert all(drawn)
    for name in ("mean", "true_mean"):
        np.testing.assert_array_equal(looped["e"][name], singly["e"][name])


@pytest.mark.parametrize(("simulator", "worth"), [("basics.iid", 500), ("b.py:compiled", 5000)])
def test_short_scenarios_together_make_a_draw_worth_compiling(monkeypatch, simulator, worth):
    from ruinlab_scheduler.worker import batch_calls

    tried = []
    monkeypatch.setattr(batch_calls, "_WORTH_COMPILING", worth)
    monkeypatch.setattr(batch_calls.BatchCalls, "_compilable", 0)
    monkeypatch.setattr(batch_calls, "draw_batch", lambda *arguments: tried.append(arguments))
    for scenarios, compiles in ((2, False), (10, True)):
        simulators = {"s": {"use": simulator, "sweep": {"n": list(range(2, 2 + scenarios))}}}
        entries = {"e": {"use": "basics.mean"}}
        ruinlab.run(study(entries, simulators, replications=100), f"{scenarios}.zarr")
        assert bool(tried) == compiles


def test_a_batch_copies_numbers_lists_and_a_reused_array():
    together, singly = (
        ruinlab.run(
            study({"e": {"use": use}}, {"s": {"use": "b.py:reusing"}}, replications=50), store
        )["e"]
        for use, store in (("basics.mean", "a.zarr"), ("parts.py:scaled", "b.zarr"))
    )
    for name in ("mean", "true_mean"):
        np.testing.assert_array_equal(together[name], singly[name])
        assert len(np.unique(together[name])) == 50


@pytest.mark.parametrize(
    "law",
    [
        {"law": "norm", "loc": 2, "scale": 3},
        {"law": "expon"},
        {"law": "uniform"},
        {"law": "gamma", "a": 0.3},
        {"law": "gamma", "a": 4},
        {"law": "lognorm", "s": 2},
        {"law": "pareto", "b": 1.5},
        {"law": "lomax", "c": 3},
        {"law": "weibull_min", "c": 0.7},
    ],
    ids=str,
)
def test_compiled_standard_laws_have_the_released_bits(law):
    iid = find_component("simulator", "basics.iid")
    scenario = Scenario.of(iid, simulator_parameters(iid).resolve({"n": 37, "law": law}))
    draw, rows = scenario.sampler(5), range(10**7, 10**7 + 500)
    stream = DrawStream(stream_key(5, scenario.id, "draw"))
    batch = draw_batch(scenario.model.compiled_draw, stream, rows, draw(0))
    np.testing.assert_array_equal(batch["x"], [draw(each)["x"] for each in rows])
