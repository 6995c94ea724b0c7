"""The loops on the lattice x_j = exp(j·step).

`pace` is the rate of losses over the rate of growth. A `gap` is a distance in log(x − 1), the
scale on which the capital grows evenly. `excesses` are values of x − 1 > 0, in increasing order.
"""

import math

import numpy as np
from numpy.typing import NDArray

from ruinlab_core import Floats, kernel

MOST_NODES = 1 << 24
TAPS_AT_ONCE = 4
FAR_EXCESS = math.expm1(16)
_SERIES_BELOW = 0.05
# With these two bounds, one step upwards cannot overflow.
_RESCALE_ABOVE = 1e100
_LEAST_CARRY = 1e-170
_SETTLED = 1e-10
# The rows of `state`: survival while waiting and as a loss strikes, at this node and the next;
# the integral that gives the scale; and what losses beyond the last tap add to the next hit.
_SAFE, _HIT, _NEXT_SAFE, _NEXT_HIT, _MOMENT, _TAIL = range(6)


@kernel
def _series_weights(d: float) -> tuple[float, float, float]:
    tail = 1 / 120 - d * (1 / 720 - d * (1 / 5040 - d * (1 / 40320)))
    here = d * (1 / 2 - d * (1 / 6 - d * (1 / 24 - d * tail)))
    hit = d * (1 - here)
    return 1 - hit, here, hit - here


@kernel
def _weights(d: float) -> tuple[float, float, float]:
    """Growth across a gap in which d losses are expected.

    The chance of no loss, and that of a loss shared between the near and the far end.
    """
    if d < _SERIES_BELOW:
        return _series_weights(d)
    carry = max(math.exp(-d), _LEAST_CARRY)
    here = 1 - (1 - carry) / d
    return carry, here, 1 - carry - here


@kernel
def add_convolution(after: Floats, before: Floats, nodes: NDArray[np.intp], masses: Floats) -> None:
    for tap in range(len(nodes)):
        shifted, mass = after[nodes[tap] :], masses[tap]
        for j in range(len(before)):
            shifted[j] += mass * before[j]


@kernel
def growth_weights(gaps: Floats, pace: float) -> Floats:
    """`_weights` of each gap, as (3, gap)."""
    weights = np.empty((3, len(gaps)))
    for j, gap in enumerate(gaps):
        weights[0, j], weights[1, j], weights[2, j] = _weights(pace * gap)
    return weights


@kernel
def growth_step(hit: Floats, weights: Floats, negligible: float) -> tuple[Floats, int]:
    """From the chance of ruin as a loss strikes, to that while waiting for it.

    Also returns how many of the results are not `negligible`.
    """
    ruin, value, count = np.empty(len(hit)), 0.0, int(hit[0] >= negligible)
    ruin[0], ruin[-1] = hit[0], 0.0
    for j in range(len(hit) - 2, 0, -1):
        value = weights[0, j] * value + (weights[1, j] * hit[j] + weights[2, j] * hit[j + 1])
        ruin[j] = value
        count += value >= negligible
    return ruin, count


@kernel
def between_nodes(
    values: Floats, ruin: Floats, hit: Floats, positions: Floats, weights: Floats
) -> None:
    """Grows from each capital to the next node: `ruin` is too steep near 1 to interpolate."""
    for i, position in enumerate(positions):
        if position >= len(hit) - 1:
            break
        j = int(position)
        carry, here, there = weights[0, i], weights[1, i], weights[2, i]
        hit_here = hit[j] + (position - j) * (hit[j + 1] - hit[j])
        values[i] = carry * ruin[j + 1] + here * hit_here + there * hit[j + 1]


@kernel
def add_weighted_masses(
    masses: Floats, weights: Floats, taps: NDArray[np.intp], shares: Floats
) -> None:
    """Both are (law, ...). Loss i lies `shares[i]` of the way from its tap to the next."""
    for law in range(len(masses)):
        for i in range(weights.shape[1]):
            masses[law, taps[i]] += (1 - shares[i]) * weights[law, i]
            masses[law, taps[i] + 1] += shares[i] * weights[law, i]


@kernel
def survival(
    nodes: NDArray[np.intp],
    masses: Floats,
    tails: Floats,
    paces: Floats,
    loads: Floats,
    step: float,
    excesses: Floats,
) -> tuple[Floats, bool]:
    """The chance of never being ruined, (capital, law), and whether `MOST_NODES` were enough.

    It is solved upwards from an arbitrary value at the first node, and scaled at the end. The
    laws go side by side, so that the processor takes several in one instruction: `masses` is
    (tap, law). The last law is dropped when it has settled, so the highest loads should be first.
    `tails` holds each law's mass at the last tap, and the ratio by which it goes on from there.
    """
    laws, rows = len(paces), 2
    while rows <= nodes[-1]:
        rows *= 2
    ring, values = np.zeros((rows, laws)), np.zeros((len(excesses), laws))
    state, weights = np.zeros((6, laws)), np.zeros((3, laws))
    for law in range(laws):
        # Survival starts like (x − 1)^pace, so the first cell's mass is not at its middle.
        state[_MOMENT, law] = math.exp(-step * paces[law] / (1 + paces[law])) - math.exp(-step / 2)
    rise, excess, done = math.expm1(step), 0.0, 0
    for j in range(MOST_NODES):
        if laws == 1:
            state[_NEXT_HIT, 0] = _convolve_one(ring, j + 1, nodes, masses)
        else:
            _convolve(state, ring, j + 1, nodes, masses, laws)
        _add_tails(state, ring[(j - nodes[-1]) & (rows - 1)], tails, laws)
        _fill_weights(weights, paces, math.log1p(rise * (1 + 1 / excess)), laws)
        _climb(state, weights, masses, j == 0, laws)
        excess += rise * (1 + excess)
        while done < len(excesses) and excesses[done] <= excess:
            _fill_weights(weights, paces, math.log(excess / excesses[done]), laws)
            _read_off(values[done], state, weights, math.log1p(excesses[done]) / step - j, laws)
            done += 1
        if _advance(state, ring, j + 1, math.sqrt(1 + rise) / (1 + excess), laws):
            _rescale(state, ring, values[:done], laws)
        far = excess > FAR_EXCESS and done == len(excesses)
        while laws and (far or _has_settled(state, laws - 1)):
            laws -= 1
            _normalise(values, done, state, laws, loads[laws])
        if not laws:
            break
    return values, laws == 0


