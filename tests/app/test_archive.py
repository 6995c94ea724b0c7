"""`archive`: what it holds, what it must not, and reading one that a stranger made."""

import shutil
import socket
import stat
import zipfile
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import ruinlab

STUDY = """seed: 1
replications:   # a run overrides this
  min: 50
  max: 100
  until: {estimator: mean, output: mean, measure: bias, relative_mcse: 0.1}
files: [tables/]
simulators:
  drawn: {use: my.py:Drawn, with: {shifts: ../data/shifts.txt}}
estimators:
  mean: {use: my.py:mean}
"""
CODE = """import socket
from dataclasses import dataclass
from pathlib import Path

import idle
from helper import doubled

Path("loaded.log").write_text("The code ran.")
SCALE = float((Path(__file__).parent / "scale.txt").read_text())

@dataclass(frozen=True)
class Drawn:
    shifts: Path

    def draw(self, rng):
        return {"x": float(self.shifts.read_text()) + SCALE * rng.normal(size=3)}

    def true_mean(self):
        return 1.0

def mean(x):
    if x[0] == x.max():
        raise OSError(f"{socket.gethostname()} cannot open {Path(__file__).parent}/gone.csv")
    return {"mean": doubled(x.mean())}
"""
FILES = {
    "study.yaml": STUDY,
    "my.py": CODE,
    "helper.py": "def doubled(x):\n    return 2 * x\n",
    "idle.py": "",
    "scale.txt": "2",
    "tables/one.csv": "1",
    "../data/shifts.txt": "0.5",
    "private.txt": "not needed",
}


@pytest.fixture
def project(cli, folder, monkeypatch):
    home = folder / "secret place" / "project"
    for name, text in FILES.items():
        (home / name).parent.mkdir(parents=True, exist_ok=True)
        (home / name).write_text(text)
    monkeypatch.chdir(home)
    cli("run", home / "study.yaml", "--workers", 0, "--replications", 12)
    Path("loaded.log").unlink()
    return home


def test_unpacked_elsewhere_it_has_nothing_left_to_compute(project, cli, folder, monkeypatch):
    wanted = ruinlab.load("study.zarr").summary()
    cli("archive", "study.zarr", "--out", folder / "paper.zip")
    monkeypatch.chdir(folder)
    shutil.rmtree(project.parent)
    with zipfile.ZipFile("paper.zip") as archive:
        contents = {name: archive.read(name) for name in archive.namelist()}
        archive.extractall("there")
    assert {name for name in contents if ".zarr/" not in name} == {
        *("README.txt", "requirements.txt", "data/shifts.txt"),
        *(f"study/{name}" for name in list(FILES)[:6]),
    }
    assert f"numpy=={np.__version__}\n" in contents["requirements.txt"].decode()
    texts = [text.decode() for name, text in contents.items() if "/c/" not in name]
    for private in ("secret", str(folder), f'"{socket.gethostname()}', f" {socket.gethostname()} "):
        assert not any(private in text for text in texts), private

    pd.testing.assert_frame_equal(ruinlab.load("paper.zip").summary(), wanted)
    assert "OSError: (host) cannot open gone.csv" in cli("status", "paper.zip").stdout
    cli("export", "paper.zip", "--out", "calls.csv")
    assert ruinlab.load("paper.zip")["mean"]["mean"].shape == (1, 12)
    assert not list(folder.rglob("loaded.log"))

    monkeypatch.chdir("there/study")
    assert "Nothing was left to compute" in cli("run", "study.yaml", "--workers", 0).stdout
    pd.testing.assert_frame_equal(ruinlab.run("study.yaml", "again.zarr").summary(), wanted)


def test_files_that_are_not_the_ones_that_ran_are_refused(project, cli):
    def refusal(*options):
        return cli("archive", "study.zarr", "--out", "paper.zip", *options, status=2).stderr

    Path("scale.txt").write_text("3")
    assert "scale.txt has changed since the run" in refusal()
    Path("scale.txt").write_text("2")
    Path("helper.py").write_text(FILES["helper.py"] + f"# as in {project}/notes.txt\n")
    assert "helper.py, line 3, holds the absolute path" in refusal()
    Path("study.yaml").rename("moved.yaml")
    assert "Name it with --study" in refusal()
    assert "holds the absolute path" in refusal("--study", "moved.yaml")
    assert not list(Path().glob("*paper.zip*"))


def plain(x):
    return {"mean": x.mean()}


def test_studies_that_a_reader_could_not_run_are_refused(folder, partial):
    Path("my.py").write_text("def mean(x):\n    return {'mean': x.mean()}\n")
    study = {"seed": 1, "replications": 2, "simulators": {"iid": {"use": "basics.iid"}}}
    for number, (use, message) in enumerate(
        [(plain, "as a Python object"), (f"{folder}/my.py:mean", "absolute path")]
    ):
        results = ruinlab.run(study | {"estimators": {"mean": {"use": use}}}, f"{number}.zarr")
        with pytest.raises(ValueError, match=message):
            results.archive("paper.zip")
    with pytest.raises(ValueError, match="still has 18 calls to make"):
        partial.archive("paper.zip")


@pytest.fixture
def imported(folder):
    ruinlab.from_frame(pd.DataFrame({"b": [1, 2, 6]}), "s.zarr", estimate="b").archive("s.zip")
    assert ruinlab.load("s.zip").summary("mean")["value"].tolist() == [3]


@pytest.mark.parametrize("name", ["../up.py", "a/../../up.py", "/etc/up", r"..\up", "C:up", "link"])
def test_a_path_that_leaves_the_folder_is_refused(imported, cli, name):
    member = zipfile.ZipInfo(name)
    member.external_attr = (stat.S_IFLNK if name == "link" else stat.S_IFREG) << 16
    with zipfile.ZipFile("s.zip", "a") as archive:
        archive.writestr(member, "..")
    assert "leads out of its folder" in cli("summary", "s.zip", status=2).stderr


def test_other_zip_files(imported, cli):
    Path("cut.zip").write_bytes(Path("s.zip").read_bytes()[:-30])
    assert "is no whole archive" in cli("summary", "cut.zip", status=2).stderr
    zipfile.ZipFile("empty.zip", "w").close()
    assert "holds no store" in cli("status", "empty.zip", status=2).stderr
    shutil.unpack_archive("s.zip", "there/s")
    shutil.make_archive("again", "zip", "there")
    assert cli("report", "again.zip").stdout == "again.html\n"
    assert "is an archive already" in cli("archive", "s.zip", "--out", "t.zip", status=2).stderr
