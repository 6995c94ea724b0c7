"""A thousand workers, and a cluster that adapts. Calls sleep, so wall time is what counts."""

import json
import os
import subprocess
import sys
import tempfile
import time
from contextlib import ExitStack
from pathlib import Path

import psutil
from distributed import Client, LocalCluster

import ruinlab
from ruinlab_scheduler.executors.listeners import on_loopback
from ruinlab_scheduler.worker.process import allow_many_open_files

from .commands import run_command, study_of
from .sleeping_workers import CALL_SECONDS, LIFE_SECONDS
from .timing import Figure, duration

LOOPBACK = ["--host", "127.0.0.1", "--port", 0, "--dashboard-address", "127.0.0.1:0"]


def many_workers(count=1000, seconds=60):
    """The time of the whole command, against that of the work shared out perfectly.

    All the workers share one process, so this needs a machine with two idle cores.
    """
    allow_many_open_files()
    with tempfile.TemporaryDirectory() as folder, ExitStack() as stack:

        def start(*arguments):
            process = psutil.Popen(
                [sys.executable, "-m", *map(str, arguments)],
                env=os.environ | {"DASK_TEMPORARY_DIRECTORY": folder},
                stdout=subprocess.PIPE,
                stderr=subprocess.DEVNULL,
                start_new_session=True,  # Linux shares the cores out by session
            )
            stack.enter_context(process)
            stack.callback(process.kill)
            return process

        file = Path(folder, "scheduler.json")
        scheduler = start("dask", "scheduler", *LOOPBACK, "--scheduler-file", file)
        wait_for(lambda: file.exists() and file.read_text().endswith("}"))
        address = json.loads(file.read_text())["address"]
        workers = start("benchmarks.sleeping_workers", address, count)
        assert int(workers.stdout.readline()) == count
        study = study_of("mean", round(count * seconds / CALL_SECONDS))
        with run_command(study, "--scheduler", address) as (command, store):
            before, began = cpu_seconds(scheduler, workers), time.perf_counter()
            subprocess.run(command, check=True, capture_output=True, timeout=LIFE_SECONDS)
            took, (scheduling, sleeping, driving) = (
                time.perf_counter() - began,
                (
                    now - then
                    for now, then in zip(cpu_seconds(scheduler, workers), before, strict=True)
                ),
            )
            assert (ruinlab.load(store)["entry"].status == 1).all()
        held = workers.memory_info().rss + scheduler.memory_info().rss
    detail = (
        f"{duration(took)}; CPU: driver {duration(driving)}, scheduler {duration(scheduling)}, "
        f"workers {duration(sleeping)}; "
        f"cluster {held / 1e9:.1f} GB; load {psutil.getloadavg()[0]:.1f}"
    )
    return Figure(f"Efficiency of {count:,} workers, {seconds} s each", seconds / took, detail)


def cpu_seconds(*processes):
    """Of each process, and of the commands that have ended."""
    return *(sum(each.cpu_times()[:2]) for each in processes), sum(os.times()[2:4])


def wait_for(condition, seconds=60):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.05)


def on_adaptive_cluster(work, maximum):
    """The seconds that the work takes on a cluster that starts empty, and must end so."""
    options = on_loopback(LocalCluster, {"n_workers": 0, "threads_per_worker": 1})
    with LocalCluster(**options, memory_limit=0, silence_logs=50) as cluster, Client(cluster) as c:
        cluster.adapt(minimum=0, maximum=maximum)
        began = time.perf_counter()
        work(c)
        took = time.perf_counter() - began
        wait_for(lambda: not c.nthreads())
    return took


def adaptive(maximum=8, calls=800, seconds=0.2):
    def ours(client):
        study = study_of("nap", calls, **{"with": {"seconds": seconds}})
        with tempfile.TemporaryDirectory() as folder:
            # `keep` accepts that each process gives its own ID.
            results = ruinlab.run(study, Path(folder, "s.zarr"), client=client, keep=True)
            used.update(results["entry"]["pid"].values.ravel())

    def plain(client):
        client.gather(client.map(time.sleep, [seconds] * calls, pure=False))

    used = set()
    took, baseline = (on_adaptive_cluster(work, maximum) for work in (ours, plain))
    detail = f"{duration(took)} against {duration(baseline)}; {len(used)} of {maximum} workers used"
    return Figure("Time on an adaptive cluster / client.map", took / baseline, detail)


def figures():
    yield adaptive()
    yield many_workers()
