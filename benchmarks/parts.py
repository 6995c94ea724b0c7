"""Components whose cost is known, for measuring what the framework adds."""

import os
import time
from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True)
class Normal:
    n: int = 100
    mu: float = 0.0

    def draw(self, rng):
        return {"x": rng.normal(self.mu, 1.0, self.n)}

    def true_mean(self):
        return self.mu


def mean(x):
    return {"mean": x.mean()}


def grind(x):
    """A few milliseconds of arithmetic."""
    for _ in range(2000):
        x = np.sin(x)
    return {"mean": x.mean()}


def nap(x, *, seconds=0.1):
    began = time.time()
    time.sleep(seconds)
    return {"began": began, "ended": time.time(), "pid": os.getpid()}


def echo(x):
    """Returns the sample, which costs nothing and cannot be compressed."""
    return {"x": x}


def first_ten(x):
    return {f"value_{place}": x[place] for place in range(10)}
