"""Confidence limits for the load and the ruin probability, from laws drawn around the sample's.

A plain resample never holds a loss larger than the largest seen, so its upper limit is too low
where ruin is rare. Here each drawn law has an exponential tail in L = −log(retained), as every
Beta share has in the limit.
"""

import math
import warnings
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from ruinlab_core import Floats

from . import lattice
from .grids import Grid
from .lattice import LossLaw

# The drawn laws use a lattice this many times coarser than the estimate's.
COARSENING = 4
_RARE_RUIN = 0.005
_STANDARD_ERRORS = 2.33


class Limits(NamedTuple):
    load_lower: float | None = None
    load_upper: float | None = None
    ruin_probability_lower: Floats | None = None
    ruin_probability_upper: Floats | None = None


def limits(laws: LossLaw, paces: Floats, capitals: Grid, level: float) -> Limits:
    loads, rank = paces * laws.mean(), _lower_rank(len(paces), level)
    lower, upper = _order_statistics(loads, rank)
    curves = lattice.ruin_probability(laws, paces, loads, capitals)
    return Limits(float(lower), float(upper), *_order_statistics(curves, rank))


def drawn_laws(sizes: Floats, step: float, count: int, rng: Generator) -> LossLaw:
    """`count` laws, from `sizes` in decreasing order.

    Of m losses that take anything, the largest √m become the tail: the next one plus an
    exponential excess. The weights are Dirichlet's.
    """
    harmful = np.count_nonzero(sizes)
    largest = math.isqrt(harmful)
    threshold = float(sizes[largest]) if largest < len(sizes) else 0.0
    weights = rng.standard_exponential((count, len(sizes) - largest))
    tail_weights = rng.standard_gamma(largest, count)
    totals = weights.sum(axis=1) + tail_weights
    excess = float((sizes[:largest] - threshold).sum())
    mean_excesses = excess / rng.standard_gamma(largest or 1, count)
    body = slice(largest, harmful)
    weights = weights[:, : harmful - largest] / totals[:, None]
    return LossLaw.with_tails(
        sizes[body], weights, threshold, mean_excesses, tail_weights / totals, step
    )


def warn_of_a_heavy_tail(sizes: Floats, ruin: Floats) -> None:
    """Warns if some ruin is rare, and the losses vary more than exponential ones would."""
    harmful = sizes[sizes > 0]
    if ruin.min() >= _RARE_RUIN or len(harmful) < 2:
        return
    # Their coefficient of variation would be 1, with a standard error of 1/√n.
    if harmful.std() / harmful.mean() > 1 + _STANDARD_ERRORS / math.sqrt(len(harmful)):
        warnings.warn(
            f"A few losses are far larger than the rest. Where ruin is rarer than {_RARE_RUIN:g}, "
            "it depends on losses larger than any seen, and the upper limit can be too low."
        )


def _lower_rank(resamples: int, level: float) -> float:
    rank = round((resamples + 1) * (1 - level) / 2, 9)
    if rank < 1:
        warnings.warn(
            f"{resamples} resamples are too few for a level of {level:g}, so the intervals are too "
            f"short. Use at least {math.ceil(round(2 / (1 - level), 9)) - 1}."
        )
    return max(rank, 1)


def _order_statistics(resampled: Floats, rank: float) -> tuple[Floats, Floats]:
    """Those of this rank from either end, interpolated."""
    ordered = np.sort(resampled, axis=0)
    outer, share = int(rank) - 1, rank % 1
    inner = min(outer + 1, len(ordered) - 1)
    lower, upper = (
        side[outer] + share * (side[inner] - side[outer]) for side in (ordered, ordered[::-1])
    )
    return lower, upper
