"""`frontier.moments` against NumPy's product of a window mask and a matrix of powers."""

from functools import partial

import numpy as np

import ruinlab
from ruinlab_frontier.estimators import moments
from tests.support.plain import frontier as baseline

from .timing import speedup


def figures():
    fine = (np.arange(1000)[:, None] + 0.5) / 1000
    for simulator, n, grid in (
        ("power", 10_000, fine),
        ("power", 500, baseline.LINE),
        ("surface", 1000, baseline.SQUARE),
    ):
        sample = ruinlab.simulate(f"frontier.{simulator}", n=n)
        x, y = sample["x"].reshape(n, -1), sample["y"]
        ours = partial(moments, x, y, grid=grid)
        theirs = partial(baseline.moments, x, y, grid)
        np.testing.assert_allclose(ours().frontier, theirs(), rtol=1e-11)
        work = f"frontier.moments, n = {n:,}, d = {x.shape[1]}, {len(grid):,} grid points"
        yield speedup(work, ours, theirs)
