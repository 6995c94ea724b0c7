"""The adjustment coefficient from block sums of x, the net loss of each period in time order."""

import math
import warnings
from collections.abc import Sequence
from typing import Annotated, NamedTuple

import numpy as np
from annotated_types import Le
from numpy.typing import NDArray

from ruinlab_core import (
    Along,
    Auto,
    Floats,
    PositiveInt,
    Probability,
    Vectorised,
    critical_value,
    finite_column,
    revision,
)

from . import kernels, regression
from .assumptions import warn_if_heavy_tailed, warn_if_not_linear

BlockLimit = Annotated[PositiveInt, Le(100_000)]
# The root, its standard error, the number of batches behind that, and the obstacle.
Solution = Sequence[float]

_OBSTACLES = {
    kernels.TOO_FEW: "x holds fewer than 2 blocks. Use a shorter block or more periods",
    kernels.NO_LOADING: "the mean net loss is not negative, so there is no safety loading. "
    "Column x must hold each period's claims less its premium",
    kernels.NO_LOSS: "no block of periods shows a net loss. Use a shorter block or more periods",
    kernels.SOLVABLE: "the ratio equation has no root. Use a shorter block, or adjustment.blocks",
}


class Coefficient(NamedTuple):
    coefficient: float | Floats
    coefficient_se: float | Floats
    coefficient_lower: float | Floats | None
    coefficient_upper: float | Floats | None
    capital: float | Floats
    capital_lower: float | Floats | None
    capital_upper: float | Floats | None
    block_used: float | Floats


class Profile(NamedTuple):
    coefficient: Annotated[Floats, Along("block")]
    block: Annotated[NDArray[np.intp], Along("block")]


@revision(2)
def blocks(
    x: Floats,
    *,
    block: Vectorised[PositiveInt] | Auto = "auto",
    overlap: bool = False,
    max_block: BlockLimit = 15,
    level: Probability | None = 0.95,
    ruin_probability: Probability = 0.01,
) -> Coefficient:
    """The coefficient and the capital from block sums. The paper's method.

    It solves mean exp(t·Z) = 1, where Z are the sums of `block` consecutive values: disjoint ones,
    or with `overlap` all. `auto` is the longest block, up to `max_block`, to which the estimates
    are strictly monotone. `capital` has about the chance `ruin_probability` of ever being lost.
    `level` is that of the intervals; null leaves them out.

    Assumes stationary net losses with a light tail, and a block much longer than their dependence.
    The interval leaves out the bias of a finite block, and under dependence often covers far too
    rarely. Prefer adjustment.autoregression.
    """
    x = finite_column(x, "x")
    warn_if_heavy_tailed(x)
    if isinstance(block, str):
        block = max(len(kernels.profile(x, max_block, overlap, True)), 1)
    given = block.tolist() if isinstance(block, np.ndarray) else [block]
    solutions = _block_solutions(x, given, overlap)
    results = [
        _result(*each, level, ruin_probability) for each in zip(solutions, given, strict=True)
    ]
    _check_linearity(x, solutions, level)
    if not isinstance(block, np.ndarray):
        return results[0]
    return Coefficient._make(
        None if values[0] is None else np.array(values) for values in zip(*results, strict=True)
    )


@revision(2)
def ratio(
    x: Floats,
    *,
    block: PositiveInt | Auto = "auto",
    max_block: BlockLimit = 15,
    level: Probability | None = 0.95,
    ruin_probability: Probability = 0.01,
) -> Coefficient:
    """The coefficient and the capital, from block sums, with less bias than adjustment.blocks.

    It solves Σ exp(t·Z) = Σ exp(t·Z′), where Z are all sums of `block` consecutive values and Z′
    the same without their last. `auto` is the lag, up to `max_block`, at which autocorrelation
    fades, shortened until a root exists. `capital` has about the chance `ruin_probability` of ever
    being lost. `level` is that of the intervals; null leaves them out.

    Assumes stationary net losses with a light tail, whose dependence fades within a block. Under
    dependence the interval covers too rarely, and the capital tends to be too low. Prefer
    adjustment.autoregression.
    """
    x = finite_column(x, "x")
    warn_if_heavy_tailed(x)
    for length in range(_fading_lag(x, max_block), 0, -1) if block == "auto" else [block]:
        if 1 < length < len(x):
            solution: Solution = kernels.ratio_solution(x, length)
        else:
            [solution] = _block_solutions(x, [length], overlap=True)
        if not math.isnan(solution[0]):
            break
    _check_linearity(x, [solution], level)
    return _result(solution, length, level, ruin_probability)


@revision(1)
def profile(x: Floats, *, max_block: BlockLimit = 15, overlap: bool = False) -> Profile:
    """The estimate of `blocks` at every block from 1 to `max_block`, to choose one by eye.

    The blocks are disjoint, or with `overlap` start at every period.
    """
    x = finite_column(x, "x")
    roots = kernels.profile(x, max_block, overlap, False)
    missing = np.isnan(roots)
    if missing.any():
        [solution] = _block_solutions(x, [int(missing.argmax()) + 1], overlap)
        obstacle = _OBSTACLES[int(solution[-1])]
        warnings.warn(f"Some blocks have no estimate. At the shortest of them, {obstacle}.")
    return Profile(roots, np.arange(1, max_block + 1))


def capital_for(coefficient: float, ruin_probability: float) -> float:
    return -math.log(ruin_probability) / coefficient if coefficient else math.inf


def _check_linearity(x: Floats, solutions: Sequence[Solution], level: float | None) -> None:
    """Only where there is an interval: the estimates themselves assume no model."""
    if level is not None and any(batches > 1 for _, _, batches, _ in solutions):
        warn_if_not_linear(x)


def _block_solutions(x: Floats, blocks: list[int], overlap: bool) -> list[Solution]:
    lengths = np.array([min(block, len(x) + 1) for block in blocks], dtype=np.int64)
    solutions: list[Solution] = kernels.block_solutions(x, lengths, overlap).tolist()
    return solutions


def _fading_lag(x: Floats, max_block: int) -> int:
    """The first of two lags running whose autocorrelations lie inside Bartlett's band."""
    centred = regression.standardised(x, 0)[0]
    variance, earlier = centred @ centred, 0.0
    if not variance:
        return 1
    current = float(centred[1:] @ centred[:-1] / variance)
    for lag in range(1, max_block):
        following = float(centred[lag + 1 :] @ centred[: -lag - 1] / variance)
        if max(abs(current), abs(following)) < 2 * math.sqrt((1 + 2 * earlier) / len(x)):
            return lag
        earlier, current = earlier + current**2, following
    return max_block


def _result(
    solution: Solution, block: int, level: float | None, ruin_probability: float
) -> Coefficient:
    root, error, batches, obstacle = solution
    if math.isnan(root):
        warnings.warn(f"There is no estimate: {_OBSTACLES[int(obstacle)]}.")
    elif batches < 2:
        warnings.warn(
            "There is no interval from fewer than 4 blocks. Use a shorter block or more periods."
        )
    capital = capital_for(root, ruin_probability)
    if level is None:
        return Coefficient(root, error, None, None, capital, None, None, float(block))
    lower = upper = math.nan
    if batches >= 2:
        margin = critical_value(level, batches - 1) * error
        lower, upper = max(root - margin, 0.0), root + margin
    least, most = capital_for(upper, ruin_probability), capital_for(lower, ruin_probability)
    return Coefficient(root, error, lower, upper, capital, least, most, float(block))
