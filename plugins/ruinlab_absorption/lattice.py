"""Ruin probabilities for a given law of the losses, on a lattice in the log of the capital.

A loss is measured by L = −log(retained), so that it shifts the lattice. `pace` is the rate of
losses over the rate of growth, and the load is pace·E[L].
"""

from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import NDArray

from ruinlab_core import Floats, InputError

from . import lattice_kernels as kernels
from .grids import Grid

_LARGEST_SCALE = 0.25
_NEGLIGIBLE_RUIN = 1e-8
_FFT_FROM_TAPS = 300
_LAWS_AT_ONCE = 256


@dataclass(frozen=True)
class LossLaw:
    """Masses at L = nodes·step, with one row for each law if there are several.

    `harmless` is the chance that L is exactly 0. Unlike a small loss, that cannot ruin a capital
    just above the threshold, so it is not part of the mass at node 0.

    With `tail_lengths`, one for each law, the last node's mass is that of a geometric tail which
    starts there and reaches on average that many nodes further.
    """

    step: float
    nodes: NDArray[np.intp]
    masses: Floats
    harmless: float = 0.0
    tail_lengths: Floats | None = None

    @classmethod
    def dense(cls, step: float, masses: Floats) -> Self:
        return cls(step, np.arange(len(masses)), masses)

    @classmethod
    def of_sample(cls, sizes: Floats, step: float) -> Self:
        """Splits each loss between the nodes on either side of it, which keeps the mean."""
        nodes, taps, shares = _placed(sizes, step)
        real, count = taps >= 0, len(nodes)
        taps, shares = taps[real], shares[real]
        masses = np.bincount(taps, 1 - shares, count) + np.bincount(taps + 1, shares, count)
        return cls(step, nodes, masses / len(sizes), 1 - len(taps) / len(sizes))

    @classmethod
    def with_tails(
        cls,
        sizes: Floats,
        weights: Floats,
        threshold: float,
        mean_excesses: Floats,
        tail_weights: Floats,
        step: float,
    ) -> Self:
        """Laws with `weights` (law, loss) on `sizes`, and an exponential tail beyond `threshold`.

        No size may be 0 or exceed `threshold`. Every loss is split as in `of_sample`.
        """
        nodes, taps, shares = _placed(np.append(sizes, threshold), step)
        masses = np.zeros((len(weights), len(nodes) + 1))
        kernels.add_weighted_masses(masses, weights, taps, shares)
        scale, rest = mean_excesses / step, 1 - shares[-1]
        with np.errstate(divide="ignore", over="ignore"):
            # The chance of passing the next node, and the part of a further step that is covered.
            passing, covered = np.exp(-rest / scale), -scale * np.expm1(-1 / scale)
            below = rest + scale * np.expm1(-rest / scale)
            lengths = 1 / np.expm1(1 / scale)
        beyond = passing * covered
        masses[:, -3:] += (tail_weights * np.array([below, 1 - below - beyond, beyond])).T
        return cls(step, np.append(nodes, nodes[-1] + 1), masses, tail_lengths=lengths)

    def mean(self) -> Floats:
        further = 0 if self.tail_lengths is None else self.masses[:, -1] * self.tail_lengths
        return np.asarray(self.step * ((self.masses * self.nodes).sum(axis=-1) + further))


def spacing(typical_loss: float, resolution: int) -> float:
    return min(typical_loss or _LARGEST_SCALE, _LARGEST_SCALE) / resolution


def node_count(largest_loss: float, step: float) -> int:
    """How many nodes hold every loss."""
    if largest_loss / step > kernels.MOST_NODES:
        raise _too_fine()
    return int(largest_loss / step) + 2


def ruin_probability(
    law: LossLaw, pace: float | Floats, load: float | Floats, grid: Grid
) -> Floats:
    """The chance of ruin at any time: (grid), or (law, grid) for several laws."""
    paces, loads = np.atleast_1d(pace), np.atleast_1d(load)
    excesses = _excesses(grid)
    ruin = np.ones((len(loads), len(grid.given)))
    above = ruin[:, len(grid.given) - len(excesses) :]
    above[loads == 0] = 0
    uncertain = np.flatnonzero((loads > 0) & (loads < 1))
    uncertain = uncertain[np.argsort(-loads[uncertain], kind="stable")]
    for first in range(0, len(uncertain), _LAWS_AT_ONCE):
        rows = uncertain[first : first + _LAWS_AT_ONCE]
        above[rows] = 1 - _survival(law, rows, paces[rows], loads[rows], excesses).T
    return grid.as_given(ruin.clip(0, 1) if law.masses.ndim == 2 else ruin[0].clip(0, 1))


