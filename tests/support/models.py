"""Small components whose results have every awkward feature that a summary must handle."""

from dataclasses import dataclass
from typing import Annotated, Literal, NamedTuple

import numpy as np
import zarr

import ruinlab
from ruinlab_core import Along, Floats, Vectorised


@dataclass(frozen=True)
class Skewed:
    n: int = 6
    scale: float = 1.0

    def draw(self, rng):
        return {"x": self.scale * rng.exponential(size=self.n)}

    def true_centre(self):
        return self.scale

    def true_percentile(self, p):
        return -self.scale * np.log1p(-p)

    def true_tail(self, grid):
        """Unknown at 0."""
        return np.where(grid == 0, np.nan, np.exp(-grid / self.scale))

    def true_height(self, grid):
        return self.scale * grid.sum(axis=1)


@dataclass(frozen=True)
class Unknown:
    """Has no true values."""

    n: int = 6
    shift: float = 0.0

    def draw(self, rng):
        return {"x": self.shift + rng.random(self.n)}


def centre(x, *, weight: float | Literal["auto"] = 1.0, width: float = 2.0, level: float = 0.95):
    value = (1.0 if weight == "auto" else weight) * x.mean()
    se = x.std(ddof=1) / np.sqrt(len(x))
    return {
        "centre": value,
        "centre_se": se,
        "centre_lower": value - width * se,
        "centre_upper": value + width * se,
        "centre_pvalue": np.exp(-value / se),
    }


def fragile(x, *, weight: float = 1.0):
    """Raises on some samples, and has no estimate on others."""
    if x[0] == x.max():
        raise ValueError("the first is the largest")
    results = centre(x[1:], weight=weight)
    return dict.fromkeys(results, np.nan) if x[1] == x.min() else results


def unbounded(x):
    wild = np.inf if x[0] == x.max() else x.mean()
    return {"centre": wild, "centre_lower": x.min(), "centre_upper": wild + 1}


def percentile(x, *, p: Vectorised[float] = 0.5):
    return {"percentile": np.quantile(x, p)}


class Tail(NamedTuple):
    tail: Annotated[Floats, Along("grid")]
    tail_lower: Annotated[Floats, Along("grid")]
    tail_upper: Annotated[Floats, Along("grid")]


def tail(x, *, grid: Floats, stretch: float = 1.0, level: float = 0.9) -> Tail:
    values = (stretch * x[:, None] > grid).mean(axis=0)
    if x[0] == x.max():
        values[-1] = np.nan
    return Tail(values, values - 0.2, values + 0.2)


class Height(NamedTuple):
    height: Annotated[Floats, Along("grid")]


def height(x, *, grid: Floats) -> Height:
    return Height(x[:2].mean() * grid[:, 0] + x[2:].mean() * grid[:, 1])


def first_few(x, *, n: int = 2):
    """A swept name and an output that are also the simulator's parameters."""
    return {"centre": x[:n].mean(), "scale": x.std()}


def study(estimators, replications=40, **simulators):
    simulators = simulators or {"skewed": {"use": Skewed, "sweep": {"scale": [2, 1]}}}
    return {
        "seed": 5,
        "replications": replications,
        "simulators": simulators,
        "estimators": estimators,
    }


def partial_results(store):
    """As a kill leaves them: one scenario has 12 of its 30 replications marked as run."""
    results = ruinlab.run(study({"centre": {"use": centre}}, 30), store)
    status = zarr.open_array(store, path="centre/status", mode="r+")
    status[1, 12:] = 0
    return results
