"""Whole studies, with storage, against a plain loop and against NumPy under joblib."""

import math
import os
import sys
import tempfile
import time
from functools import partial
from importlib import import_module

import numpy as np
from joblib import Parallel, delayed
from ruamel.yaml import YAML

from .commands import CONFIGS, PARTS, RUINLAB, further, run_seconds, seconds_of, study_of
from .timing import Figure, duration

WORKERS = 2
BASELINE_SECONDS = 60
MODELS = ("absorption", "threshold", "adjustment", "mmpp", "decompounding", "frontier")


def plain_loop(count):
    began, means = time.perf_counter(), np.empty(count)
    for replication in range(count):
        means[replication] = np.random.default_rng([1, replication]).normal(0.0, 1.0, 100).mean()
    return time.perf_counter() - began


def trivial_seconds():
    return further(lambda n: run_seconds(study_of("mean", n), "--workers", 1), 10**4, 10**6)


def trivial_study():
    ours, loop = trivial_seconds(), further(plain_loop, 1, 200_000)
    detail = f"{duration(ours)} on one worker against {duration(loop)}"
    return Figure(
        "Trivial study, each further replication / plain loop", ours / loop, 0.6, detail, True
    )


def _batch(replicate, scenario, replications):
    return [replicate(np.random.default_rng([scenario, each])) for each in replications]


def under_joblib(model, count):
    """Every scenario of the model's study, in batches, with the results kept in memory."""
    began, size = time.perf_counter(), math.ceil(count / 8)
    Parallel(WORKERS)(
        delayed(_batch)(replicate, scenario, range(count)[first : first + size])
        for scenario, replicate in enumerate(model.replications())
        for first in range(0, count, size)
    )
    return time.perf_counter() - began


def with_ruinlab(model, count):
    return run_seconds(
        CONFIGS / f"{model.STUDY}.yaml", "--workers", WORKERS, "--replications", count
    )


def only_drawing(model, count):
    study = YAML(typ="safe", pure=True).load(CONFIGS / f"{model.STUDY}.yaml")
    study["estimators"] = {"idle": {"use": f"{PARTS}:idle"}}
    return run_seconds(study, "--workers", WORKERS, "--replications", count)


def table_2_1():
    model = import_module("tests.support.plain.endpoint")
    ours = further(partial(with_ruinlab, model), 2000, 20_000, rounds=2) / 8
    theirs = further(partial(under_joblib, model), 100, 1000, rounds=2) / 8
    detail = f"{duration(ours)} against {duration(theirs)}"
    return Figure(
        "Table 2.1, each further replication, times NumPy under joblib", theirs / ours, 10, detail
    )


def whole_study(name):
    model, count = import_module(f"tests.support.plain.{name}"), WORKERS
    under_joblib(model, count), with_ruinlab(model, count)  # starts the pool, and fills the cache
    while (trial := under_joblib(model, count)) < 2:
        count *= 2
    count = math.ceil(count * BASELINE_SECONDS / trial)
    theirs, ours = under_joblib(model, count), with_ruinlab(model, count)
    detail = (
        f"{duration(ours)} against {duration(theirs)}, {count} replications; "
        f"{theirs / only_drawing(model, count):.1f} if the estimators took no time"
    )
    return Figure(
        f"{model.STUDY}, whole command, times NumPy under joblib", theirs / ours, 5, detail
    )


def start_up():
    floor = min(
        seconds_of(sys.executable, "-c", "import numba, distributed, zarr") for _ in range(3)
    )
    starter = partial(run_seconds, CONFIGS / "starter.yaml")
    with tempfile.TemporaryDirectory() as cache:
        environment = os.environ | {"XDG_CACHE_HOME": cache}
        cold, warm = starter(env=environment), min(starter(env=environment) for _ in range(3))
    helped = min(seconds_of(RUINLAB, "--help") for _ in range(5))
    for work, seconds, target in (
        ("ruinlab --help, seconds", helped, 0.3),
        ("The starter study, warm, seconds", warm, 4),
        ("The starter study, first run ever, seconds", cold, 15),
    ):
        detail = f"{seconds / floor:.2g} times importing numba, Dask and Zarr"
        yield Figure(work, seconds, target, detail, at_most=True)


def figures():
    yield from start_up()
    yield trivial_study()
    yield table_2_1()
    yield from map(whole_study, MODELS)
