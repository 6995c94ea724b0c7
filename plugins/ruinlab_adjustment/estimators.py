"""Estimators of the adjustment coefficient from x, the net loss of each period in time order."""

import math
import warnings
from functools import lru_cache
from typing import Annotated, Any, NamedTuple

import numpy as np
from annotated_types import Le

from ruinlab_core import Along, Auto, Floats, PositiveInt, Probability, Vectorised, finite_column

from . import kernels

BlockLimit = Annotated[PositiveInt, Le(100_000)]

_TAIL_SIZE = 250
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
    coefficient_lower: float | Floats
    coefficient_upper: float | Floats
    capital: float | Floats
    capital_lower: float | Floats
    capital_upper: float | Floats
    block_used: float | Floats


class Profile(NamedTuple):
    coefficient: Annotated[Floats, Along("block")]
    block: Annotated[Any, Along("block")]


class _Equation(NamedTuple):
    """Σ exp(t·sums) = Σ exp(t·shorter), and its root or NaN."""

    block: int
    sums: Floats
    shorter: Floats
    increments: Floats
    root: float


def blocks(
    x: Floats,
    *,
    block: Vectorised[PositiveInt] | Auto = "auto",
    overlap: bool = False,
    max_block: BlockLimit = 15,
    level: Probability = 0.95,
    ruin_probability: Probability = 0.01,
) -> Coefficient:
    """The coefficient and the capital from block sums. For negatively correlated losses.

    It solves mean exp(t·Z) = 1, where Z are the sums of `block` consecutive values: disjoint ones,
    or with `overlap` all. `auto` is the longest block, up to `max_block`, to which the estimates
    are strictly monotone. `capital` has about the chance `ruin_probability` of ever being lost.
    The interval, at `level`, leaves out the bias of a finite block and often covers too little.
    """
    x = finite_column(x, "x")
    _warn_if_heavy_tailed(x)
    if isinstance(block, np.ndarray):
        equations = (_block_equation(x, int(length), overlap) for length in block)
        results = [_result(equation, level, ruin_probability) for equation in equations]
        return Coefficient(*np.array(results).T)
    if block == "auto":
        block = max(len(kernels.profile(x, max_block, overlap, True)), 1)
    return _result(_block_equation(x, block, overlap), level, ruin_probability)


def ratio(
    x: Floats,
    *,
    block: PositiveInt | Auto = "auto",
    max_block: BlockLimit = 15,
    level: Probability = 0.95,
    ruin_probability: Probability = 0.01,
) -> Coefficient:
    """The coefficient and the capital, with less bias. For independent or persistent losses.

    It solves Σ exp(t·Z) = Σ exp(t·Z′), where Z are all sums of `block` consecutive values and Z′
    the same without their last. `auto` is the lag, up to `max_block`, at which autocorrelation
    fades, shortened until a root exists. `capital` has about the chance `ruin_probability` of ever
    being lost, and `level` is that of the intervals.
    """
    x = finite_column(x, "x")
    _warn_if_heavy_tailed(x)
    for length in range(_fading_lag(x, max_block), 0, -1) if block == "auto" else [block]:
        equation = _ratio_equation(x, length)
        if not math.isnan(equation.root):
            break
    return _result(equation, level, ruin_probability)


def profile(x: Floats, *, max_block: BlockLimit = 15, overlap: bool = False) -> Profile:
    """The estimate of `blocks` at every block from 1 to `max_block`, to choose one by eye.

    The blocks are disjoint, or with `overlap` start at every period.
    """
    x = finite_column(x, "x")
    roots = kernels.profile(x, max_block, overlap, False)
    missing = np.isnan(roots)
    if missing.any():
        first = _block_equation(x, int(missing.argmax()) + 1, overlap)
        warnings.warn(f"Some blocks have no estimate. At the shortest of them, {_obstacle(first)}.")
    return Profile(roots, np.arange(1, max_block + 1))


def _block_equation(x: Floats, block: int, overlap: bool) -> _Equation:
    length = min(block, len(x) + 1)
    sums = kernels.block_sums(x, length, 1 if overlap else length)
    return _Equation(block, sums, sums[:0], sums, kernels.block_root(sums, math.nan))


def _ratio_equation(x: Floats, block: int) -> _Equation:
    if not 1 < block < len(x):
        return _block_equation(x, block, overlap=True)
    shorter, increments = kernels.block_sums(x[:-1], block - 1, 1), x[block - 1 :].copy()
    sums, root = shorter + increments, math.nan
    found, largest = kernels.obstacle(sums, increments)
    if found == kernels.SOLVABLE:
        root = kernels.first_crossing(sums, shorter, max(largest, float(shorter.max())))
    return _Equation(block, sums, shorter, increments, root)


def _fading_lag(x: Floats, max_block: int) -> int:
    """The first of two lags running whose autocorrelations lie inside Bartlett's band."""
    centred = x - x.mean()
    if not (spread := np.abs(centred).max()):
        return 1
    centred /= spread
    variance, earlier = centred @ centred, 0.0
    current = float(centred[1:] @ centred[:-1] / variance)
    for lag in range(1, max_block):
        following = float(centred[lag + 1 :] @ centred[: -lag - 1] / variance)
        if max(abs(current), abs(following)) < 2 * math.sqrt((1 + 2 * earlier) / len(x)):
            return lag
        earlier, current = earlier + current**2, following
    return max_block


def _result(equation: _Equation, level: float, ruin_probability: float) -> Coefficient:
    root, batches = equation.root, math.isqrt(len(equation.sums))
    error = lower = upper = math.nan
    if math.isnan(root):
        warnings.warn(f"There is no estimate: {_obstacle(equation)}.")
    elif batches < 2:
        warnings.warn(
            "There is no interval from fewer than 4 blocks. Use a shorter block or more periods."
        )
    else:
        error = kernels.standard_error(equation.sums, equation.shorter, root, batches)
        margin = _student_quantile(batches - 1, level) * error
        lower, upper = max(root - margin, 0.0), root + margin
    rarity = -math.log(ruin_probability)
    capitals = (rarity / rate if rate else math.inf for rate in (root, upper, lower))
    return Coefficient._make((root, error, lower, upper, *capitals, float(equation.block)))


def _warn_if_heavy_tailed(x: Floats) -> None:
    """The largest values' excesses have variance/mean² = 1 in an exponential tail.

    It passes 2 in a Pareto tail without a fourth moment. The share of one block in Σ exp(t·Z) is
    no guide: the root adapts to an outlier, and light tails give larger shares in long blocks.
    """
    count = min(len(x) // 2, _TAIL_SIZE)
    top = np.partition(x, -count - 1)[-count - 1 :]
    excesses = top[top > top[0]] - top[0]
    shares = excesses / excesses.sum()
    if len(shares) * (shares @ shares) - 1 > 2:
        warnings.warn(
            "The largest losses look heavy-tailed. If they are, no adjustment coefficient exists "
            "and the capital is too low."
        )


def _obstacle(equation: _Equation) -> str:
    return _OBSTACLES[kernels.obstacle(equation.sums, equation.increments)[0]]


@lru_cache(maxsize=1024)
def _student_quantile(freedom: int, level: float) -> float:
    from scipy.special import stdtrit

    return float(-stdtrit(freedom, (1 - level) / 2))
