"""The loops behind the confidence limits of Φ, and behind the capitals that reach a target."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ruinlab_core import Floats, kernel

from .lattice_kernels import Lattice, interpolated, interpolated_halves, survival_at

LOWER, ESTIMATE, UPPER = -1, 0, 1
# Below this, the error of a ruin probability is lost in the rounding that the tilt magnifies.
SMALLEST_RUIN = 1e-9
_SMALLEST_SURVIVAL = 1e-12
_BRACKET = 1e-3
_GROUPS_PER_MEAN = 64
_SCAN_RATIO = 2 ** (1 / 8)


class Errors(NamedTuple):
    """What the variance of the estimate is made of."""

    z: float
    groups: Floats  # the claims, from `grouped`
    weight: float  # of the sum of the claims' squared influences
    pricing: float  # the premium's response to the expected claims: 0 unless it is set by them
    sigma2_variance: float
    premium_variance: float
    # A fitted tail's squared stretches at each lattice point. Empty if there is no such tail.
    tail_down: Floats
    tail_up: Floats


@kernel
def grouped(sizes: Floats, mean: float) -> Floats:
    """Rows of count, mean and sum of squared deviations, for runs of nearly equal sorted sizes.

    A claim's influence is as good as linear within a run, so an interval costs little more for a
    million claims than for a thousand.
    """
    groups, row, first = np.empty((len(sizes), 3)), 0, 0
    while first < len(sizes):
        end, total, squares = first, 0.0, 0.0
        while end < len(sizes) and sizes[end] - sizes[first] <= mean / _GROUPS_PER_MEAN:
            offset = sizes[end] - sizes[first]
            end, total, squares = end + 1, total + offset, squares + offset * offset
        shift = total / (end - first)
        groups[row, 0], groups[row, 1] = end - first, sizes[first] + shift
        groups[row, 2] = squares - shift * total
        row, first = row + 1, end
    return groups[:row]


@kernel
def _slope(lattice: Lattice, x: float) -> float:
    """V′, which leaps to (1 − rho)² at once where the noise is too small for the lattice."""
    position = x / lattice.spacing
    start = (1 - lattice.rho) ** 2 if lattice.decay * max(x, 1e-300) > 2 else 0.0
    return interpolated_halves(lattice.slope, position) + start * max(1 - 2 * position, 0.0)


@kernel
def _influences(lattice: Lattice, errors: Errors, x: float, per_size: float) -> float:
    """The sum over the claims y of the square of V(x) − V(x − y) + per_size·y."""
    per_step, v, groups = 1 / lattice.spacing, lattice.v, errors.groups
    here = interpolated(v, x * per_step)
    claims = total = squares = 0.0
    for i in range(len(groups)):
        count, size = groups[i, 0], groups[i, 1]
        influence, gradient = here + per_size * size, per_size
        if size < x:
            position = (x - size) * per_step
            cell = np.uint32(position)
            rise = v[cell + np.uint32(1)] - v[cell]
            influence -= v[cell] + (position - cell) * rise
            gradient += rise * per_step
        claims, total = claims + count, total + count * influence
        squares += count * influence**2 + groups[i, 2] * gradient**2
    # A list holds a fixed number of claims, where a path holds a Poisson number.
    return max(squares - total * total / claims, 0.0) if errors.pricing else squares


@kernel
def _variance(lattice: Lattice, errors: Errors, x: float, survival: float) -> float:
    position = x / lattice.spacing
    by_premium, by_sigma2 = survival - _slope(lattice, x), -interpolated(lattice.bend, position) / 2
    squares = _influences(lattice, errors, x, errors.pricing * by_premium - survival)
    variance = errors.weight * squares + errors.premium_variance * by_premium**2
    return (variance + errors.sigma2_variance * by_sigma2**2) / lattice.margin**2


@kernel
def _limits(lattice: Lattice, errors: Errors, x: float, survival: float) -> tuple[float, float]:
    """Stretches Φ down and up on the scale log(−log(1 − Φ))."""
    if 1 - survival < SMALLEST_RUIN or survival <= _SMALLEST_SURVIVAL:
        return survival, survival
    log_ruin, variance = math.log1p(-survival), _variance(lattice, errors, x, survival)
    down = up = variance * (errors.z / ((1 - survival) * log_ruin)) ** 2
    if len(errors.tail_down):
        down += interpolated(errors.tail_down, x / lattice.spacing)
        up += interpolated(errors.tail_up, x / lattice.spacing)
    lower, upper = log_ruin * math.exp(-math.sqrt(down)), log_ruin * math.exp(math.sqrt(up))
    return min(-math.expm1(lower), survival), max(-math.expm1(upper), survival)


@kernel
def band(
    lattice: Lattice,
    errors: Errors,
    grid: Floats,
    order: NDArray[np.intp],
    unit: float,
    start: float,
) -> Floats:
    """Three rows: Φ, its lower limit and its upper limit. `order` sorts the grid.

    Φ rises, so a lower limit also holds for every larger capital. The highest so far is sought at
    0, on the grid, and above `start` at `unit` times the powers of `_SCAN_RATIO`.
    """
    rows, highest = np.empty((3, len(grid))), _lower_limit(lattice, errors, 0.0)
    for i in order:
        survival = survival_at(lattice, grid[i])
        lower, upper = _limits(lattice, errors, grid[i], survival)
        if 1 - survival >= SMALLEST_RUIN:
            highest = max(highest, lower)
        x = unit * _SCAN_RATIO ** np.floor(np.log(grid[i] / unit) / math.log(_SCAN_RATIO))
        while x > start and survival_at(lattice, min(x, grid[i])) > highest:
            highest, x = (
                max(highest, _lower_limit(lattice, errors, min(x, grid[i]))),
                x / _SCAN_RATIO,
            )
        start = max(start, grid[i])
        rows[0, i], rows[1, i], rows[2, i] = survival, min(highest, survival), upper
    return rows


@kernel
def _lower_limit(lattice: Lattice, errors: Errors, x: float) -> float:
    """0 where the ruin probability is too small for its error to be computed."""
    survival = survival_at(lattice, x)
    return _limits(lattice, errors, x, survival)[0] if 1 - survival >= SMALLEST_RUIN else 0.0


@kernel
def fill_capitals(
    found: Floats, lattice: Lattice, errors: Errors, target: float, reach: float
) -> float:
    """Fills the NaN among the capitals at which Φ, its upper and its lower limit reach `target`.

    Returns how far it searched: to `reach`, or to the smallest computable ruin probability.
    """
    end = _crossing(lattice, errors, ESTIMATE, 1 - 2 * SMALLEST_RUIN, reach, reach)
    end = reach if math.isnan(end) else end
    for i, side in enumerate((ESTIMATE, UPPER, LOWER)):
        if math.isnan(found[i]):
            guess = end if math.isnan(found[0]) else found[0]
            found[i] = _crossing(lattice, errors, side, target, guess, end)
    return end


@kernel
def _crossing(
    lattice: Lattice, errors: Errors, side: int, target: float, guess: float, end: float
) -> float:
    """The first capital at which Φ or one of its limits reaches `target`; NaN if not by `end`.

    It steps up from `guess` before it bisects, since a lower limit can fall again far out.
    """
    low, high = 0.0, min(guess, end)
    short = _excess(lattice, errors, side, target, low)
    if short >= 0:
        return 0.0
    over = _excess(lattice, errors, side, target, high)
    while over < 0:
        if high == end:
            return math.nan
        low, short, high = high, over, min(1.25 * high + lattice.spacing, end)
        over = _excess(lattice, errors, side, target, high)
    while high - low > _BRACKET * high + 1e-300:
        middle = (low + high) / 2
        excess = _excess(lattice, errors, side, target, middle)
        if excess < 0:
            low, short = middle, excess
        else:
            high, over = middle, excess
    return low + (high - low) * short / (short - over)


@kernel
def _excess(lattice: Lattice, errors: Errors, side: int, target: float, x: float) -> float:
    survival = survival_at(lattice, x)
    if side == ESTIMATE:
        return survival - target
    lower, upper = _limits(lattice, errors, x, survival)
    return (lower if side == LOWER else upper) - target
