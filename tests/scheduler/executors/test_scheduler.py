"""`--scheduler ADDRESS`, against `dask scheduler` and `dask worker`."""

import os
import signal
import socket
import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from pathlib import Path

import dask
import pytest
from distributed import Security

import ruinlab
from ruinlab_scheduler import Place, read_study
from ruinlab_scheduler.executors import connecting, connection, heartbeats
from ruinlab_scheduler.run.backlog import Backlog, Block
from ruinlab_scheduler.run.dispatch import Dispatcher
from ruinlab_scheduler.run.staleness.evidence import Evidence
from tests.support.servers import (
    assert_undisturbed,
    blind_to,
    callers,
    finished,
    hurry,
    paced_study,
    reserved_port,
)
from tests.support.stores import assert_same_bits, have_ended, opened, study, wait_until, written


def task_count(client):
    return client.run_on_scheduler(lambda dask_scheduler: len(dask_scheduler.tasks))


def test_workers_need_neither_the_store_nor_the_users_files(processes, onlooker, address, folder):
    Path("neighbour.py").write_text("SHIFT = 0.25\n")
    Path("own.py").write_text(
        "from neighbour import SHIFT\ndef shifted(x):\n    return {'mean': x.mean() + SHIFT}\n"
    )
    entries = {
        "shifted": {"use": "own.py:shifted"},
        "line": {"use": "parts.py:line", "with": {"grid": [1, 2]}},
    }
    file = written(study(entries, replications=200))
    expected = ruinlab.run(file, "expected.zarr")
    driver = processes.driver(file, "--scheduler", address)
    wait_until(lambda: task_count(onlooker))
    for source in folder.glob("*.py"):
        source.unlink()
    python = [*blind_to(folder), sys.executable]
    worker = processes.worker(address, python=python, XDG_CACHE_HOME=str(processes.home))
    finished(driver)
    assert_same_bits(ruinlab.load("study.zarr"), expected)
    assert {path.name for path in folder.iterdir()} == {file, "study.zarr", "expected.zarr"}
    assert not list(Path(worker.cwd()).iterdir())
    assert not worker.children()


def test_workers_join_and_are_killed_in_mid_run(processes, address):
    first = processes.worker(address)
    driver = processes.driver(paced_study(), "--scheduler", address)
    wait_until(callers)
    second = processes.worker(address)
    wait_until(lambda: len(callers()) == 2)
    children = callers()
    first.kill()
    second.kill()
    wait_until(lambda: have_ended(children))
    third = processes.worker(address)
    wait_until(callers)
    hurry()
    finished(driver)
    assert not third.children()
    assert_undisturbed()


def test_a_frozen_workers_tasks_go_to_another(processes, onlooker, address, monkeypatch, capsys):
    monkeypatch.setattr(heartbeats, "SILENT_SECONDS", 2)
    frozen = processes.worker(address)
    (name,) = wait_until(onlooker.nthreads)
    with ThreadPoolExecutor(1) as thread:
        run = thread.submit(ruinlab.run, paced_study(), client=onlooker)
        wait_until(lambda: len(onlooker.processing()[name]) > 1 and callers())
        frozen.suspend()
        hurry()
        processes.worker(address)
        try:
            run.result(timeout=120)
        finally:
            frozen.resume()
    assert f"from the worker {name}" in capsys.readouterr().err
    wait_until(lambda: not task_count(onlooker))
    assert len(onlooker.nthreads()) == 2  # the user's cluster has lost no worker
    wait_until(lambda: not frozen.children())
    assert_undisturbed()


def test_outcomes_name_their_worker(processes, address):
    def workers(place):
        with closing(place.executor(None, print)) as executor:
            backlog = Backlog([Block(0, range(1), ((0, 0),))])
            outcomes = Dispatcher(read, executor, Evidence(read, print, False)).outcomes(backlog)
            return [outcome.worker for outcome in outcomes if outcome.pieces]

    read = read_study(study())
    processes.worker(address, "--name", "seven")
    assert workers(Place(scheduler=address)) == [f"seven on {socket.gethostname()}"]
    assert workers(Place()) == [""]


