"""The plug-in survival estimators against vectorised NumPy: 100 capitals, intervals and capital."""

from functools import partial

import numpy as np

import ruinlab
from ruinlab_threshold.survival import claims_survival, survival
from tests.support.plain import threshold as baseline

from .timing import speedup

GRID = np.arange(1, 101) / 10


def compared(work, ours, theirs):
    for obtained, expected in zip(ours()[1:], theirs(), strict=True):
        np.testing.assert_allclose(obtained, expected, rtol=1e-4)
    return speedup(work, ours, theirs)


def figures():
    increments = ruinlab.simulate("threshold.surplus")["increments"]
    yield compared(
        "threshold.survival, 100,000 increments",
        partial(survival, increments, step=0.01, grid=GRID),
        partial(baseline.survival, increments, 0.01, GRID),
    )
    claims = ruinlab.simulate("threshold.claim_list")["claims"]
    # np.interp is several times faster on sorted points.
    yield compared(
        "threshold.claims_survival, 1,000 claims",
        partial(claims_survival, claims, loading=0.2, grid=GRID),
        lambda: baseline.claims_survival(np.sort(claims), 0.2, GRID),
    )
