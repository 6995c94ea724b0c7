import os
import shutil
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings
from typer.testing import CliRunner

from ruinlab._cli import app
from tests.support import models
from tests.support.paths import ROOT, SUPPORT

settings.register_profile(
    "quick",
    derandomize=True,
    max_examples=50,
    deadline=None,
    database=None,
    suppress_health_check=[HealthCheck.too_slow],
)
settings.load_profile("quick")

pytest_plugins = ["tests.support.authors"]


def pytest_addoption(parser):
    parser.addoption("--full", action="store_true", help="run tests/studies at their full size")


@pytest.fixture
def folder(tmp_path, monkeypatch):
    """An empty folder that is also the current one."""
    monkeypatch.chdir(tmp_path)
    return tmp_path


@pytest.fixture
def cli(folder):
    """Runs a command line in this process, checks its exit status, and returns the result."""

    def invoke(*arguments, status=0):
        result = CliRunner().invoke(app, list(map(str, arguments)), catch_exceptions=False)
        assert result.exit_code == status, result.output
        return result

    return invoke


@pytest.fixture(scope="session")
def public_file():
    """The path of a file that belongs to others, and so lives outside the repository."""
    folder = Path(os.environ.get("RUINLAB_TEST_DATA", ROOT.parent / "shared"))

    def find(name):
        if not (folder / name).is_file():
            pytest.skip(f"{name} is third-party data; set RUINLAB_TEST_DATA to its folder")
        return folder / name

    return find


@pytest.fixture(scope="session")
def partial(tmp_path_factory):
    return models.partial_results(tmp_path_factory.mktemp("partial") / "study.zarr")


@pytest.fixture
def parts(folder, monkeypatch):
    """A copy of parts.py in the test's folder, which the test may edit."""
    monkeypatch.setenv("CALL_LOG", str(folder / "calls.log"))
    return Path(shutil.copy(SUPPORT / "parts.py", folder))


@pytest.fixture
def narrow_recheck(monkeypatch):
    """For tests that count calls: a run repeats only one stored call of each entry."""
    monkeypatch.setattr("ruinlab_scheduler.run.staleness.recheck.SECONDS", 0)