@pytest.mark.parametrize(("sent", "status"), [(signal.SIGINT, 130), (signal.SIGKILL, -9)])
def test_an_endless_call_does_not_outlive_its_driver(processes, onlooker, address, sent, status):
    worker = processes.worker(address)
    driver = processes.driver(paced_study(pause=3600), "--scheduler", address)
    wait_until(callers)
    os.killpg(driver.pid, sent)
    finished(driver, status)
    if sent == signal.SIGINT:
        assert not worker.children()
    wait_until(lambda: not callers() and not task_count(onlooker))
    assert onlooker.submit(abs, -1).result(timeout=90) == 1


def test_a_scheduler_that_dies_ends_the_run_with_what_was_finished(processes):
    scheduler, address = processes.scheduler()
    processes.worker(address)
    driver = processes.driver(paced_study(), "--scheduler", address)
    wait_until(lambda: Path("study.zarr/paced/true_mean/c").exists())
    wait_until(lambda: Path("study.zarr/paced/status/c").exists())
    children = callers()
    scheduler.kill()
    assert "the Dask scheduler has gone" in finished(driver, status=1)
    assert "ended" in opened("study.zarr", "runs/1").attrs
    wait_until(lambda: have_ended(children))
    hurry()
    ruinlab.run("study.yaml")
    assert_undisturbed()


def test_a_scheduler_without_workers_is_not_waited_for_forever(cli, onlooker, address, monkeypatch):
    monkeypatch.setattr(connection, "_SECONDS_BEFORE_NOTE", 0)
    monkeypatch.setattr(connection, "SECONDS_WITHOUT_WORKERS", 0.5)
    stderr = cli("run", written(study()), "--scheduler", address, status=1).stderr
    assert f"Waiting for workers to join {address}" in stderr
    assert "has had no workers" in stderr
    assert not Path("study.zarr").exists()
    wait_until(lambda: not task_count(onlooker))


def test_an_address_where_nothing_answers(cli, monkeypatch):
    monkeypatch.setattr(connecting, "CONNECT_SECONDS", 0.3)
    with reserved_port() as closed:
        address = f"tcp://127.0.0.1:{closed.getsockname()[1]}"
        stderr = cli("run", written(study()), "--scheduler", address, status=1).stderr
    assert f"no Dask scheduler answers at {address}" in stderr
    assert not Path("study.zarr").exists()


@pytest.mark.parametrize("text", ["", "127.0.0.1", "tcp://127.0.0.1:99999", "scheduler.json"])
def test_what_is_no_address_is_refused(cli, text):
    stderr = cli("run", written(study()), "--scheduler", text, status=2).stderr
    assert "such as tcp://127.0.0.1:8786" in stderr


def test_the_dashboards_url_is_refused(cli):
    with reserved_port() as closed:
        url = f"http://127.0.0.1:{closed.getsockname()[1]}/status"
        stderr = cli("run", written(study()), "--scheduler", url, status=2).stderr
    assert "such as tcp://127.0.0.1:8786" in stderr


def test_tls_admits_only_the_holders_of_the_key(cli, processes, folder, monkeypatch):
    def key_pair(name):
        made, path = Security.temporary(), folder / name
        path.write_text(made.tls_client_key + made.tls_client_cert)
        return str(path)

    def holding(pair):
        tls = {"ca-file": ours, "client.cert": pair, "client.key": pair}
        settings = {f"distributed.comm.tls.{key}": value for key, value in tls.items()}
        return dask.config.set(settings | {"distributed.comm.require-encryption": True})

    ours, theirs = key_pair("ours.pem"), key_pair("theirs.pem")
    flags = ["--protocol", "tls", "--tls-ca-file", ours, "--tls-cert", ours, "--tls-key", ours]
    _, address = processes.scheduler(*flags)
    assert address.startswith("tls://")
    processes.worker(address, *flags)
    file = written(study())
    with holding(ours):
        cli("run", file, "--scheduler", address)
        cli("run", file, "--workers", 1, "--out", "local.zarr")
    assert_undisturbed()
    monkeypatch.setattr(connecting, "CONNECT_SECONDS", 0.5)
    for stranger in (lambda: holding(theirs), lambda: dask.config.set({})):
        with stranger():
            refusal = cli("run", file, "--scheduler", address, "--out", "s.zarr", status=1)
        assert "distributed.comm.tls" in refusal.stderr
