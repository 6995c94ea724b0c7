"""`--cluster FILE`, as far as it goes without a batch system."""

import os
import signal
from pathlib import Path

import dask
import pytest
from dask_jobqueue import SLURMCluster

from ruinlab_scheduler.executors.cluster_file import ClusterFile
from ruinlab_scheduler.executors.listeners import on_loopback
from tests.support.servers import (
    assert_undisturbed,
    callers,
    end_descendants,
    finished,
    hurry,
    listening_hosts,
    paced_study,
    worker_of,
)
from tests.support.stores import have_ended, study, wait_until, written

LOCAL = "class: distributed.LocalCluster\n"
SSH = "class: distributed.SSHCluster\n"
SLURM = "class: dask_jobqueue.SLURMCluster\n"


def cluster_file(text):
    Path("cluster.yaml").write_text(text)
    return "cluster.yaml"


def test_a_local_cluster_stays_on_loopback_and_outlives_a_worker(processes):
    file = cluster_file(LOCAL + "options: {n_workers: 0, threads_per_worker: 1}\nscale: 2")
    driver = processes.driver(paced_study(), "--cluster", file)
    wait_until(lambda: len(callers()) == 2)
    assert listening_hosts(driver) == {"127.0.0.1"}
    victim, family = callers()[0], driver.children(recursive=True)
    worker_of(victim).kill()
    wait_until(lambda: have_ended([victim]) and len(callers()) == 2)
    family += driver.children(recursive=True)
    hurry()
    finished(driver)
    wait_until(lambda: have_ended(family))
    assert_undisturbed()


def test_ctrl_c_ends_a_cluster_with_tls_and_all_its_processes(processes):
    file = cluster_file(LOCAL + "options: {n_workers: 1, threads_per_worker: 1, security: true}")
    driver = processes.driver(paced_study(), "--cluster", file)
    wait_until(callers)
    family = driver.children(recursive=True)
    os.killpg(driver.pid, signal.SIGINT)
    finished(driver, status=130)
    wait_until(lambda: have_ended(family))


def test_an_adaptive_cluster_grows_to_its_maximum(processes):
    options = "options: {processes: false, n_workers: 0, threads_per_worker: 1}"
    file = cluster_file(f"{LOCAL}{options}\nadapt: {{maximum: 4}}")
    driver = processes.driver(paced_study(), "--cluster", file)
    wait_until(lambda: len(callers()) == 4)
    hurry()
    finished(driver)
    assert len(list(Path().glob("*.caller"))) == 4
    assert_undisturbed()


def test_a_cluster_over_ssh(processes):
    hosts, connect_options = ["127.0.0.1"] * 3, processes.sshd()
    workers = {"nthreads": 1, "local_directory": str(processes.home)}
    options = {"hosts": hosts, "connect_options": connect_options, "worker_options": workers}
    file = written({"class": "distributed.SSHCluster", "options": options}, "cluster.yaml")
    driver = processes.driver(paced_study(), "--cluster", file)
    wait_until(lambda: len(callers()) == 2)
    (sshd,) = {each for each in callers()[0].parents() if each.ppid() == os.getpid()}
    family = sshd.children(recursive=True)
    processes.callback(end_descendants, sshd)  # before the driver's end makes them orphans
    assert listening_hosts(sshd) == {"127.0.0.1"}
    hurry()
    finished(driver)
    wait_until(lambda: have_ended(family), seconds=30)
    assert_undisturbed()


def test_jobs_that_slurm_has_forgotten_have_ended(processes, folder, monkeypatch):
    for name, script in {"sbatch": "echo $$", "scancel": "", "squeue": "echo 1 RUNNING"}.items():
        (folder / name).write_text(f"#!/bin/sh\n{script}\n")
        (folder / name).chmod(0o755)
    monkeypatch.setenv("PATH", str(folder))
    file = cluster_file(SLURM + "options: {cores: 1, memory: 1GB}\nadapt: {maximum: 1}")
    stderr = finished(processes.driver(written(study()), "--cluster", file), status=1)
    assert "jobs end before their workers join" in stderr
    assert "(no longer listed)" in stderr


def test_a_cluster_of_threads(cli):
    file = cluster_file(LOCAL + "options: {processes: false, threads_per_worker: 1}")
    cli("run", written(study()), "--cluster", file)
    assert_undisturbed()


