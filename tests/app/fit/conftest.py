import json
from pathlib import Path
from shlex import split

import pytest
from typer.testing import CliRunner

from ruinlab._cli import app

ROOT = Path(__file__).parents[3]


@pytest.fixture
def fit():
    """Runs `ruinlab fit ESTIMATOR FILE OPTIONS` in this process, and checks its exit status."""

    def run(estimator, file, options="", status=0):
        arguments = ["fit", estimator, str(file), "--format", "json", *split(options)]
        result = CliRunner().invoke(app, arguments, catch_exceptions=False)
        assert result.exit_code == status, result.stderr
        if status == 0 and "--format" not in options:
            result.outputs = json.loads(result.stdout, parse_constant=pytest.fail)
        return result

    return run


@pytest.fixture
def own():
    """The name of one of the estimators in own_methods.py."""
    return lambda name: f"{Path(__file__).with_name('own_methods.py')}:{name}"


@pytest.fixture
def claims():
    return ROOT / "tests/data/forms/clean.csv"


@pytest.fixture
def shipped():
    return ROOT / "configs/data"
