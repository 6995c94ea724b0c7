import os
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

settings.register_profile(
    "quick",
    derandomize=True,
    max_examples=50,
    deadline=None,
    database=None,
    suppress_health_check=[HealthCheck.too_slow],
)
settings.load_profile("quick")

ROOT = Path(__file__).parents[1]


def pytest_addoption(parser):
    parser.addoption("--full", action="store_true", help="run tests/studies at their full size")


@pytest.fixture(scope="session")
def public_file():
    """The path of a file that belongs to others, and so lives outside the repository."""
    folder = Path(os.environ.get("RUINLAB_TEST_DATA", ROOT.parent / "shared"))

    def find(name):
        if not (folder / name).is_file():
            pytest.skip(f"{name} is third-party data; set RUINLAB_TEST_DATA to its folder")
        return folder / name

    return find
