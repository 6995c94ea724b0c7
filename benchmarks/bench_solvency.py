"""The time of one fit, and its simulation against vectorised NumPy."""

import warnings
from functools import partial

import numpy as np
from threadpoolctl import threadpool_limits

import ruinlab
from ruinlab_solvency.amounts import ClaimLaws
from ruinlab_solvency.horizon import Outlook
from ruinlab_solvency.regimes import Regimes
from ruinlab_solvency.terms import Terms

from .timing import Figure, cpu_seconds, speedup

MODELS, PATHS = 20, 2000


def seconds(estimator, claims, **parameters):
    sample = ruinlab.simulate("solvency.claims", intensity=[claims / 10])
    if estimator == "arrivals":
        del sample["claims"]
    fit = partial(ruinlab.fit, f"solvency.{estimator}", **sample, **parameters)
    with threadpool_limits(1), warnings.catch_warnings(action="ignore"):
        fit()
        spent = [cpu_seconds(fit) for _ in range(3)]
    work = f"solvency.{estimator}, {claims:,} claims, seconds"
    return Figure.of(work, spent, "CPU time, once compiled")


def plain_capitals(table):
    """Steady arrivals only, and with the same shared random numbers and tables as ours."""
    rng = np.random.default_rng(0)
    times = rng.standard_exponential((PATHS, 150)).cumsum(axis=1)
    cells = np.minimum(16 * rng.standard_exponential(times.shape), 383).astype(np.intp)
    premium = np.where(times < 100, 1.2 * times, np.inf)
    losses = [(row[cells].cumsum(axis=1) - premium).max(axis=1) for row in table]
    return np.quantile(losses, 0.99, axis=1)


def simulation():
    ones = np.ones(MODELS)
    laws = ClaimLaws(np.zeros(1), np.outer(ones, [0, 1]), 0.0, 1e-7 * ones, ones, np.inf)
    regimes = Regimes(np.outer(ones, [np.log(100), 0, 0, 0, 0, 0, 0]), end=5.0)
    outlook = Outlook.of(np.random.default_rng(0), regimes, laws, Terms(1, 0.01, 0.2, None))

    def ours():
        return np.quantile(outlook.paths(np.arange(MODELS), PATHS).losses, 0.99, axis=1)

    theirs = partial(plain_capitals, outlook.models.table)
    np.testing.assert_allclose(ours(), theirs(), rtol=0.15)
    return speedup("solvency: paths with regimes, against NumPy's without", ours, theirs)


def figures():
    yield seconds("capital", 1000, loading=0.2)
    yield seconds("capital", 1_000_000, loading=0.2)
    yield seconds("steady_capital", 1000, loading=0.2)
    yield seconds("arrivals", 1000)
    yield seconds("checks", 1000)
    yield simulation()
