"""The CPU time of each further replication of a study: its draw, its calls and its storage."""

import tempfile
import time
import warnings
from pathlib import Path

import ruinlab

from .commands import run_cpu_seconds


def in_this_process(study, replications):
    """The CPU seconds of a run into a new store."""
    with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings(action="ignore"):
        began = time.process_time()
        ruinlab.run(study, Path(folder, "study.zarr"), replications=replications)
        return time.process_time() - began


def with_a_worker(study, replications):
    """Those of the command, which also sends every result from its worker to the store."""
    return run_cpu_seconds(study, "--replications", replications, "--workers", 1)


def each_further(study, many, scenarios=1, seconds_of=in_this_process):
    """A measure: a long run less a short one, which leaves out start-up and true values."""
    few = max(many // 20, 2)
    seconds_of(study, many // 4)  # imports and compiles
    return lambda: (seconds_of(study, many) - seconds_of(study, few)) / (many - few) / scenarios
