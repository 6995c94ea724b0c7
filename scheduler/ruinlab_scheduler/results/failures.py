"""Counts what failed as a summary does: a call that returned NaN has failed too."""

import numpy as np

from ..model.tasks import Status
from ..store.reader import NoValue, Reader, Tally
from .blocks import Block, chunk_of
from .items import Items
from .outputs import listed_outputs


def full_tally(reader: Reader, label: str) -> Tally:
    """`Reader.tally`, with the calls that gave NaN. This reads every output."""
    tally, arrays = reader.tally(label), reader.arrays(label)
    items = Items.of_scenarios(reader, label, reader.manifest.rows_of(label))
    (height, width), layout = chunk_of(arrays), arrays.record.layout
    for part in items.bands(height) if tally.statuses[Status.DONE] else ():
        block = Block(arrays, items[part], width, {})
        names = listed_outputs(layout)
        present = {name: block.present(name) if layout.outputs[name] else True for name in names}
        for replications in block.runs():
            any_gap = np.zeros_like(block.done)
            for name in names:
                gaps = np.isnan(block.values(name)) & present[name]
                gaps = gaps.reshape(*any_gap.shape, -1).any(axis=2) & block.done
                if gaps.any():
                    any_gap |= gaps
                    replication, item = np.unravel_index(gaps.argmax(), gaps.shape)
                    scenario = reader.manifest.scenarios[block.items.rows[item]].id
                    first = NoValue(0, scenario, replications.start + int(replication))
                    tally.nans.setdefault(name, first).count += int(gaps.sum())
            tally.without_value += int(any_gap.sum())
    return tally