@kernel
def _convolve(
    state: Floats, ring: Floats, j: int, nodes: NDArray[np.intp], masses: Floats, laws: int
) -> None:
    """The loss step at node j, without the mass at node 0. `ring` holds the latest nodes."""
    mask = len(ring) - 1
    for law in range(laws):
        state[_NEXT_HIT, law] = 0.0
    for tap in range(1, len(nodes), TAPS_AT_ONCE):
        a, b = (j - nodes[tap]) & mask, (j - nodes[tap + 1]) & mask
        c, d = (j - nodes[tap + 2]) & mask, (j - nodes[tap + 3]) & mask
        for law in range(laws):
            near = masses[tap, law] * ring[a, law] + masses[tap + 1, law] * ring[b, law]
            far = masses[tap + 2, law] * ring[c, law] + masses[tap + 3, law] * ring[d, law]
            state[_NEXT_HIT, law] += near + far


@kernel
def _convolve_one(ring: Floats, j: int, nodes: NDArray[np.intp], masses: Floats) -> float:
    """For a single law, setting up a vector loop would cost far more than its one turn."""
    total, mask = 0.0, len(ring) - 1
    for tap in range(1, len(nodes)):
        total += masses[tap, 0] * ring[(j - nodes[tap]) & mask, 0]
    return total


@kernel
def _add_tails(state: Floats, landed: Floats, tails: Floats, laws: int) -> None:
    """A geometric tail's convolution follows from that at the node before."""
    for law in range(laws):
        state[_TAIL, law] = tails[1, law] * (state[_TAIL, law] + tails[0, law] * landed[law])
        state[_NEXT_HIT, law] += state[_TAIL, law]


@kernel
def _fill_weights(weights: Floats, paces: Floats, gap: float, laws: int) -> None:
    # Two loops, because only one without a branch is vectorised.
    steep = 0
    for law in range(laws):
        weights[0, law], weights[1, law], weights[2, law] = _series_weights(paces[law] * gap)
        steep += paces[law] * gap >= _SERIES_BELOW
    for law in range(laws if steep else 0):
        weights[0, law], weights[1, law], weights[2, law] = _weights(paces[law] * gap)


@kernel
def _climb(state: Floats, weights: Floats, masses: Floats, first: bool, laws: int) -> None:
    """Solves the growth step for the next node."""
    for law in range(laws):
        carry, here, there = weights[0, law], weights[1, law], weights[2, law]
        known = state[_SAFE, law] - here * state[_HIT, law] - there * state[_NEXT_HIT, law]
        safe = 1.0 if first else known / (carry + there * masses[0, law])
        state[_NEXT_SAFE, law] = safe
        state[_NEXT_HIT, law] += masses[0, law] * safe


@kernel
def _read_off(values: Floats, state: Floats, weights: Floats, share: float, laws: int) -> None:
    for law in range(laws):
        carry, here, there = weights[0, law], weights[1, law], weights[2, law]
        hit = state[_HIT, law] + share * (state[_NEXT_HIT, law] - state[_HIT, law])
        values[law] = carry * state[_NEXT_SAFE, law] + here * hit + there * state[_NEXT_HIT, law]


@kernel
def _advance(state: Floats, ring: Floats, j: int, inverse_capital: float, laws: int) -> bool:
    """Moves up to node j, and says whether the values have grown too large."""
    large, row = 0, j & (len(ring) - 1)
    for law in range(laws):
        safe = ring[row, law] = state[_NEXT_SAFE, law]
        state[_MOMENT, law] += inverse_capital * (safe - state[_SAFE, law])
        state[_SAFE, law], state[_HIT, law] = safe, state[_NEXT_HIT, law]
        large += safe > _RESCALE_ABOVE
    return large > 0


@kernel
def _rescale(state: Floats, ring: Floats, values: Floats, laws: int) -> None:
    for law in range(laws):
        scale = state[_SAFE, law]
        for table in (state, ring, values):
            for row in range(len(table)):
                table[row, law] /= scale


@kernel
def _has_settled(state: Floats, law: int) -> bool:
    return bool(state[_SAFE, law] - state[_HIT, law] < _SETTLED * state[_SAFE, law])


@kernel
def _normalise(values: Floats, done: int, state: Floats, law: int, load: float) -> None:
    """Divides by the limit. If that is not in sight, it follows from ∫ dH(x)/x = 1 − load."""
    limit = state[_SAFE, law]
    if not _has_settled(state, law):
        limit = max(limit, state[_MOMENT, law] / (1 - load))
    for i in range(len(values)):
        values[i, law] = values[i, law] / limit if i < done else 1.0
