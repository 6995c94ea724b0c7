"""Small components for the scheduler's tests. A test copies this file beside its study."""

import ctypes
import faulthandler
import os
import re
import time
import warnings
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, NamedTuple

import numpy as np

from ruinlab_core import Along, Floats, Vectorised


def _log(*words):
    if path := os.environ.get("CALL_LOG"):
        with Path(path).open("a") as log:
            log.write(" ".join(map(str, words)) + "\n")


def _misbehave(how):
    if how == "segfault" and os.name == "nt":
        faulthandler._read_null()  # ctypes would raise an exception there
    elif how == "segfault":
        ctypes.string_at(0)
    elif how == "exit":
        os._exit(3)
    elif how == "sleep":
        time.sleep(600)
    elif how == "spin":  # holds the GIL
        re.match(r"(a+)+b", "a" * 64)
    raise ValueError(f"misbehaving as {how}")


@dataclass(frozen=True)
class Normal:
    n: int = 5
    mu: float = 0.0
    sigma: float = 1.0

    def draw(self, rng):
        return {"x": rng.normal(self.mu, self.sigma, self.n)}

    def true_mean(self):
        return self.mu

    def true_line(self, grid):
        return self.mu * grid


@dataclass(frozen=True)
class Numbered:
    """Shows the replication's number, which is the top word of the stream's counter."""

    faulty: tuple[int, ...] = ()
    how: str = "raise"

    def draw(self, rng):
        number = int(rng.bit_generator.state["state"]["counter"][3])
        if number in self.faulty:
            _misbehave(self.how)
        return {"x": np.array([number])}


def mean(x, *, shift=0.0, pause=0.0):
    _log("mean", x[0], shift, os.getpid())
    if pause:
        time.sleep(pause)
    return {"mean": x.mean() + shift}


def noisy(x, rng, *, scale=1.0):
    _log("noisy", x[0], scale, os.getpid())
    return {"mean": x.mean() + scale * rng.normal()}


def scaled(x, *, factor: Vectorised[float] = 1.0):
    if np.any(np.asarray(factor) < 0):
        raise ValueError("negative factor")
    return {"mean": x.mean() * factor, "shared": np.size(factor)}


class Line(NamedTuple):
    line: Annotated[Floats, Along("grid")]


def line(x, *, grid: Floats) -> Line:
    return Line(x.mean() * grid)


def late(x):
    """Has a second output only now and then."""
    return {"mean": x.mean(), "rare": x[0] if x[0] % 10 == 7 else None}


def fragile(x, *, faults: dict[int, str]):
    print("an estimator may print")
    if x[0] in faults:
        _misbehave(faults[x[0]])
    return {"number": x[0]}


def moody(x):
    if x[0] % 4 == 1:
        raise ValueError(f"sample {x[0]} is odd")
    if x[0] % 4 == 2:
        warnings.warn(f"sample {x[0]} is doubtful", stacklevel=1)
    return {"number": x[0]}
