"""Runs the named benchmarks, or all but the long ones: `python -m benchmarks [NAME...]`."""

import os
import subprocess
import sys
from importlib import import_module
from pathlib import Path

from ruinlab_scheduler.worker.process import keep_freed_memory

LONG = {"clusters", "plan", "scaling"}
"""Each takes minutes, and needs an idle machine since it measures by the clock."""

if __name__ == "__main__":
    available = sorted(
        path.stem.removeprefix("bench_") for path in Path(__file__).parent.glob("bench_*.py")
    )
    if unknown := set(sys.argv[1:]) - set(available):
        sys.exit(f"There is no benchmark {unknown.pop()!r}. Choose from: {', '.join(available)}.")
    name, *others = names = sys.argv[1:] or [each for each in available if each not in LONG]
    if others:
        # Each gets a process, since NumPy's speed depends on what the heap has been through.
        codes = [subprocess.call([sys.executable, "-m", __package__, each]) for each in names]
        sys.exit(any(codes))
    # The baselines get the settings that ruinlab gives its workers.
    os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1")
    keep_freed_memory()
    print(f"== {name}, at a load of {os.getloadavg()[0]:.1f}", flush=True)
    for figure in import_module(f"benchmarks.bench_{name}").figures():
        print(figure, flush=True)
