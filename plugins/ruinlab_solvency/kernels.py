"""Paths of the loss (claims less premium) within a horizon, for many models at once.

All models use the same random numbers, so that their differences are free of most noise. Time
runs from 0 to 1. Claims come in blocks, which hold one claim at first and then grow.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

from ruinlab_core import Floats, kernel

from .amounts import CELLS_PER_E, TABLE_CELLS

SINGLE_CLAIMS = 128
"""After n claims, a block holds 1 + n // SINGLE_CLAIMS. The cost grows as the log of the rate."""


class Models(NamedTuple):
    """A row for each model."""

    table: Floats
    """The mean claim in each cell."""
    mean_below: Floats
    deviation_below: Floats
    """The moments of a claim that is smaller than one in that cell."""
    counts: Floats
    """The expected number of claims if the whole horizon is spent in each state."""
    leaving: Floats
    shares: Floats
    """The chance of starting in each state."""
    switches: Floats
    """The chance that a switch from each state leads to each other."""
    exposure: Floats
    """The share of those claims that is expected by evenly spaced times."""
    earned: Floats
    """The premium that is earned by evenly spaced shares of the exposure."""


class Blocks(NamedTuple):
    """A row for each path, and a column for each block."""

    sizes: Floats
    ends: Floats
    """When the block's last claim comes, if claims come at rate 1."""
    cells: NDArray[np.uint16]
    """Of the block's largest claim."""
    normals: Floats


@kernel
def draw_blocks(rng: Generator, paths: int, most_claims: float) -> Blocks:
    """Blocks until every path is past `most_claims`. A larger value only adds further blocks."""
    room = 2 * SINGLE_CLAIMS + int(1.2 * SINGLE_CLAIMS * math.log1p(most_claims / SINGLE_CLAIMS))
    sizes, ends, normals = np.empty(room), np.empty((paths, room)), np.empty((paths, room))
    cells = np.empty((paths, room), np.uint16)
    clocks, claims = np.zeros(paths), 0
    for block in range(room):
        size = 1 + claims // SINGLE_CLAIMS
        sizes[block], claims, earliest = size, claims + size, math.inf
        for path in range(paths):
            depth = rng.standard_exponential()
            if size == 1:
                clocks[path] += rng.standard_exponential()
            else:
                clocks[path] += rng.standard_gamma(size)
                depth = -math.log(-math.expm1(-depth / size))
                normals[path, block] = rng.standard_normal()
            ends[path, block] = clocks[path]
            cells[path, block] = int(min(depth * CELLS_PER_E, TABLE_CELLS - 1))
            earliest = min(earliest, clocks[path])
        if earliest > most_claims:
            return Blocks(sizes, ends, cells, normals)
    raise AssertionError("the blocks need more room")


@kernel
def simulate(models: Models, blocks: Blocks, choices: Floats, spells: Floats) -> Floats:
    """For each model and path: the largest loss, the total of the claims, and the largest claim.

    `choices` are uniform and choose each spell's state. `spells` are exponential, and end in
    infinity.
    """
    table, mean_below, deviation_below, counts, leaving, shares, switches, exposure, earned = models
    sizes, ends, cells, normals = blocks
    results = np.empty((3, len(table), len(spells)))
    steps = exposure.shape[1] - 1
    for model in range(len(table)):
        for path in range(len(spells)):
            state = _chosen(shares[model], choices[path, 0])
            time = exposed = clock = total = worst = 0.0
            # Unsigned indices spare numba its test for negative ones.
            block, top, spell = np.uint64(0), np.uint16(0), 0
            while time < 1:
                time = min(time + spells[path, spell] / leaving[model, state], 1.0)
                step = np.uint64(min(time * steps, steps - 1))
                low, high = exposure[model, step], exposure[model, step + np.uint64(1)]
                reached = low + (high - low) * (time * steps - step)
                spell_end = clock + (reached - exposed) * counts[model, state]
                pace = steps / counts[model, state]
                while ends[path, block] < spell_end:
                    cell = cells[path, block]
                    total, top = total + table[model, cell], max(top, cell)
                    if block >= SINGLE_CLAIMS:
                        others = sizes[block] - 1
                        noise = math.sqrt(others) * normals[path, block]
                        total += (
                            others * mean_below[model, cell] + noise * deviation_below[model, cell]
                        )
                    place = exposed * steps + (ends[path, block] - clock) * pace
                    step = np.uint64(min(int(place), steps - 1))
                    low, high = earned[model, step], earned[model, step + np.uint64(1)]
                    worst = max(worst, total - low - (high - low) * (place - int(step)))
                    block += np.uint64(1)
                clock, exposed, spell = spell_end, reached, spell + 1
                state = _chosen(switches[model, state], choices[path, spell])
            if block >= SINGLE_CLAIMS:
                # The claims before a block's last are spread evenly, and some precede the end.
                cell, others = cells[path, block], sizes[block] - 1
                began = ends[path, block - np.uint64(1)]
                share = (clock - began) / (ends[path, block] - began) * others / sizes[block]
                total += share * (table[model, cell] + others * mean_below[model, cell])
            results[0, model, path] = max(worst, total - earned[model, steps])
            results[1, model, path] = total
            results[2, model, path] = table[model, top] if block else 0.0
    return results


@kernel
def _chosen(chances: Floats, uniform: float) -> int:
    """A state with these chances. A smaller `uniform` gives a busier one."""
    for state in range(len(chances) - 1, 0, -1):
        uniform -= chances[state]
        if uniform < 0:
            return state
    return 0
