"""A run across several hosts, with TLS and no shared files. `make test-hosts` runs this."""

import os
from pathlib import Path

import numpy as np
import pytest

import ruinlab
from tests.support.hosts import Network
from tests.support.stores import assert_same_bits, study, wait_until, written

pytestmark = pytest.mark.hosts

METHODS = """
import os, time
from pathlib import Path
import numpy as np

def claims(rng, *, table: Path, n=20):
    return {"x": rng.choice(np.loadtxt(table), n)}

def resample(x, rng, *, draws=19):
    if (home := os.environ.get("HOST_FOLDER")) and not os.path.exists(f"{home}/hurry"):
        os.makedirs(f"{home}/called", exist_ok=True)
        time.sleep(0.5)
    return {"means": rng.choice(x, (draws, len(x))).mean(axis=1)}

def spread(x, means):
    return {"mean": x.mean(), "mean_se": means.std()}
"""
WORKERS = ["killed", "cut", "slow", "late", "later"]
NO_DASHBOARD = ["--no-dashboard", "--dashboard-address", "127.0.0.1:0"]


def write_study(folder):
    (folder / "methods.py").write_text(METHODS)
    np.savetxt(folder / "claims.txt", np.random.default_rng(0).pareto(3, 300))
    claims = {"use": "methods.py:claims", "with": {"table": "claims.txt"}, "sweep": {"n": [9, 30]}}
    keys = study({"spread": {"use": "methods.py:spread", "after": "boot"}}, {"claims": claims})
    keys |= {"steps": {"boot": {"use": "methods.py:resample"}}, "replications": 1500}
    return written(keys, folder / "study.yaml")


def test_the_store_equals_that_of_one_process(folder, processes):
    def join(host):
        where = ["--host", network.addresses[host], "--name", host, *NO_DASHBOARD]
        return network.start(host, "dask", "worker", address, "--nthreads", 1, "--no-nanny", *where)

    def wait_for_calls(*hosts):
        for called in (homes[host] / "called" for host in hosts):
            if called.exists():
                called.rmdir()
            wait_until(lambda: called.exists() or driver.poll() is not None, seconds=240)  # noqa: B023
            assert driver.poll() is None, driver.log.read_text()

    with Network(folder / "hosts", processes) as network:
        homes = {host: network.add(host) for host in ["driver", "scheduler", *WORKERS]}
        network.slow_down("slow", milliseconds=150)
        file, address = write_study(homes["driver"]), f"tls://{network.addresses['scheduler']}:8786"
        where = ["--host", address, "--scheduler-file", "ready", *NO_DASHBOARD]
        network.start("scheduler", "dask", "scheduler", *where)
        wait_until((homes["scheduler"] / "ready").exists)
        killed, _, _ = map(join, WORKERS[:3])
        driver = network.start("driver", "ruinlab", "run", "study.yaml", "--scheduler", address)
        wait_for_calls("killed", "cut", "slow")
        network.set_link("cut", "down")
        killed.kill()
        join("late")
        silence = f"from the worker tls://{network.addresses['cut']}:"
        wait_until(lambda: silence in driver.log.read_text())
        network.set_link("cut", "up")
        join("later")
        wait_for_calls("late", "later", "slow", "cut")
        for host in WORKERS:
            (homes[host] / "hurry").touch()
        assert driver.wait(300) == 0, driver.log.read_text()
    assert "Traceback" not in driver.log.read_text()
    assert all(len(list(homes[host].rglob("claims.txt"))) == 1 for host in WORKERS)
    results = ruinlab.load(homes["driver"] / "study.zarr")
    assert (results["spread"].status == 1).all()
    assert_same_bits(results, ruinlab.run(file, "one-process.zarr"))
    assert not list(Path("/run/netns").glob(f"ruinlab-{os.getpid()}-*"))
