"""Declared data files reach workers that cannot see the study's folder."""

import sys
from collections import Counter
from pathlib import Path

import pytest

import ruinlab
from ruinlab_scheduler import read_study
from ruinlab_scheduler.executors.connection import Connection
from ruinlab_scheduler.model.errors import RunError
from ruinlab_scheduler.run import dispatch
from tests.support.servers import blind_to
from tests.support.stores import assert_same_bits, study, wait_until, written

READER = """
import time
from pathlib import Path

def shifted(x, *, table: Path):
    time.sleep(0.01)
    return {"mean": x.mean() + float(table.read_text()) + float(Path("more/b.txt").read_text())}
"""


@pytest.fixture
def file():
    Path("reader.py").write_text(READER)
    Path("a.txt").write_text("10")
    Path("more").mkdir()
    Path("more/b.txt").write_text("200")
    entry = {"use": "reader.py:shifted", "with": {"table": "a.txt"}}
    return written(study({"shifted": entry}, replications=100, files=["more"]))


@pytest.fixture
def blind_worker(processes, address, folder):
    def start(cache):
        if not (prefix := blind_to(folder)):
            pytest.skip("this system does not let a process hide a folder from itself")
        python = [*prefix, sys.executable]
        processes.worker(address, "--nthreads", 2, python=python, XDG_CACHE_HOME=str(cache))

    return start


def test_each_worker_is_sent_the_files_once(file, blind_worker, processes, onlooker, monkeypatch):
    def counting(connection, worker, call, start_on=Connection.start_on):
        transfers[worker] += 1
        return start_on(connection, worker, call)

    transfers = Counter()
    monkeypatch.setattr(Connection, "start_on", counting)
    monkeypatch.setattr(dispatch, "_MOST_LOSSES", -100)  # any loss would stop the run
    for name in "ab":
        blind_worker(processes.home / name)
    wait_until(lambda: len(onlooker.nthreads()) == 2)
    results = ruinlab.run(file, client=onlooker)
    assert transfers == dict.fromkeys(onlooker.nthreads(), 1)
    assert results["shifted"]["mean"].min() > 205
    assert_same_bits(results, ruinlab.run(file, "here.zarr"))
    ruinlab.run(file, client=onlooker, replications=110)
    assert transfers.total() == 2  # the copies are kept for later runs


def test_a_worker_that_cannot_keep_them_is_named(file, blind_worker, processes, onlooker):
    copy = read_study(file).folder._copy()
    (processes.home / "ruinlab/data" / copy.name / "a.txt").mkdir(parents=True)  # is in the way
    blind_worker(processes.home)
    with pytest.raises(RunError, match=r"the worker on .* cannot keep the study's files"):
        ruinlab.run(file, client=onlooker)
