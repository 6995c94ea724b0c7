"""Runs the named benchmarks, or all: `python -m benchmarks [NAME...]`."""

import subprocess
import sys
from importlib import import_module
from pathlib import Path

if __name__ == "__main__":
    available = sorted(
        path.stem.removeprefix("bench_") for path in Path(__file__).parent.glob("bench_*.py")
    )
    if unknown := set(sys.argv[1:]) - set(available):
        sys.exit(f"There is no benchmark {unknown.pop()!r}. Choose from: {', '.join(available)}.")
    name, *others = names = sys.argv[1:] or available
    if others:
        # Each gets a process, since NumPy's speed depends on what the heap has been through.
        sys.exit(max(subprocess.call([sys.executable, "-m", __package__, each]) for each in names))
    print(f"== {name}", flush=True)
    for figure in import_module(f"benchmarks.bench_{name}").figures():
        print(figure, flush=True)
