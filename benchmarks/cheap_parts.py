"""A mean and a t test in each form that a user can give them, and what may slow a call."""

import warnings
from typing import NamedTuple

import numpy as np
from scipy.special import stdtr

from ruinlab_core import Floats, Vectorised, batched, kernel


class One(NamedTuple):
    x: Floats


class Two(NamedTuple):
    x: Floats
    y: Floats


def one_sample(rng):
    return {"x": rng.standard_normal(100)}


@kernel
def one_compiled_sample(rng):
    return One(rng.standard_normal(100))


def two_samples(rng):
    return {"x": rng.standard_normal(30), "y": rng.standard_normal(30)}


@kernel
def two_compiled_samples(rng):
    return Two(rng.standard_normal(30), rng.standard_normal(30))


def mean(x):
    return {"mean": x.mean(axis=-1)}


def t_test(x, y):
    n = x.shape[-1]
    shift = x.mean(axis=-1) - y.mean(axis=-1)
    error = np.sqrt((x.var(axis=-1, ddof=1) + y.var(axis=-1, ddof=1)) / n)
    return {"shift": shift, "shift_pvalue": 2 * stdtr(2 * n - 2, -np.abs(shift) / error)}


@batched
def batched_mean(x):
    return mean(x)


@batched
def batched_t_test(x, y):
    return t_test(x, y)


def warning_mean(x):
    warnings.warn("Every call warns.", stacklevel=1)
    return mean(x)


def random_mean(x, rng):
    return {"mean": x.mean() + rng.random()}


def given(mean):
    return {"mean": mean}


@batched
def batched_warning_mean(x):
    return warning_mean(x)


def shifted_mean(x, *, shift: Vectorised[float] = 0.0):
    return {"mean": x.mean() + shift}
