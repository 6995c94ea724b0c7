import re
import shlex
from pathlib import Path

import numpy as np
import pytest

import ruinlab
from tests.support.stores import opened, start, study, written

NUMBERED = {"numbered": {"use": "parts.py:Numbered"}}

pytestmark = pytest.mark.usefixtures("parts")


def test_status_offers_a_replay_that_shows_the_traceback(cli):
    file = written(study({"my moody; $one": {"use": "parts.py:moody"}}, NUMBERED), "my study.yaml")
    cli("run", file, "--workers", 0)
    command = re.search(r"^  ruinlab (.*)$", cli("status", "my study.zarr").stdout, re.MULTILINE)[1]
    replayed = cli(*shlex.split(command))
    assert "ValueError: sample 1 is odd" in replayed.stdout
    assert re.search(r'parts\.py", line \d+, in moody', replayed.stderr)


def test_replay_gives_the_stored_bits_and_saves_the_sample(cli):
    file = written(study({"noisy": {"use": "parts.py:noisy", "sweep": {"scale": [0, 2]}}}))
    ruinlab.run(file)
    stored = opened("study.zarr", "noisy")["mean"][1, 4]
    arguments = "replay", file, "--scenario", str(stored.scenario.item())[:5], "--replication", 4
    rows = cli(*arguments, "--save-sample", "x.npz").stdout.splitlines()[-2:]
    assert [float(row.split()[1]) for row in rows] == stored.values.tolist()
    cli(*arguments, "--save-sample", "x.csv")
    saved = np.loadtxt("x.csv", skiprows=1)
    np.testing.assert_array_equal(saved, np.load("x.npz")["x"])
    assert saved.mean() == stored[0]


@pytest.mark.parametrize("prefix", ["", "xyz"])
def test_replay_lists_scenarios_unless_the_prefix_names_one(cli, prefix):
    refusal = cli("replay", written(study()), "--scenario", prefix, "--replication", 0, status=2)
    assert "normal {mu: 1, n: 5, sigma: 1}" in refusal.stderr


def test_replay_opens_the_debugger_where_the_exception_was_raised():
    file = written(study({"moody": {"use": "parts.py:moody"}}, NUMBERED))
    replay = start("replay", file, "--scenario", "", "--replication", 5, "--pdb", stdin=-1)
    assert "(Pdb) 505" in replay.communicate("p int(x[0] * 101)\ncontinue\n")[1]


def test_plan_counts_calls_and_bytes_and_warns_of_a_mismatched_default(cli):
    Path("assumes.py").write_text("def assumes(x, *, sigma=1.0, k=1):\n    return {'m': x[0]}\n")
    simulators = {"normal": {"use": "parts.py:Normal", "sweep": {"sigma": [1, 3]}}}
    entries = {"assumes": {"use": "assumes.py:assumes", "sweep": {"k": list(range(50))}}}
    result = cli("plan", written(study(entries, simulators, replications=1000)))
    assert "Calls: 100,000" in result.stdout
    assert "at most 1.3 MB" in result.stdout
    assert re.search(r"Time: about \d+ s", result.stdout)
    assert "default sigma = 1, but normal has sigma = 3" in result.stderr
    assert not Path("study.zarr").exists()


def test_init_then_run_and_never_overwrite(cli):
    assert cli("init").stdout == "study.yaml\n"
    assert "rmse" in cli("run", "study.yaml", "--workers", 0, "--replications", 20).stdout
    Path("study.yaml").write_text("mine")
    assert "exists already" in cli("init", status=2).stderr
    assert Path("study.yaml").read_text() == "mine"
    assert "Did you mean 'endpoint_table_2_" in cli("init", "endpoint_table_2", status=2).stderr


def test_only_one_place_to_run_may_be_given(cli):
    refusal = cli("run", written(study()), "--workers", 1, "--scheduler", "x", status=2)
    assert "Give only one" in refusal.stderr
