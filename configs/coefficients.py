"""A regression whose coefficients go by name, and two fits of it. coefficients.yaml uses them."""

import numpy as np
import pandas as pd
from numpy.random import Generator
from scipy import special

from ruinlab_core import Floats, PositiveInt, Probability

EFFECTS = {"dose": 1.0, "age": -0.5}


def cohort(
    rng: Generator, *, n: PositiveInt = 30, p: PositiveInt = 3, rho: Probability = 0.3
) -> dict[str, object]:
    """p standard normal covariates, any two correlated by rho. Only dose and age affect y."""
    names = [*EFFECTS, *(f"marker{number}" for number in range(1, p))][:p]
    beta = pd.Series([EFFECTS.get(name, 0.0) for name in names], names)
    x = np.sqrt(rho) * rng.normal(size=(n, 1)) + np.sqrt(1 - rho) * rng.normal(size=(n, p))
    y = x @ beta.to_numpy() + rng.normal(size=n)
    return {**dict(zip(names, x.T, strict=True)), "y": y, "true_beta": beta}


def adjusted(data: pd.DataFrame, *, level: Probability = 0.95) -> dict[str, pd.Series]:
    """Least squares on all covariates, without an intercept, with t intervals.

    It takes them in alphabetical order, unlike the truth: the two are matched by name.
    """
    names = sorted(data.columns.drop("y"))
    return _with_intervals(data[names].to_numpy(), data["y"].to_numpy(), names, level)


def unadjusted(dose: Floats, y: Floats, *, level: Probability = 0.95) -> dict[str, pd.Series]:
    """Least squares on dose alone, which age confounds. It is compared with the truth for dose."""
    return _with_intervals(dose[:, None], y, ["dose"], level)


def _with_intervals(x: Floats, y: Floats, names: list[str], level: float) -> dict[str, pd.Series]:
    inverse, degrees = np.linalg.inv(x.T @ x), len(y) - len(names)
    beta = inverse @ x.T @ y
    se = np.sqrt(np.sum((y - x @ beta) ** 2) / degrees * np.diag(inverse))
    margin = special.stdtrit(degrees, (1 + level) / 2) * se
    outputs = {
        "beta": beta,
        "beta_se": se,
        "beta_lower": beta - margin,
        "beta_upper": beta + margin,
    }
    index = pd.Index(names)
    return {name: pd.Series(values, index) for name, values in outputs.items()}
