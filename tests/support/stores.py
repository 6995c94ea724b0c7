"""Builds small studies, and reads stores with plain xarray."""

import json
import os
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import psutil
import xarray as xr


def study(estimators=None, simulators=None, **keys):
    return {
        "seed": 1,
        "replications": 6,
        "simulators": simulators or {"normal": {"use": "parts.py:Normal", "sweep": {"mu": [0, 1]}}},
        "estimators": estimators or {"mean": {"use": "parts.py:mean"}},
        **keys,
    }


def written(mapping, name="study.yaml"):
    Path(name).write_text(json.dumps(mapping, indent=1))
    return name


def opened(store, group):
    return xr.open_zarr(store, group=group, consolidated=False, chunks=None).load()


def assert_same_bits(results, expected):
    """Compares every array of two stores by label, whatever order each holds them in."""
    assert sorted(results) == sorted(expected)
    for label in expected:
        ours, theirs = results[label], expected[label]
        xr.testing.assert_identical(ours, theirs)
        for name in theirs.data_vars:
            assert _bits(ours[name].values) == _bits(theirs[name].values)


def _bits(values):
    """Format 1 has one NaN where later formats tell several apart."""
    return (
        np.where(np.isnan(values), np.nan, values) if values.dtype.kind == "f" else values
    ).tobytes()


def calls():
    """The calls logged since this was last asked, as (estimator, sample, value, pid)."""
    log = Path(os.environ["CALL_LOG"])
    lines = log.read_text().splitlines() if log.exists() else []
    log.unlink(missing_ok=True)
    # Appending is not atomic on Windows, where processes can overwrite each other's lines.
    return [tuple(line.split()) for line in lines if os.name != "nt" or len(line.split()) == 4]


def start(*arguments, **options):
    command = [sys.executable, "-m", "ruinlab", *map(str, arguments)]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    return psutil.Popen(command, text=True, **pipes | options)


def wait_until(condition, seconds=400 if os.name == "nt" else 90):  # Wine is slow
    deadline = time.monotonic() + seconds
    while not (result := condition()):
        assert time.monotonic() < deadline, "waited in vain"
        time.sleep(0.02)
    return result


def have_ended(processes):
    def ended(process):
        try:
            return process.status() == psutil.STATUS_ZOMBIE
        except psutil.NoSuchProcess:
            return True

    return all(map(ended, processes))
