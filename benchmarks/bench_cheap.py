"""Studies whose calls take microseconds, against hand-written NumPy and numba."""

from functools import partial
from pathlib import Path

import numba
import numpy as np
from scipy.special import stdtr

from . import cheap_parts
from .replications import each_further
from .timing import cpu_seconds, in_turns, ratio

AT_ONCE = 10_000
"""Few enough for the allocator to keep the arrays: with more, NumPy takes twice as long."""


def part(name):
    return f"{Path(cheap_parts.__file__)}:{name}" if "." not in name else name


def study(simulator, estimator, **entry):
    return {
        "seed": 1,
        "replications": 1,
        "simulators": {"normal": {"use": part(simulator)}},
        "estimators": {"entry": {"use": part(estimator), **entry}},
    }


def numpy_mean(rng):
    return cheap_parts.mean(rng.standard_normal((AT_ONCE, 100)))


def numpy_t_test(rng):
    return cheap_parts.t_test(*rng.standard_normal((2, AT_ONCE, 30)))


def looped_mean(rng):
    return [rng.standard_normal(100).mean() for _ in range(AT_ONCE)]


@numba.njit
def numba_mean(rng):
    means = np.empty(AT_ONCE)
    for replication in range(AT_ONCE):
        means[replication] = rng.standard_normal(100).mean()
    return means


@numba.njit
def shifts_and_errors(rng):
    shifts, errors = np.empty((2, AT_ONCE))
    for replication in range(AT_ONCE):
        x, y = rng.standard_normal(30), rng.standard_normal(30)
        shifts[replication] = x.mean() - y.mean()
        errors[replication] = np.sqrt((x.var() + y.var()) / 29)
    return shifts, errors


def numba_t_test(rng):
    shift, error = shifts_and_errors(rng)
    return {"shift": shift, "shift_pvalue": 2 * stdtr(58, -np.abs(shift) / error)}


def by_hand(function):
    """A measure. The generator is NumPy's default, which is faster than our Philox."""
    work = partial(function, np.random.default_rng(0))
    work()
    return lambda: cpu_seconds(work, 0.1) / AT_ONCE


def means():
    numpy, compiled_loop, loop, compiled, python, single = in_turns(
        *map(by_hand, (numpy_mean, numba_mean, looped_mean)),
        each_further(study("one_compiled_sample", "batched_mean"), 400_000),
        each_further(study("one_sample", "batched_mean"), 100_000),
        each_further(study("one_sample", "mean"), 40_000),
    )
    yield ratio("Mean of 100, batched, compiled draw, over NumPy at once", compiled, numpy)
    yield ratio("Mean of 100, batched, compiled draw, over a numba loop", compiled, compiled_loop)
    yield ratio("Mean of 100, batched, Python draw, over NumPy at once", python, numpy)
    yield ratio("Mean of 100, single calls, over NumPy at once", single, numpy)
    yield ratio("Mean of 100, single calls, over a Python loop", single, loop)


def t_tests():
    numpy, compiled_loop, compiled, python, single = in_turns(
        *map(by_hand, (numpy_t_test, numba_t_test)),
        each_further(study("two_compiled_samples", "batched_t_test"), 400_000),
        each_further(study("two_samples", "batched_t_test"), 80_000),
        each_further(study("two_samples", "t_test"), 10_000),
    )
    yield ratio("t test, batched, compiled draw, over NumPy at once", compiled, numpy)
    yield ratio("t test, batched, compiled draw, over a numba loop", compiled, compiled_loop)
    yield ratio("t test, batched, Python draw, over NumPy at once", python, numpy)
    yield ratio("t test, single calls, over NumPy at once", single, numpy)


def numpy_interval(rng):
    x = rng.standard_normal((AT_ONCE, 100))
    mean, error = x.mean(axis=1), x.std(axis=1, ddof=1) / 10
    return mean, error, mean - 1.984 * error, mean + 1.984 * error


def built_in():
    turns = in_turns(
        each_further(study("basics.iid", "basics.mean"), 400_000), by_hand(numpy_interval)
    )
    yield ratio("basics.iid and basics.mean, over NumPy at once", *turns)


def options():
    stepped = study("one_sample", "given", after="step") | {
        "steps": {"step": {"use": part("mean")}}
    }
    studies = {
        "timed": study("one_sample", "mean", timed=True),
        "a warning on every call": study("one_sample", "warning_mean"),
        "batched, with a warning on every call": study("one_sample", "batched_warning_mean"),
        "an estimator with rng": study("one_sample", "random_mean"),
        "a step": stepped,
        "a formula score": study("one_sample", "mean", scores={"high": "mean > 0"}),
        "a score that reads the sample": study(
            "one_sample", "mean", scores={"top": "max(x) - mean"}
        ),
    }
    measures = [each_further(each, 15_000) for each in studies.values()]
    plain, *others = in_turns(
        each_further(study("one_sample", "mean"), 40_000), *measures, rounds=3
    )
    for name, seconds in zip(studies, others, strict=True):
        yield ratio(f"Single calls of the mean, {name}, over without", seconds, plain)


def scored_sweep():
    sweep = {"sweep": {"a": {"from": 0.1, "to": 25, "count": 250}}, "outputs": ["endpoint"]}
    scores = {"scores": {"below": "endpoint < true_endpoint"}}
    scored, plain = (
        each_further(study("endpoint.burr", "endpoint.moments", **sweep, **more), 5000)
        for more in (scores, {})
    )
    yield ratio("A formula score on a sweep of 250 values, over without", *in_turns(scored, plain))


def figures():
    for group in (means, t_tests, built_in, options, scored_sweep):
        yield from group()
