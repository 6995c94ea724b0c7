"""Whole commands, run and measured as a user runs them."""

import json
import os
import subprocess
import sys
import tempfile
import time
from contextlib import contextmanager
from pathlib import Path

import psutil

CONFIGS = Path(__file__).parents[1] / "configs"
PARTS = Path(__file__).with_name("parts.py")
RUINLAB = Path(sys.executable).with_name("ruinlab")


def seconds_of(*command, **options):
    began = time.perf_counter()
    subprocess.run(list(map(str, command)), check=True, capture_output=True, **options)
    return time.perf_counter() - began


def study_of(estimator, replications, simulator=None, **entry):
    """A study of one of the components in parts.py."""
    return {
        "seed": 1,
        "replications": replications,
        "simulators": {"normal": {"use": f"{PARTS}:Normal", **(simulator or {})}},
        "estimators": {"entry": {"use": f"{PARTS}:{estimator}", **entry}},
    }


@contextmanager
def run_command(study, *flags):
    """The command that runs a study (a path or a mapping) into a new store, and that store."""
    with tempfile.TemporaryDirectory() as folder:
        if isinstance(study, dict):
            Path(folder, "study.yaml").write_text(json.dumps(study))
            study = Path(folder, "study.yaml")
        store = Path(folder, "study.zarr")
        yield list(map(str, [RUINLAB, "run", study, "--out", store, *flags])), store


def run_seconds(study, *flags, **options):
    with run_command(study, *flags) as (command, _):
        return seconds_of(*command, **options)


def peak_bytes(study, *flags):
    """The most memory that the run's processes hold together."""
    with run_command(study, *flags) as (command, _):
        driver = psutil.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
        peak = 0
        while driver.poll() is None:
            try:
                peak = max(peak, sum(p.memory_info().rss for p in [driver, *driver.children(True)]))
            except psutil.Error:
                continue
            time.sleep(0.02)
        assert driver.returncode == 0
        return peak


def usage(*command, **variables):
    """The CPU seconds of a command and the processes that it waits for, and its peak megabytes."""
    # An installed package has its bytecode, so a checkout must be allowed to keep it.
    environment = os.environ | {"PYTHONDONTWRITEBYTECODE": ""} | variables
    with tempfile.TemporaryFile("w+") as said:
        process = subprocess.Popen(
            list(map(str, command)), stdout=said, stderr=said, env=environment
        )
        _, process.returncode, used = os.wait4(process.pid, 0)
        said.seek(0)
        assert process.returncode == 0, said.read()
    return used.ru_utime + used.ru_stime, used.ru_maxrss * 1024 / 1e6


def run_cpu_seconds(study, *flags, **variables):
    with run_command(study, *flags) as (command, _):
        return usage(*command, **variables)[0]


def import_numpy_seconds():
    """The unit of start-up."""
    return usage(sys.executable, "-c", "import numpy")[0]
