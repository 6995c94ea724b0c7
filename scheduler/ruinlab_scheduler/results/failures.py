"""Counts what failed as a summary does: a call that returned NaN has failed too."""

import numpy as np

from ruinlab_core.calling.calls import base_name

from ..model.tasks import Status
from ..store.reader import NoValue, Reader, Tally
from .blocks import Block, chunk_of
from .items import Flags, Items
from .outputs import listed_outputs, true_outputs


def full_tally(reader: Reader, label: str) -> Tally:
    """`Reader.tally`, with the calls that gave NaN. This reads every output."""
    tally, arrays = reader.tally(label), reader.arrays(label)
    items = Items.of_scenarios(reader, label, reader.manifest.rows_of(label))
    (height, width), layout = chunk_of(arrays), arrays.record.layout
    for part in items.bands(height) if tally.statuses[Status.DONE] else ():
        block = Block(arrays, items[part], width, {})
        names = listed_outputs(layout)
        expected = dict.fromkeys(names, np.ones((), bool))
        for name in (name for name in names if layout.outputs[name]):
            expected[name] = _expected(block, name, tally)
        for replications in block.runs():
            any_gap = np.zeros_like(block.done)
            for name in names:
                gaps = np.isnan(block.values(name)) & expected[name]
                gaps = gaps.reshape(*any_gap.shape, -1).any(axis=2) & block.done
                if gaps.any():
                    any_gap |= gaps
                    replication, item = np.unravel_index(gaps.argmax(), gaps.shape)
                    scenario = reader.manifest.scenarios[block.items.rows[item]].id
                    first = NoValue(0, scenario, replications.start + int(replication))
                    tally.nans.setdefault(name, first).count += int(gaps.sum())
            tally.without_value += int(any_gap.sum())
    return tally


def _expected(block: Block, name: str, tally: Tally) -> Flags:
    """Along (item, own dimensions): the elements of an array at which NaN fails the whole call.

    Models leave some elements without meaning, such as the limits on a generator's diagonal. These
    are taken to be the ones that never have a value, or lack the true value that others have.
    """
    present, record = block.present(name), block.arrays.record
    expected = block.ever(lambda: ~np.isnan(block.values(name)))
    if true_outputs(record).get(base := base_name(name)) == record.layout.outputs[name]:
        expected = _or_else(expected & block.ever(lambda: ~np.isnan(block.truth(base))), expected)
    expected = _or_else(expected, present)
    if (present & ~expected).any() and name not in tally.partly_defined:
        tally.partly_defined.append(name)
    return expected


def _or_else(chosen: Flags, others: Flags) -> Flags:
    """For each item, the chosen elements if there are any."""
    return np.where(chosen.any(axis=tuple(range(1, chosen.ndim)), keepdims=True), chosen, others)
