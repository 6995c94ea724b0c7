"""A worker's `memory_limit` covers its children."""

from pathlib import Path

import numpy as np
import pytest

import ruinlab
from tests.support.stores import study, wait_until

HUNGRY = """
import time
from pathlib import Path
import numpy as np

def hungry(x, *, megabytes: dict[int, int], folder: str, until_killed=False):
    held = np.ones(megabytes.get(x[0], 0) * 125_000)
    if until_killed and held.size:
        time.sleep(60)
    elif held.size:
        wait_for_another(Path(folder), x[0])
    return {"size": held.nbytes}

def wait_for_another(folder, number):
    with (folder / "began").open("a") as log:
        print(number, file=log)
    while len((folder / "began").read_text().split()) < 2:
        time.sleep(0.02)
    time.sleep(1)
"""


@pytest.fixture
def run(processes, onlooker, address, folder):
    def run(threads, **parameters):
        Path("hungry.py").write_text(HUNGRY)
        processes.worker(address, "--nthreads", threads, "--memory-limit", "600MB")
        wait_until(onlooker.nthreads)
        entry = {"use": "hungry.py:hungry", "with": {"folder": str(folder), **parameters}}
        keys = study({"hungry": entry}, {"n": {"use": "parts.py:Numbered"}}, replications=6)
        return ruinlab.run(keys, "study.zarr", client=onlooker)["hungry"]

    return run


def test_a_call_that_passes_it_alone_is_a_recorded_failure(cli, run):
    results = run(1, megabytes={4: 700}, until_killed=True)
    np.testing.assert_array_equal(results.status[0], [1, 1, 1, 1, 3, 1])
    assert "`memory_limit` of 600 MB" in cli("status", "study.zarr").stdout


def test_calls_that_pass_it_only_together_take_turns(run):
    results = run(2, megabytes={4: 300, 5: 300})
    assert (results.status == 1).all()
    assert len(Path("began").read_text().split()) > 2  # one was stopped, and made again
