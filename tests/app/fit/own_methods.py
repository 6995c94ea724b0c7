"""Estimators as a stranger writes them."""

import warnings
from typing import Annotated, NamedTuple

import numpy as np

from ruinlab_core import Along, Auto, Floats, InputError, PerObservation, Vectorised


def echo(x, time=None):
    return {"amounts": x, "days": time}


def days(time):
    return {"days": time, "last": time[-1], "shortest": np.diff(time).min()}


def mean(x, *, level=0.95):
    return {"mean": x.mean()}


def largest(x, *, k=1):
    print("sorting")
    if k > len(x):
        raise InputError(f"k is {k}, but there are only {len(x)} values.")
    if k == len(x):
        warnings.warn("That is the smallest.", stacklevel=2)
    return {"kth": np.sort(x)[-k], "top": np.sort(x)[-k:]}


def noisy(x, rng, *, seed=0):
    return {"noise": rng.random(), "given": seed}


def broken(x, *, k=1):
    return {"never": open("/no/such/file").read()}  # noqa: PTH123


def odd(x):
    return {"none": np.nan, "high": np.inf, "=cmd": 1.0, "$^$": np.nan if x[0] > 2000 else 1.0}


class Scaled(NamedTuple):
    cdf: Annotated[Floats, Along("grid")]
    grid: Floats
    residual: Annotated[Floats, PerObservation]
    size: float


def scaled(x, *, grid: Floats | Auto = "auto", scale: Vectorised[float | Auto] = 1.0) -> Scaled:
    scale = 2.0 if isinstance(scale, str) else scale
    grid = np.linspace(x.min(), x.max(), 3) * np.max(scale) if isinstance(grid, str) else grid
    values = np.multiply.outer(scale, x)
    return Scaled((values[..., None] <= grid).mean(axis=-2), grid, x - x.mean(), len(x))


def rounded(time, *, resolution=0.0):
    return {"step": resolution, "shortest": np.diff(np.unique(time)).min()}


def bounded(x, *, width=100.0, trim=0, level=0.9, steps=1000):
    """The mean, within `width`.

    Assumes <b>nothing</b>
    at all.
    """
    return {"mean": x.mean(), "mean_lower": x.mean() - width, "mean_upper": x.mean() + width}
