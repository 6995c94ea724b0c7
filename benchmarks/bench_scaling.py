"""How time, memory and files grow with a study, and how busy the workers are kept."""

import subprocess
import sys
import time
from statistics import median

import numpy as np

import ruinlab

from .commands import peak_bytes, run_command, run_seconds, seconds_of, study_of
from .timing import Figure, duration

GRIND = """
import numpy as np
from benchmarks.parts import grind
for replication in range({count}):
    grind(np.random.default_rng(replication).normal(size=100))
"""


def memory():
    few, many = (peak_bytes(study_of("mean", count)) for count in (10**6, 10**7))
    detail = f"{many / 1e6:.0f} MB against {few / 1e6:.0f} MB"
    return Figure("Peak memory, 10^7 replications / 10^6", many / few, detail)


def many_scenarios():
    sweep = {"sweep": {"mu": {"from": 1, "to": 10_000, "step": 1}}}
    with run_command(study_of("mean", 50, sweep)) as (command, store):
        seconds = seconds_of(*command)
        files = sum(path.is_file() for path in store.rglob("*"))
    single = run_seconds(study_of("mean", 500_000))
    detail = f"{seconds / single:.2g} times one scenario of as many calls"
    yield Figure("10,000 scenarios of 50 replications, seconds", seconds, detail)
    yield Figure("10,000 scenarios of 50 replications, files", files)


def two_processes(count):
    began = time.perf_counter()
    for each in [subprocess.Popen([sys.executable, "-c", GRIND.format(count=count)]) for _ in "ab"]:
        assert each.wait() == 0
    return time.perf_counter() - began


def two_workers(count=20_000, rounds=3):
    """The sides take turns, since a shared machine's speed drifts."""
    study = study_of("grind", 2 * count)
    turns = [(run_seconds(study, "--workers", 2), two_processes(count)) for _ in range(rounds)]
    ours, apart = map(median, zip(*turns, strict=True))
    detail = f"whole command: {duration(ours)} against {duration(apart)}"
    return Figure("Two workers' speed / two independent processes", apart / ours, detail)


def busy_share(work, costs, replications, workers=32):
    """From the moment when the last worker has begun, to the end of the last call."""
    study = study_of("nap", replications, {"sweep": {"mu": costs}}, **{"with": {"seconds": "mu"}})
    # --keep accepts that each process gives its own ID.
    with run_command(study, "--workers", workers, "--keep") as (command, store):
        seconds_of(*command)
        calls = ruinlab.load(store)["entry"]
        began, ended, pids = (calls[name].values.ravel() for name in ("began", "ended", "pid"))
    start = max(began[pids == pid].min() for pid in np.unique(pids))
    busy = np.maximum(ended - np.maximum(began, start), 0).sum()
    span = ended.max() - start
    return Figure(work, busy / (workers * span), f"over {duration(span)}")


def tenfold():
    """Linear growth gives 10, less the share of start-up, which is about half the smaller job."""

    def endpoint(n=500, values=250, replications=20_000):
        grid = {"a": {"from": 0.1, "to": 25, "count": values}}
        return {
            "seed": 1,
            "replications": replications,
            "simulators": {"burr": {"use": "endpoint.burr", "with": {"n": n}}},
            "estimators": {"moments": {"use": "endpoint.moments", "sweep": grid}},
        }

    for what, small, large in (
        ("n", endpoint(n=20_000), endpoint(n=200_000)),
        ("the grid", endpoint(values=1000), endpoint(values=10_000)),
        (
            "the count of replications",
            endpoint(replications=80_000),
            endpoint(replications=800_000),
        ),
    ):
        seconds = run_seconds(large) / run_seconds(small)
        detail = f"peak memory {peak_bytes(large) / peak_bytes(small):.2f} times"
        yield Figure(f"Time when {what} grows tenfold", seconds, detail)


def figures():
    yield memory()
    yield from many_scenarios()
    yield two_workers()
    yield busy_share("Busy share of 32 sleeping workers", [0.05], 12_000)
    yield busy_share("The same, with costs 1000-fold apart", [0.0005, 0.5, 0.005, 0.05], 1200)
    yield from tenfold()
