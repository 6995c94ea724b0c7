"""The package as users get it: built, installed elsewhere, and run outside the checkout."""

import os
import shutil
import subprocess
import sys
import sysconfig
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
SOURCES = ["app", "configs", "core", "plugins", "scheduler"]


def output_of(*command, **options):
    done = subprocess.run(list(map(str, command)), capture_output=True, text=True, **options)
    assert done.returncode == 0, done.stderr
    return done.stdout


def as_wheel(source):
    output_of(sys.executable, "-m", "build", "--no-isolation", "--outdir", "dist", source)
    return next(Path("dist").glob("*.whl"))


def as_git_url(source):
    git = ["git", "-C", source, "-c", "user.name=test", "-c", "user.email=test@example.org"]
    for step in (["init"], ["add", "."], ["commit", "-m", "All"]):
        output_of(*git, *step)
    return f"git+{source.as_uri()}"


@pytest.mark.parametrize("packaged", [as_wheel, as_git_url])
def test_the_starter_study_runs_from_an_installation(folder, packaged):
    source = folder / "source"
    for name in SOURCES:
        shutil.copytree(ROOT / name, source / name, ignore=shutil.ignore_patterns("__pycache__"))
    for name in ("pyproject.toml", "README.md"):
        shutil.copy(ROOT / name, source)
    output_of(sys.executable, "-m", "venv", "--without-pip", "venv")
    python, site = folder / "venv/bin/python", next(folder.glob("venv/lib/*/site-packages"))
    # Dependencies are borrowed. A folder named this way has no say through its own .pth files,
    # so the checkout stays out of reach; only ruinlab's own record there must be hidden.
    borrowed = folder / "borrowed"
    borrowed.mkdir()
    for path in Path(sysconfig.get_path("purelib")).iterdir():
        if not path.name.startswith("ruinlab"):
            (borrowed / path.name).symlink_to(path)
    (site / "borrowed.pth").write_text(str(borrowed))
    environment = {key: value for key, value in os.environ.items() if key != "PYTHONPATH"}
    offline = ["--no-deps", "--no-build-isolation", "--no-index", "--no-compile"]
    output_of(python, "-m", "pip", "install", *offline, packaged(source), env=environment)
    shutil.rmtree(source)

    ruinlab = folder / "venv/bin/ruinlab"
    where = output_of(python, "-c", "import ruinlab; print(ruinlab.__file__)", env=environment)
    assert where.startswith(str(site))
    output_of(ruinlab, "init", env=environment)
    assert "of which 0 failed" in output_of(ruinlab, "run", "study.yaml", env=environment)


def test_help_loads_no_numerical_library():
    imported = subprocess.run(
        [sys.executable, "-X", "importtime", "-m", "ruinlab", "--help"],
        capture_output=True,
        text=True,
        check=True,
    ).stderr.split()
    assert "typer" in imported
    assert not {"numpy", "pydantic", "pandas", "dask", "zarr"} & set(imported)


def test_a_worker_loads_no_heavy_library():
    script = "import sys, ruinlab_scheduler.worker.child, ruinlab_endpoint; print(*sys.modules)"
    imported = set(output_of(sys.executable, "-c", script).split())
    assert not {"pydantic", "pandas", "xarray", "zarr", "dask", "scipy", "numba"} & imported
