"""dask-jobqueue on a real Slurm. `make test-slurm` runs these."""

import os
import signal
import sys
import tempfile
from pathlib import Path

import pytest

from tests.support.servers import (
    assert_undisturbed,
    callers,
    finished,
    hurry,
    listening_hosts,
    paced_study,
    worker_of,
)
from tests.support.slurm import ask, jobs, running_slurm
from tests.support.stores import have_ended, opened, study, wait_until, written

pytestmark = pytest.mark.slurm


@pytest.fixture(scope="module")
def daemons():
    with tempfile.TemporaryDirectory() as home:
        Path(home).chmod(0o755)  # munged insists that all can reach its socket
        with running_slurm(Path(home)) as started:
            yield started


@pytest.fixture(autouse=True)
def empty_queue(daemons):
    yield
    if left := jobs():
        ask("scancel", *left)
    wait_until(lambda: not jobs())


def cluster(scale=1, **options):
    defaults = {"cores": 1, "processes": 1, "memory": "2GB", "log_directory": "logs"}
    keys = {"class": "dask_jobqueue.SLURMCluster", "options": defaults | options, "scale": scale}
    return written(keys, "cluster.yaml")


def test_the_shipped_example_runs_with_every_listener_on_loopback(cli, processes, daemons):
    cli("init", "clusters")
    text = Path("slurm.yaml").read_text()
    for theirs, ours in {": 16": ": 2", "32GB": "2GB", "ib0": "lo", "~": ".", ": 8": ": 2"}.items():
        text = text.replace(theirs, ours)
    Path("slurm.yaml").write_text(text)
    driver = processes.driver(paced_study(), "--cluster", "slurm.yaml")
    wait_until(lambda: len(callers()) == 4)
    nannies = [worker_of(child).parent() for child in callers()]
    for process in (driver, *nannies, *daemons[1:]):
        assert {host[:4] for host in listening_hosts(process)} == {"127."}
    hurry()
    finished(driver)
    wait_until(lambda: not jobs() and have_ended(nannies))
    assert not list(Path().glob(".dask-jobqueue*"))
    assert_undisturbed()


@pytest.mark.parametrize("count", [1, 2])
def test_a_job_that_hits_its_wall_time_is_replaced(processes, count):
    file = cluster(scale=count, cores=count, processes=count, walltime="00:01:00")
    driver = processes.driver(paced_study(), "--cluster", file)
    wait_until(lambda: len(callers()) == count)
    (first,), children = jobs(), callers()
    assert listening_hosts(worker_of(children[0]).parent()) == {"127.0.0.1"}
    wait_until(lambda: first in jobs("TIMEOUT") and have_ended(children), seconds=180)
    wait_until(lambda: len(callers()) == count)
    assert len(jobs()) == 1
    hurry()
    finished(driver)
    wait_until(lambda: not jobs())
    assert_undisturbed()


def test_ctrl_c_cancels_running_and_queued_jobs(processes):
    driver = processes.driver(paced_study(), "--cluster", cluster(scale=3, job_cpu=4))
    children = wait_until(callers)
    assert len(jobs("PENDING")) == 2
    os.killpg(driver.pid, signal.SIGINT)
    finished(driver, status=130)
    assert not jobs("PENDING,RUNNING")
    wait_until(lambda: have_ended(children))


def test_a_refusal_by_sbatch_is_shown(processes):
    driver = processes.driver(written(study()), "--cluster", cluster(scale=2, queue="nowhere"))
    assert "invalid partition specified: nowhere" in finished(driver, status=1)
    assert not Path("study.zarr").exists()


def test_jobs_that_end_without_bringing_a_worker_stop_the_run(processes):
    driver = processes.driver(written(study()), "--cluster", cluster(python="/no/such/python"))
    stderr = finished(driver, status=1)
    assert "jobs end before their workers join" in stderr
    assert "(FAILED)" in stderr


def test_the_driver_as_a_job_commits_when_it_is_told_to_stop_and_resumes():
    command = f"exec {sys.executable} -m ruinlab run {paced_study()} --cluster {cluster()}"
    submit = ["sbatch", "--parsable", "--output=driver.log", f"--wrap={command}"]
    (driver,) = ask(*submit)
    wait_until(Path("study.zarr/paced/status/c").exists)
    ask("scancel", "--batch", "--signal=TERM", driver)
    wait_until(lambda: not jobs())
    assert "ended" in opened("study.zarr", "runs/1").attrs
    hurry()
    (driver,) = ask(*submit)
    wait_until(lambda: driver in jobs("COMPLETED"))
    assert_undisturbed()
