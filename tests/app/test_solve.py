"""`ruinlab solve` and `ruinlab.solve`, against closed forms."""

import io
import json
import math
from pathlib import Path

import pandas as pd
import pytest
from scipy import stats

import ruinlab
from ruinlab_core import InputError
from ruinlab_scheduler import Observer, Place
from ruinlab_scheduler.executors.in_process import InProcess
from tests.support.stores import written

MODEL = """
import math
from scipy.special import ndtr

def trial(rng, n: int = 20, effect: float = 0.5, sd=1.0):
    return {"m": rng.normal(effect, sd / math.sqrt(n)), "se": sd / math.sqrt(n)}

def untyped(rng, n):
    return trial(rng, len(range(n)))

def z(m, se, *, scale=1.0):
    half = 1.96 * scale * se
    return {"d_pvalue": 2 * ndtr(-abs(m / se)), "d": m, "d_lower": m - half, "d_upper": m + half}

def fragile(m, se, *, most=1.0):
    if se >= most or int(m * 1e6) % 10 == 0:
        raise ValueError("no fit")
    return z(m, se)
"""
WIDTH = {"between": (4, 400), "measure": "width", "equals": 0.5, "output": "d", "out": "s.zarr"}
POWER = {"measure": "rejection", "equals": 0.8, "tolerance": 0.1, "out": "s.zarr"}
N_FOR_WIDTH = (3.92 / 0.5) ** 2
SHIFT_FOR_POWER = stats.norm.ppf(0.975) + stats.norm.ppf(0.8)
FLAGS = ["--for", "n", "--between", 4, 400, "--measure", "width", "--equals", 0.5]


@pytest.fixture(autouse=True)
def _model(folder, narrow_recheck):
    Path("model.py").write_text(MODEL)


def study(estimators=None, **keys):
    return {
        "seed": 1,
        "simulators": {"trial": {"use": "model.py:trial", **keys}},
        "estimators": estimators or {"z": {"use": "model.py:z"}},
    }


def assert_near(table, name, expected):
    """Within twice the distance to a limit, and the error of interpolating whole numbers."""
    whole = name != "effect"
    assert table.status.tolist() == ["solved"] * len(expected)
    distance = table[f"{name}_upper"] - table[f"{name}_lower"]
    assert ((table[name] - expected).abs() <= distance + 0.02 * whole).all()


@pytest.fixture
def calls(monkeypatch):
    made = []
    monkeypatch.setattr(Observer, "advance", lambda _, count: made.append(count))
    return made


def test_each_setting_entry_and_swept_value_has_a_line():
    entries = {
        "z": {"use": "model.py:z"},
        "wide": {"use": "model.py:z", "sweep": {"scale": [1.1, 1.5]}},
    }
    cases = [{"n": 5, "sd": 0.5}, {"n": 9, "sd": 0.5}, {"n": 5}]
    table = ruinlab.solve(study(entries, cases=cases), "n", **WIDTH)
    assert list(table.columns) == [
        *("simulator", "effect", "sd", "estimator", "scale", "output", "measure"),
        *("n", "n_lower", "n_upper", "used", "failed", "status"),
    ]
    assert table.sd.tolist() == [0.5] * 3 + [1] * 3
    assert_near(table, "n", N_FOR_WIDTH * (table.sd * table.scale.fillna(1)) ** 2)
    assert (table.n_upper <= 1.02 * table.n).all()


def test_a_real_parameter_is_found_although_its_limits_are_whole():
    table = ruinlab.solve(study(), "effect", between=(0, 2), **POWER)
    assert_near(table, "effect", [SHIFT_FOR_POWER / math.sqrt(20)])


def test_a_swept_name_moves_the_parameters_that_use_it():
    cases = {"with": {"n": "4 * k", "sd": "c"}, "sweep": {"k": [1], "c": [1, 2]}}
    entries = {"z": {"use": "model.py:z", "with": {"scale": "k"}, "sweep": {"k": [1]}}}
    table = ruinlab.solve(study(entries, **cases), "k", **WIDTH)
    assert table["estimator.k"].tolist() == [1, 1]
    assert_near(table, "k", [N_FOR_WIDTH / 4, N_FOR_WIDTH])
    assert (table.n.tolist(), table.c.tolist()) == (["4 * k"] * 2, [1, 2])


def test_values_that_round_to_one_scenario_lead_to_the_jump():
    table = ruinlab.solve(
        study(**{"with": {"n": "ceil(k / 10)"}}), "k", **WIDTH | {"between": (40.0, 4e3)}
    )
    assert table.k_lower[0] <= 610 <= table.k_upper[0]


def test_a_parameter_without_a_type_is_whole_if_its_limits_are():
    assert_near(ruinlab.solve(study(use="model.py:untyped"), "n", **WIDTH), "n", [N_FOR_WIDTH])


def test_where_narrows_the_search():
    table = ruinlab.solve(study(sweep={"sd": [1, 2, 3]}, where="n > 55 and sd < 3"), "n", **WIDTH)
    assert_near(table, "n", [N_FOR_WIDTH, 4 * N_FOR_WIDTH])


def test_solving_again_makes_no_call_and_an_interruption_changes_nothing(monkeypatch, calls):
    expected = ruinlab.solve(study(), "n", between=(4, 400), **POWER | {"out": "whole.zarr"})
    assert_near(expected, "n", [(SHIFT_FOR_POWER / 0.5) ** 2])
    total, calls[:] = sum(calls), []

    def interrupt(_, count):
        calls.append(count)
        if sum(calls) > 2000:
            raise KeyboardInterrupt

    with monkeypatch.context() as patch:
        patch.setattr(Observer, "advance", interrupt)
        with pytest.raises(KeyboardInterrupt):
            ruinlab.solve(study(), "n", between=(4, 400), **POWER)
    assert ruinlab.solve(study(), "n", between=(4, 400), **POWER).equals(expected)
    assert sum(calls) == total
    monkeypatch.delattr(InProcess, "submit")
    assert ruinlab.solve(study(), "n", between=(4, 400), **POWER).equals(expected)


