import tomllib
from pathlib import Path

import pytest


def test_the_package_installs_is_listed_runs_and_passes_its_tests(cli, python, folder):
    cli("new-plugin", "my-tails")
    offline = ["--no-deps", "--no-build-isolation", "--no-index", "--no-cache-dir"]
    python("-m", "pip", "install", *offline, "--target", "site", "./my-tails")
    site = {"PYTHONPATH": str(folder / "site")}
    assert "my-tails.hill" in python("-m", "ruinlab", "list", **site)
    digest = python("-m", "ruinlab", "run", "my-tails/study.yaml", "--workers", 1, **site)
    assert "of which 0 failed" in digest
    strict = ["-W", "error::UserWarning"]
    assert "4 passed" in python("-m", "pytest", "-q", *strict, "my-tails", **site)


def test_the_package_asks_no_index_for_ruinlab(cli):
    cli("new-plugin", "tails")
    project = tomllib.loads(Path("tails/pyproject.toml").read_text())["project"]
    assert project["dependencies"] == ["numpy"]
    assert project["entry-points"] == {"ruinlab": {"tails": "ruinlab_tails"}}


@pytest.mark.parametrize("name", ["a.b", "../up", "2nd", "a b", "a_", "é", "a" * 41, ""])
def test_an_unfit_name_is_refused(cli, folder, name):
    assert "cannot name a plugin" in cli("new-plugin", name, status=2).stderr
    assert not list(folder.iterdir())


@pytest.mark.parametrize("name", ["endpoint", "Endpoint", "core"])
def test_a_taken_name_is_refused(cli, name):
    assert "is taken" in cli("new-plugin", name, status=2).stderr


def test_nothing_is_overwritten(cli, write):
    write("tails/study.yaml", "mine")
    assert "exists already" in cli("new-plugin", "tails", status=2).stderr
    assert Path("tails/study.yaml").read_text() == "mine"
