"""The empirical characteristic function on evenly spaced nodes, in time n + nodes·log(nodes)."""

import math

import numpy as np

from ruinlab_core import Floats

from . import kernels
from .kernels import Complexes

MOST_NODES = 2**22
# The Taylor series in the remainders then errs by 10⁻¹⁰ at most, and only at the last nodes.
_CELLS_PER_NODE = 2
# Nodes are taken this many at a time, which keeps the lattice and its transform near 35 MB.
_BLOCK = 2**16


def characteristic_function(sums: Floats, period: float, count: int) -> Complexes:
    """The mean of exp(2πik·sums/period), for k from 0 to count − 1."""
    blocks = [_weighted(sums, None, period, min(count, _BLOCK))]
    for first in range(_BLOCK, count, _BLOCK):
        angles, size = sums * (2 * math.pi * first / period), min(count - first, _BLOCK)
        real, imag = (_weighted(sums, wave(angles), period, size) for wave in (np.cos, np.sin))
        blocks.append(real + 1j * imag)
    return np.concatenate(blocks)


def _weighted(sums: Floats, weights: Floats | None, period: float, count: int) -> Complexes:
    cells = 1 << (_CELLS_PER_NODE * count - 1).bit_length()
    powers = kernels.binned_powers(sums, weights, period, cells)
    return kernels.taylor_sums(np.fft.rfft(powers, axis=0), cells, count, len(sums))
