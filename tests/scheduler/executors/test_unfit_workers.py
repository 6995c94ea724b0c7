"""A worker whose software differs stops the run, and lives on."""

import socket
import sys
import sysconfig
from importlib.metadata import version
from pathlib import Path

import pytest

from ruinlab_core.loading import registry
from ruinlab_scheduler.worker import entrance
from tests.support.stores import study, wait_until, written

PLUGIN = """
from ruinlab_core import hookimpl

def mean(x):
    return {"mean": x.mean() + %d}

@hookimpl
def ruinlab_estimators():
    return {"mean": mean}
"""


def installed(folder, name, version="1.0"):
    record = folder / f"{name}-{version}.dist-info"
    record.mkdir(parents=True)
    (record / "METADATA").write_text(f"Metadata-Version: 2.1\nName: {name}\nVersion: {version}\n")
    return record


def with_plugin(folder, source):
    (installed(folder, "toy") / "entry_points.txt").write_text("[ruinlab]\ntoy = ruinlab_toy\n")
    (folder / "ruinlab_toy.py").write_text(source)
    return str(folder)


@pytest.fixture
def refusal(cli, processes, onlooker, address, folder, monkeypatch):
    """Runs a plugin's study on one worker, and returns the message that stops it."""
    monkeypatch.syspath_prepend(with_plugin(folder / "driver", PLUGIN % 0))

    def run(**how):
        worker = processes.worker(address, **how)
        wait_until(onlooker.nthreads)
        file = written(study({"mean": {"use": "toy.mean"}}))
        stderr = cli("run", file, "--scheduler", address, status=1).stderr
        assert f" on {socket.gethostname()}" in stderr
        assert not Path("study.zarr").exists()
        assert onlooker.submit(abs, -1).result(timeout=90) == 1
        assert not worker.children()
        return stderr

    yield run
    registry.installed.cache_clear()


def test_a_missing_plugin(refusal):
    assert "there is no estimator 'toy.mean'" in refusal()


def test_an_edited_plugin(refusal, folder):
    stderr = refusal(PYTHONPATH=with_plugin(folder / "worker", PLUGIN % 1))
    assert "the code of toy.mean differs from the driver's" in stderr


def test_a_plugin_that_crashes_as_it_loads(refusal, folder):
    stderr = refusal(PYTHONPATH=with_plugin(folder / "worker", "import os\nos._exit(7)\n"))
    assert "exited with status 7" in stderr


def test_another_version_of_a_library(refusal, folder):
    installed(folder / "worker", "numba", "0.1")
    assert "has numba 0.1, not " in refusal(PYTHONPATH=str(folder / "worker"))


@pytest.mark.parametrize(("identity", "status"), [("self", 1), ("self, n_workers=5", 0)])
def test_another_version_of_dask_is_named(cli, processes, folder, identity, status):
    # A scheduler of 2025.1 takes no `n_workers`, with which a newer client greets it.
    (folder / "older.py").write_text(
        "import distributed\n"
        f"def identity({identity}, *, new=distributed.Scheduler.identity):\n"
        "    return new(self)\n"
        "def dask_setup(scheduler):\n"
        "    scheduler.handlers['versions'] = lambda: {'packages': {'distributed': '2025.1.0'}}\n"
        "    scheduler.handlers['identity'] = identity.__get__(scheduler)\n"
    )
    _, address = processes.scheduler("--preload", folder / "older.py")
    if status == 0:
        processes.worker(address)
    stderr = cli("run", written(study()), "--scheduler", address, status=status).stderr
    assert f"The scheduler has Dask 2025.1.0, and the driver {version('distributed')}" in stderr


def test_another_python(refusal, monkeypatch):
    theirs = entrance.python_version()
    monkeypatch.setattr(entrance, "python_version", lambda: "3.99")
    assert f"has Python {theirs}, not 3.99" in refusal()


def test_no_ruinlab(refusal, folder):
    libraries = folder / "libraries"
    libraries.mkdir()
    for path in Path(sysconfig.get_path("purelib")).iterdir():
        if "ruinlab" not in path.name:
            (libraries / path.name).symlink_to(path)
    stderr = refusal(python=[sys.executable, "-S"], PYTHONPATH=str(libraries))
    assert "cannot import ruinlab (ModuleNotFoundError" in stderr