def ruin_at_jump(
    law: LossLaw, pace: float, jumps: int, grid: Grid, ever: Floats | float = 1
) -> Floats:
    """The chance that the first, second, … loss is the one that ruins: (jump, grid).

    Their sum is held to `ever`, the chance of ruin at any time, which is the more accurate.
    """
    excesses = _excesses(grid)
    within, ruined = np.zeros((jumps + 1, len(grid.given))), len(grid.given) - len(excesses)
    within[1:, :ruined] = 1
    positions = np.log1p(excesses) / law.step
    to_next_node = np.log(np.expm1((np.floor(positions) + 1) * law.step) / excesses)
    grid_weights = kernels.growth_weights(to_next_node, pace)
    dense = np.zeros(law.nodes[-1] + 1)
    dense[law.nodes] = law.masses
    beyond = np.append(np.cumsum(dense[:0:-1])[::-1], 0)
    ruin, weights = np.zeros(1), np.zeros((3, 0))
    spectra: dict[int, NDArray[np.complex128]] = {}
    for jump in range(1, jumps + 1):
        hit = _loss_step(law, dense, beyond, ruin, spectra)
        if weights.shape[1] < len(hit):
            gaps = _gaps(law.step, weights.shape[1], len(hit) + len(dense))
            weights = np.concatenate([weights, kernels.growth_weights(gaps, pace)], axis=1)
        ruin, count = kernels.growth_step(hit, weights, _NEGLIGIBLE_RUIN)
        kernels.between_nodes(within[jump, ruined:], ruin, hit, positions, grid_weights)
        ruin = ruin[: max(count, 1)]
    within = np.maximum.accumulate(grid.as_given(within).clip(0, ever))
    return within[1:] - within[:-1]


def _placed(sizes: Floats, step: float) -> tuple[NDArray[np.intp], NDArray[np.intp], Floats]:
    """The nodes in use; each loss's lower one among them (−1 if harmless); its way to the next."""
    used = np.zeros(node_count(sizes.max(), step), dtype=bool)
    positions = sizes / step
    lower = positions.astype(np.int64)
    used[0] = used[lower] = used[lower + 1] = True
    nodes = np.flatnonzero(used)
    return nodes, np.where(sizes > 0, np.searchsorted(nodes, lower), -1), positions - lower


def _excesses(grid: Grid) -> Floats:
    return grid.increasing[grid.increasing > 1] - 1


def _survival(
    law: LossLaw, rows: NDArray[np.intp], paces: Floats, loads: Floats, excesses: Floats
) -> Floats:
    masses = np.atleast_2d(law.masses)[rows]
    # Leaving out the harmless losses only slows the others down.
    harmful = masses.sum(axis=1)
    # A loss that is longer than the lattice ruins from every node, so it adds no survival.
    last_node = np.log1p(excesses.max(initial=kernels.FAR_EXCESS)) / law.step + 2
    taps = np.count_nonzero(law.nodes <= last_node)
    padding = -(taps - 1) % kernels.TAPS_AT_ONCE
    nodes = np.concatenate([law.nodes[:taps], law.nodes[taps - 1].repeat(padding)])
    by_tap = np.zeros((len(nodes), len(masses)))
    by_tap[:taps] = masses.T[:taps] / harmful
    tails = np.zeros((2, len(rows)))
    if law.tail_lengths is not None and taps == len(law.nodes):
        lengths = law.tail_lengths[rows]
        by_tap[taps - 1] /= 1 + lengths
        tails[:] = by_tap[taps - 1], lengths / (1 + lengths)
    values, finished = kernels.survival(
        nodes, by_tap, tails, paces * harmful, loads, law.step, excesses
    )
    if not finished:
        raise _too_fine()
    return values


def _loss_step(
    law: LossLaw,
    dense: Floats,
    beyond: Floats,
    ruin: Floats,
    spectra: dict[int, NDArray[np.complex128]],
) -> Floats:
    """The chance of ruin as a loss strikes at each node, from `ruin` where it lands.

    `spectra` keeps the transforms of `dense` by their size.
    """
    hit = np.zeros(len(ruin) + len(dense))
    hit[: len(beyond)] = beyond
    landed = ruin.copy()
    # Half of what is rounded to the threshold lies below it.
    landed[0] = (1 + ruin[0]) / 2
    if len(law.nodes) < _FFT_FROM_TAPS:
        kernels.add_convolution(hit, landed, law.nodes, law.masses)
    else:
        size = _transform_size(len(hit))
        if size not in spectra:
            spectra[size] = np.fft.rfft(dense, size)
        hit += np.fft.irfft(np.fft.rfft(landed, size) * spectra[size], size)[: len(hit)]
    hit[0] = beyond[0] + dense[0]
    if law.harmless:
        hit[: len(ruin)] += law.harmless * ruin
    return hit


def _transform_size(length: int) -> int:
    """One of a few quick sizes, so that successive losses can share a transform."""
    unit = 1 << max(length.bit_length() - 3, 0)
    return next(unit * factor for factor in (4, 5, 6, 8) if unit * factor >= length)


def _gaps(step: float, first: int, stop: int) -> Floats:
    """log(x_{j+1} − 1) − log(x_j − 1), in a form that neither overflows nor cancels."""
    with np.errstate(divide="ignore"):
        gaps: Floats = np.log1p(np.expm1(step) / np.abs(np.expm1(-step * np.arange(first, stop))))
    return gaps


def _too_fine() -> InputError:
    return InputError(
        f"the typical loss is so small that the lattice needs over {kernels.MOST_NODES:,} nodes. "
        "Lower resolution."
    )