def test_one_cluster_serves_all_rounds_and_gives_the_same_answer(monkeypatch):
    from distributed import Client

    expected = ruinlab.solve(study(), "n", between=(4, 400), **POWER | {"out": "here.zarr"})
    made, make = [], Place.executor
    monkeypatch.setattr(Place, "executor", lambda *given: made.append(1) or make(*given))
    local = {"processes": False, "protocol": "tcp", "n_workers": 1, "threads_per_worker": 2}
    with Client(dashboard_address=None, host="127.0.0.1", **local) as client:
        table = ruinlab.solve(study(), "n", between=(4, 400), client=client, **POWER)
    assert table.equals(expected)
    assert len(made) == 1


def test_a_store_shared_with_run_loses_nothing_and_changes_no_answer(calls, capsys):
    plain = study(sweep={"n": [4, 30]}) | {"replications": 700}
    before = ruinlab.run(plain, "s.zarr").summary()
    table = ruinlab.solve(plain, "n", between=(4, 400), **POWER)
    assert "It keeps 1 other" in capsys.readouterr().err
    assert table.equals(ruinlab.solve(plain, "n", between=(4, 400), **POWER | {"out": "own.zarr"}))
    calls.clear()
    assert ruinlab.run(plain, "s.zarr").summary().equals(before)
    assert sum(calls) == 0


def test_changed_code_stops_a_solve_until_it_is_redone():
    ruinlab.solve(study(), "n", **WIDTH)
    Path("model.py").write_text(MODEL.replace("1.96 *", "0.98 *"))
    with pytest.raises(InputError, match="--redo z"):
        ruinlab.solve(study(), "n", **WIDTH)
    assert_near(ruinlab.solve(study(), "n", redo="z", **WIDTH), "n", [N_FOR_WIDTH / 4])


def test_failed_calls_are_counted_and_never_bridged(capsys):
    entries = {
        "some": {"use": "model.py:fragile", "with": {"most": 0.4}},
        "all": {"use": "model.py:fragile", "with": {"most": 0.1}},
    }
    table = ruinlab.solve(study(entries), "n", **WIDTH)
    assert_near(table[:1], "n", [N_FOR_WIDTH])
    assert 0.05 < table.failed[0] / table.used[0] < 0.2
    assert math.isnan(table.n[1])
    notes = capsys.readouterr().err
    assert "of the calls near the answer failed" in notes
    assert "all: width has no value at n = 100, where the search leads: 200 calls failed" in notes


@pytest.mark.parametrize(
    ("keys", "name", "arguments", "message"),
    [
        (
            {},
            "n",
            {"between": (4, 40)},
            "outside --between: width stays above 0.5. It is 1.96 at n = 4",
        ),
        ({}, "effect", POWER | {"between": (-1, 1)}, "rejection is not monotone in effect"),
        ({"where": "n % 2 == 0"}, "n", {}, "`where` leaves it out"),
        ({"where": "n > 999"}, "n", {}, "holds for no value"),
        ({}, "m", {}, r"line \d+: .* has no parameter 'm'"),
        ({"with": {"n": "2 * k"}, "sweep": {"k": [5]}}, "n", {}, "Solve for k"),
        ({}, "n", {"between": (4.5, 40)}, "must be a whole number"),
        ({}, "n", {"between": (4, 5)}, "none lies between"),
        ({}, "n", {"between": (40, 4)}, "the smaller first"),
        ({}, "n", {"between": 4}, "between is 4"),
        ({}, "n", {"tolerance": 2}, "share of the value"),
        ({}, "n", {"measure": "power"}, "power"),
        ({}, "n", {"output": "e"}, "no output 'e'"),
        ({}, "n", {"format": "xls"}, "no format"),
        ({"cases": [{"sd": 1}, {"sd": "x"}]}, "n", {}, '"sd": "x"'),
        ({"cases": [{"sd": 1}, {"effect": 0.5}]}, "n", {}, "comes twice"),
    ],
)
def test_what_cannot_be_solved_is_refused(keys, name, arguments, message):
    with pytest.raises(InputError, match=message):
        ruinlab.solve(written(study(**keys)), name, **WIDTH | arguments)


def test_the_command_prints_every_format_and_marks_what_it_could_not_solve(cli):
    command = ["solve", written(study(sweep={"sd": [1, 9]})), *FLAGS, "--workers", 0]
    result = cli(*command, "--format", "csv")
    assert "z (sd = 9): the target lies outside --between" in result.stderr
    table = pd.read_csv(io.StringIO(result.stdout))
    assert_near(table[:1], "n", [N_FOR_WIDTH])
    lines = json.loads(cli(*command, "--format", "json").stdout)
    assert [(each["n"], each["status"]) for each in lines] == [
        (pytest.approx(table.n[0]), "solved"),
        (None, "outside"),
    ]
    assert "61.4" in cli(*command).stdout.splitlines()[2]
    assert "| sd | n | n_lower | n_upper |" in cli(*command, "--format", "markdown").stdout
    assert r"n\_lower & n\_upper" in cli(*command, "--format", "latex").stdout
    assert [each.name for each in Path().glob("*.zarr")] == ["study.solve.zarr"]
