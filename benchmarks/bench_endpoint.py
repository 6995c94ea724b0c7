"""The endpoint estimators against vectorised NumPy, on one sample of 500."""

from functools import partial
from itertools import product

import numpy as np

import ruinlab
from ruinlab_endpoint.estimators import moments
from tests.support.plain import endpoint as baseline

from .timing import speedup

_TAIL_PARAMETERS = {"burr": "tau2", "loggamma": "rate"}


def figures():
    a = np.arange(1, 251) / 10
    for alpha, law in product([1, 2.5], _TAIL_PARAMETERS):
        x = ruinlab.simulate(f"endpoint.{law}", **{_TAIL_PARAMETERS[law]: alpha})["x"]
        p = float(500 ** (1 / alpha) / np.log(np.log(500)))
        ours, theirs = partial(moments, x, p=p, a=a), partial(baseline.moments, x, p, a)
        np.testing.assert_allclose(ours().endpoint, theirs(), rtol=1e-10)
        work = f"endpoint.moments, 250 values of a, {law} with alpha = {alpha}"
        yield speedup(work, ours, theirs)
