"""The endpoint estimators against vectorised NumPy, on one sample of 500."""

from functools import partial

import numpy as np

import ruinlab
from ruinlab_endpoint.estimators import moments

from .baselines import endpoint as baseline
from .timing import speedup


def figures():
    a = np.arange(1, 251) / 10
    for alpha, target in ((1, 100), (2.5, 10)):
        x = ruinlab.simulate("endpoint.loggamma", rate=alpha)["x"]
        p = float(500 ** (1 / alpha) / np.log(np.log(500)))
        ours, theirs = partial(moments, x, p=p, a=a), partial(baseline.moments, x, p, a)
        np.testing.assert_allclose(ours().endpoint, theirs(), rtol=1e-10)
        yield speedup(f"endpoint.moments, 250 values of a, alpha = {alpha}", ours, theirs, target)
