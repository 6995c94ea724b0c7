"""Kernel decompounding against vectorised NumPy: normal jumps, a known rate, 201 points."""

from functools import partial

import numpy as np

import ruinlab
from ruinlab_decompounding.estimators import density
from tests.support.plain import decompounding as baseline

from .timing import speedup

GRID, RATE = np.linspace(-4, 4, 201), 0.3


def figures():
    small, large = (
        ruinlab.simulate("decompounding.compound_poisson", n=n)["sums"] for n in (1000, 100_000)
    )
    many, one = np.linspace(0.05, 0.3, 20), np.array([0.14])
    for work, sums, bandwidths in (
        ("20 bandwidths that share one transform", small, many),
        ("one bandwidth, n = 100,000", large, one),
        ("one bandwidth, n = 1000", small, one),
    ):
        ours = partial(density, sums, grid=GRID, rate=RATE, bandwidth=bandwidths, level=0)
        theirs = partial(baseline.density, sums, GRID, RATE, bandwidths)
        np.testing.assert_allclose(ours().density, theirs(), rtol=0, atol=1e-7)
        yield speedup(f"decompounding.density, {work}", ours, theirs)
