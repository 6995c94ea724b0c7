"""`--workers N` starts Dask only for work that is worth it."""

import os
import subprocess
import sys
from pathlib import Path

import pytest

import ruinlab
from tests.support.servers import assert_undisturbed, callers, end, finished, hurry, paced_study
from tests.support.stores import calls, start, study, wait_until, written

QUICK = """
import sys
import ruinlab
from ruinlab_scheduler.executors import local
local.LONGEST_ALONE_SECONDS = 600  # a busy machine may take long over the child's imports
ruinlab.run("study.yaml", workers=4)
ruinlab.run("study.yaml", workers=4, replications=9)
print("distributed" in sys.modules)
"""


def test_a_moments_work_needs_no_dask():
    written(study(replications=6))
    assert subprocess.check_output([sys.executable, "-c", QUICK], text=True).split() == ["False"]
    assert len({call[-1] for call in calls()}) == 2  # one child for each run


def test_plan_times_calls_in_a_child(cli):
    assert "Calls: 12" in cli("plan", written(study())).stdout
    assert str(os.getpid()) not in {call[-1] for call in calls()}


def test_longer_work_moves_to_all_the_workers(processes):
    driver = start("run", paced_study(), "--workers", 3)
    processes.callback(end, driver)
    wait_until(lambda: len(callers()) == 3)
    hurry()
    finished(driver)
    assert len(list(Path().glob("*.caller"))) == 3  # the first child is one of them
    assert_undisturbed()


@pytest.mark.skipif(sys.platform == "win32", reason="Windows does not number its files so")
def test_a_driver_with_thousands_of_open_files():
    import resource

    limits = resource.getrlimit(resource.RLIMIT_NOFILE)
    resource.setrlimit(resource.RLIMIT_NOFILE, (2100, limits[1]))
    files = [os.open(os.devnull, os.O_RDONLY) for _ in range(1500)]
    try:
        ruinlab.run(written(study()), workers=2)
        assert resource.getrlimit(resource.RLIMIT_NOFILE)[0] >= min(10_240, limits[1])
    finally:
        for file in files:
            os.close(file)
        resource.setrlimit(resource.RLIMIT_NOFILE, limits)
    assert_undisturbed()
