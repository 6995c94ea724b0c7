"""Finds the numbers of a column that are sums of others."""

import numpy as np
from numpy.typing import NDArray

from ruinlab_core import Floats

Flags = NDArray[np.bool_]
Counts = NDArray[np.intp]

CONVINCING_ROWS = 5
"""A number does not equal the sum of so many rows by chance."""
_ROUNDING = 1e-4


def add_up_by_chance(values: Floats) -> bool:
    """Whether they are a few steps of either sign, so that many equal a sum of others."""
    if not values.min() < 0 < values.max() or np.abs(values).max() > 1e15 or (values % 1).any():
        return False
    return bool(np.median(np.abs(values)) < 50 * np.gcd.reduce(values.astype(np.int64)))


def sections(values: Floats, candidates: Flags, apart: Flags) -> Counts:
    """For each candidate that sums the rows since an earlier total, how many rows those are."""
    summed = np.zeros(len(values), dtype=np.intp)
    rows = np.flatnonzero(candidates)
    running = zip(
        rows.tolist(),
        np.cumsum(values)[rows].tolist(),
        np.cumsum(values != 0)[rows].tolist(),
        strict=True,
    )
    starts, removed, removed_count = [(0.0, 0)], 0.0, 0
    for (row, through, count), value in zip(running, values[rows].tolist(), strict=True):
        above, count = through - value - removed, count - 1 - removed_count
        for start, before in (*starts[:-60:-1], starts[0]) if value else ():
            slack = (_ROUNDING if count > before + 1 else 1e-9) * abs(value)
            if count > before and abs(above - start - value) <= slack:
                summed[row] = count - before
                break
        if value and (summed[row] or apart[row]):
            removed, removed_count = removed + value, removed_count + 1
            starts.append((above, count))
    return summed


def unmarked_sums(values: Floats) -> tuple[list[int], bool]:
    """Rows that divide the whole column into sections and sum each, and whether that convinces."""
    above = np.concatenate([[0], np.cumsum(values)])
    order = np.argsort(above, kind="stable")
    ordered, filled = above[order], np.concatenate([[0], np.cumsum(values != 0)])
    chain, end = [], len(values) - 1
    if end > 0 and values[end] and np.isclose(above[end], 2 * values[end], 1e-6, 0):
        chain, end = [end], end - 1  # a grand total, after subtotals
    evidence = 0
    # Equal neighbours are sections of one row, and prove nothing.
    while end > 0 and values[end] and len(chain) <= evidence + 2:
        wanted, slack = above[end] - values[end], 1e-6 * abs(values[end])
        start = order[min(np.searchsorted(ordered, wanted - slack), len(values))]
        if start >= end or abs(above[start] - wanted) > slack:
            break
        chain.append(end)
        evidence += size if (size := filled[end] - filled[start]) > 1 else 0
        end = start - 1
    if end >= 0 or evidence < 3 or np.abs(values).max() > np.abs(values[chain]).max():
        return [], False
    varied = len(set(values[chain])) > 1 and evidence >= 2 * CONVINCING_ROWS
    return chain, varied or (len(chain) == 1 and evidence >= CONVINCING_ROWS)
