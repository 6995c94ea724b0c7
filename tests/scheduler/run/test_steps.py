"""Work that several entries share."""

from collections import Counter

import numpy as np
import pytest

import ruinlab
from ruinlab_core import InputError
from tests.support.stores import assert_same_bits, calls, study, written

pytestmark = pytest.mark.usefixtures("narrow_recheck")

STEPS = """
    import os, warnings
    import numpy as np
    from parts import _log

    def normal(rng): return {"x": rng.normal(size=8)}

    class Fit:
        def __init__(self, means): self.sd = means.std()

    def resample(x, rng, *, draws=9, faulty=-1):
        _log("resample", x[0], draws)
        if x[0] == faulty: raise ValueError("no resample")
        if x[0] == faulty + 1: warnings.warn("few")
        if x[0] == faulty + 2 and faulty > 0: os.abort()
        return {"means": x[rng.integers(len(x), size=(draws, len(x)))].mean(axis=1) + rng.normal()}

    def model(means): return {"fit": Fit(means)}

    def percentile(means, *, draws=-1, q=0.5):
        _log("percentile")
        return {"limit": np.quantile(means, q), "count": len(means), "own": draws}

    def spread(x, fit):
        _log("spread")
        return {"sd": fit.sd}
"""


@pytest.fixture(autouse=True)
def steps(write):
    write("b.py", STEPS)


def shared(labels=("a", "b", "plain"), simulators=None, **boot):
    entries = {
        "a": {"use": "b.py:percentile", "after": "boot", "sweep": {"q": [0.1, 0.9]}},
        "b": {"use": "b.py:spread", "after": "model"},
        "plain": {"use": "parts.py:mean"},
    }
    steps = {
        "model": {"use": "b.py:model", "after": "boot"},
        "boot": {"use": "b.py:resample", **(boot or {"sweep": {"draws": [5, 7]}})},
    }
    return study({k: entries[k] for k in labels}, simulators, steps=steps, replications=40)


def counted():
    return Counter(call[0] for call in calls())


def test_a_step_is_made_once_and_its_sweep_is_a_dimension():
    results = ruinlab.run(shared(), "s.zarr")
    assert 160 <= counted()["resample"] <= 160 + 8  # and in four trials, twice
    a = results["a"]
    assert a["count"].dims == ("scenario", "replication", "draws", "q")
    assert (a["count"] == a.draws).all()
    assert (a.own == -1).all()
    assert_same_bits(ruinlab.run(shared(), "workers.zarr", workers=2), results)


def test_a_new_entry_repeats_the_step_but_no_other_entry():
    ruinlab.run(shared(["a", "plain"]), "s.zarr", replications=25)
    ruinlab.run(shared(["a", "plain"]), "s.zarr")
    calls()
    results = ruinlab.run(shared(), "s.zarr")
    made = counted()
    assert (made["percentile"], made["mean"], made["spread"] >= 160) == (1, 1, True)
    assert_same_bits(results, ruinlab.run(shared(), "fresh.zarr"))


def test_a_change_to_a_step_makes_only_its_entries_stale(edit):
    ruinlab.run(shared(), "s.zarr")
    edit("b.py", "means.std()", "means.var()")
    with pytest.raises(InputError, match="b: the code of model changed\nRun with --redo b to"):
        ruinlab.run(shared(), "s.zarr")
    changed = shared(sweep={"draws": [5, 7]}, **{"with": {"faulty": -7}})
    with pytest.raises(InputError, match=r"(?s)step resample, faulty was -1.*--redo b --redo a to"):
        ruinlab.run(changed, "s.zarr")
    assert_same_bits(
        ruinlab.run(changed, "s.zarr", redo="boot"), ruinlab.run(changed, "fresh.zarr")
    )


def test_a_steps_failure_is_its_entries(cli):
    each = shared(simulators={"n": {"use": "parts.py:Numbered"}}, **{"with": {"faulty": 30}})
    results = ruinlab.run(written(each), workers=1)
    for label in "ab":
        status = results[label].status.values[0].reshape(40, -1)
        assert status[29:34, -1].tolist() == [1, 2, 1, 3, 1]
    assert (results["plain"].status == 1).all()
    said = cli("status", "study.zarr").stdout
    assert "b: 1 failed: in the step boot: ValueError: no resample" in said
    assert "a: 2 warned: UserWarning: few" in said


def test_plan_replay_and_check_know_steps(cli):
    file = written(shared())
    stored = ruinlab.run(file)["b"]
    assert "Calls: 560" in cli("plan", file).stdout
    replayed = cli("replay", file, "--scenario", stored.scenario.values[0], "--replication", 3)
    assert str(np.float64(stored.sd[0, 3, 1])) in replayed.stdout
    verdicts = cli("check", "b.py").stdout
    assert "resample: step" in verdicts
    assert "5 passed" in verdicts


@pytest.mark.parametrize(
    ("boot", "said"),
    [
        ({"after": "model"}, "comes after itself"),
        ({"after": "bot"}, "there is no step 'bot'"),
        ({"sweep": {"q": [1]}, "with": {"draws": "q"}}, "q is also swept by a step"),
    ],
)
def test_mistakes_are_named(boot, said):
    with pytest.raises(InputError, match=f"line .*{said}"):
        ruinlab.run(written(shared(**boot)))
