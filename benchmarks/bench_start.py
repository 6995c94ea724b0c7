"""The CPU time of short commands, in units of that of `import numpy`."""

import tempfile
from functools import partial
from pathlib import Path

import numpy as np

from .commands import (
    CONFIGS,
    RUINLAB,
    import_numpy_seconds,
    run_command,
    run_cpu_seconds,
    study_of,
    usage,
)
from .timing import in_turns, ratio


def command_seconds(*arguments):
    return usage(RUINLAB, *arguments)[0]


def first_run_ever():
    with tempfile.TemporaryDirectory() as cache:
        return run_cpu_seconds(CONFIGS / "starter.yaml", XDG_CACHE_HOME=cache)


def figures():
    tiny = study_of("mean", 100)
    with run_command(tiny) as (command, store):
        usage(*command)
        data = Path(store.parent, "data.csv")
        np.savetxt(data, np.random.default_rng(0).random(500), header="x", comments="")
        measures = {
            "ruinlab --help": partial(command_seconds, "--help"),
            "A tiny study": partial(run_cpu_seconds, tiny),
            "The starter study": partial(run_cpu_seconds, CONFIGS / "starter.yaml"),
            "fit, with a kernel": partial(command_seconds, "fit", "endpoint.moments", data),
            "A small summary": partial(command_seconds, "summary", store),
        }
        for each in measures.values():
            each()  # fills the caches
        unit, *turns = in_turns(import_numpy_seconds, *measures.values())
    for work, seconds in zip(measures, turns, strict=True):
        yield ratio(f"{work}, over `import numpy`", seconds, unit)
    turns = in_turns(first_run_ever, import_numpy_seconds, rounds=1)
    yield ratio("The starter study with its kernels to compile, over `import numpy`", *turns)
