"""The adjustment estimators against NumPy with Brent's method, on one sample of 10,000."""

from functools import partial

import numpy as np

import ruinlab
from ruinlab_adjustment.estimators import profile, ratio
from tests.support.plain import adjustment as baseline

from .timing import speedup


def figures():
    x = ruinlab.simulate("adjustment.linear", ar=0.3)["x"]
    for kind, overlap in (("disjoint", False), ("overlapping", True)):
        ours = partial(profile, x, overlap=overlap)
        theirs = partial(baseline.profile, x, overlap=overlap)
        np.testing.assert_allclose(ours().coefficient, theirs(), rtol=1e-9)
        yield speedup(f"adjustment.profile, {kind} blocks of 1 to 15", ours, theirs)
    ours, theirs = partial(ratio, x, block=4), partial(baseline.ratio, x, 4)
    np.testing.assert_allclose(ours()[:4], theirs(), rtol=1e-9)
    yield speedup("adjustment.ratio, block 4, with its interval", ours, theirs)
