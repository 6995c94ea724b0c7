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
    for work, sums, bandwidths, numpy_version, target in (
        ("20 bandwidths, NumPy sharing one transform", small, many, baseline.density, 35),
        ("20 bandwidths, NumPy one at a time", small, many, _one_at_a_time, 35),
        ("one bandwidth, n = 100,000", large, one, baseline.density, 100),
        ("one bandwidth, n = 1000", small, one, baseline.density, None),
    ):
        ours = partial(density, sums, grid=GRID, rate=RATE, bandwidth=bandwidths, level=0)
        theirs = partial(numpy_version, sums, GRID, RATE, bandwidths)
        np.testing.assert_allclose(ours().density, theirs(), rtol=0, atol=1e-7)
        yield speedup(f"decompounding.density, {work}", ours, theirs, target)


def _one_at_a_time(sums, grid, rate, bandwidths):
    return np.concatenate([baseline.density(sums, grid, rate, [h]) for h in bandwidths])