@pytest.mark.parametrize(
    ("text", "line", "cure"),
    [
        ("scale: 2", 1, "the key 'class' is missing"),
        ("- a list", 1, "must be a mapping"),
        ("class: [", 1, "not valid YAML"),
        ("class: 3", 1, "class is 3"),
        ("class: distributed.LocalClutser", 1, "Write it as package.Class"),
        ("class: no_such_package.Cluster", 1, "install the package"),
        ("class: pathlib.Path", 1, "is no Dask cluster class"),
        ("class: platform.system", 1, "gives no Dask cluster"),
        (LOCAL + "option: {}", 2, "Did you mean 'options'?"),
        (LOCAL + "options: 3", 2, "must be a mapping"),
        (LOCAL + "scale: 0", 2, "scale is 0"),
        (LOCAL + "adapt: {minimum: 1}", 2, "the key 'maximum' is missing"),
        (LOCAL + "adapt: {minimum: 3, maximum: 2}", 2, "above the maximum"),
        (LOCAL + "scale: 2\nadapt: {maximum: 2}", 3, "Keep one"),
        (SSH + "options: {hosts: [127.0.0.1]}", 2, "then those of the workers"),
        (SSH + "scale: 2", 2, "Remove this key"),
        (LOCAL + "options:\n  n_workers: 1\n  n_wokers: 1", 4, "Did you mean 'n_workers'?"),
        (LOCAL + "options: {n_workers: two}", 2, "refuses its options"),
        (LOCAL + "options: {interface: nowhere0}", 2, "not a valid network interface"),
        (SLURM + "options: {wall_time: 5}", 2, "Did you mean 'walltime'?"),
        (SLURM + "options: {cores: 1}\nscale: 1", 2, "cores and memory"),
        (SLURM + "options: {cores: 1, memory: 1GB}", 1, "Add `scale: 4`"),
    ],
)
def test_a_bad_file_is_refused_with_its_line_and_the_cure(cli, text, line, cure):
    stderr = cli("run", written(study()), "--cluster", cluster_file(text), status=2).stderr
    assert f"cluster.yaml, line {line}: " in stderr
    assert cure in stderr
    assert not Path("study.zarr").exists()


def test_an_empty_file_points_to_the_examples(cli):
    stderr = cli("run", written(study()), "--cluster", cluster_file(""), status=2).stderr
    assert "ruinlab init clusters" in stderr


def test_a_machine_without_the_batch_system_says_so(processes, folder, monkeypatch):
    monkeypatch.setenv("PATH", str(folder))
    file = cluster_file(SLURM + "options: {cores: 1, memory: 1GB}\nscale: 2")
    stderr = finished(processes.driver(written(study()), "--cluster", file), status=1)
    assert "a job cannot be submitted" in stderr
    assert "sbatch" in stderr


def test_ctrl_c_still_interrupts_once_dask_jobqueue_is_imported(processes, folder, monkeypatch):
    (folder / "sbatch").write_text("#!/bin/sh\n: > submitted; echo 1\n")
    (folder / "scancel").write_text("#!/bin/sh\n: > cancelled\n")
    for command in folder.glob("s[bc]a*"):
        command.chmod(0o755)
    monkeypatch.setenv("PATH", str(folder))
    options = "options: {cores: 1, memory: 1GB, security: true, shared_temp_directory: .}"
    file = cluster_file(f"{SLURM}{options}\nscale: 1")
    driver = processes.driver(written(study()), "--cluster", file)
    wait_until(Path("submitted").exists)
    assert list(folder.glob(".dask-jobqueue*"))
    driver.send_signal(signal.SIGINT)
    finished(driver, status=130)
    assert Path("cancelled").exists()
    assert not list(folder.glob(".dask-jobqueue*"))


def test_the_examples_are_valid(cli):
    names = cli("init", "clusters").stdout.split()
    assert names == ["local.yaml", "pbs.yaml", "slurm.yaml"]
    for file in (ClusterFile.read(Path(name)) for name in names[1:]):
        here = file.options | {"interface": "lo", "shared_temp_directory": "."}
        with file.factory(**on_loopback(file.factory, here)) as cluster:
            script = cluster.job_script()
        assert all(part in script for part in ("tls://127.0.0.1", "--nthreads 16", "04:00:00"))
    assert ClusterFile.read(Path("local.yaml")).options["n_workers"] == 2


@pytest.mark.parametrize(
    ("options", "configured", "host"),
    [
        ({}, {}, "127.0.0.1"),
        ({"interface": "ib0"}, {}, None),
        ({"scheduler_options": {"interface": "eth0"}}, {}, None),
        ({"scheduler_options": {"host": "login1"}}, {}, "login1"),
        ({}, {"jobqueue.slurm.interface": "ib0"}, None),
        ({}, {"jobqueue.slurm.scheduler-options": {"host": "login1"}}, "login1"),
    ],
)
def test_jobs_leave_loopback_only_when_told_to(options, configured, host):
    with dask.config.set(configured | {"jobqueue.slurm.worker-extra-args": ["--lifetime", "1h"]}):
        placed = on_loopback(SLURMCluster, options)
    assert placed["scheduler_options"].get("host") == host
    assert placed["scheduler_options"]["dashboard_address"] == "127.0.0.1:0"
    pinned = ["--host", "127.0.0.1"] if host == "127.0.0.1" else []
    expected = ["--lifetime", "1h", "--dashboard-address", "127.0.0.1:0", *pinned]
    assert placed["worker_extra_args"] == expected
