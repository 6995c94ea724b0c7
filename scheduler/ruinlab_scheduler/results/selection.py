"""Which scenarios and swept values of an output are summarised, and against which others."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from ruinlab_core.errors import InputError
from ruinlab_core.measures import Measure

from ..store.reader import Reader
from .conditions import Condition
from .keys import KeyColumns
from .observations import Output
from .reduction import Items, Reference, measured


class Selection:
    def __init__(
        self, reader: Reader, columns: KeyColumns, condition: Condition, best: Measure | None
    ) -> None:
        self._reader, self._columns, self._condition, self._best = reader, columns, condition, best
        self.saw_gaps = False
        """Whether a best value was chosen among some that lack replications."""

    def items(self, output: Output) -> Items:
        """Those that meet the condition, or the best among them."""
        # Scenarios are sifted first, since describing each with every swept value takes room.
        rows = np.array(self._reader.manifest.rows_of(output.label), np.intp)
        scenarios = self._columns.of_scenarios(rows)
        rows = rows[self._condition.holds(scenarios, len(rows), scenarios)]
        every = Items.of_scenarios(self._reader, output.label, rows)
        return self._at_best(output, every[self._wanted(output, every)])

    def paired(self, output: Output, items: Items, other: Output) -> tuple[Items, Reference]:
        """The items that have a partner in the reference entry, and that partner's cell."""
        theirs = self._at_best(other, self._candidates(other, items.rows))
        mine, swept = self._columns.swept(output, items), self._columns.swept(other, theirs)
        shared = [] if self._best else [name for name in swept if name in mine]
        cells = dict(zip(_keys(theirs, swept, shared), theirs.cells.tolist(), strict=True))
        if len(cells) < len(theirs):
            unshared = " and ".join(name for name in swept if name not in shared)
            raise InputError(
                f"{other.label} has several values of {unshared} to compare {output.label} with. "
                "Add --best MEASURE, which takes its best one."
            )
        found = np.array([cells.get(key, -1) for key in _keys(items, mine, shared)])
        return items[found >= 0], (other, found[found >= 0])

    def _wanted(self, output: Output, items: Items) -> Any:
        own = {self._columns.heading(dim) for dim in output.sizes}
        settled = set(self._columns.identifying) - own
        return self._condition.holds(self._columns.of_items(output, items), len(items), settled)

    def _candidates(self, reference: Output, rows: Any) -> Items:
        """Each clause narrows a reference's values in a scenario, unless it would leave none."""
        shared = np.intersect1d(rows, self._reader.manifest.rows_of(reference.label))
        items = Items.of_scenarios(self._reader, reference.label, shared.astype(np.intp))
        described, kept = self._columns.of_items(reference, items), np.ones(len(items), bool)
        for holds in self._condition.each(described, len(items), settled=described):
            kept &= holds | ~np.isin(items.rows, items.rows[kept & holds])
        return items[kept]

    def _at_best(self, output: Output, items: Items) -> Items:
        """In each scenario, the smallest absolute measure among those with the fewest failures."""
        if self._best is None or not items or not output.arrays.record.axes:
            return items
        results = measured(output, items, [self._best])[self._best.name]
        self.saw_gaps |= bool((results["used"] + results["failed"] < items.counts[:, None]).any())
        counted = results["defined"] & self._wanted_elements(output, self._best)
        usable = counted & ~np.isnan(results["value"])
        with np.errstate(invalid="ignore"):
            size = np.abs(results["value"]).sum(axis=1, where=usable) / usable.sum(axis=1)
        failures = results["failed"].sum(axis=1, where=counted)
        order = np.lexsort((size, failures, np.isnan(size), items.rows))
        first_of_scenario = np.diff(items.rows[order], prepend=-1) > 0
        return items[order[first_of_scenario]]

    def _wanted_elements(self, output: Output, measure: Measure) -> Any:
        elements = self._columns.of_elements(output, output.sizes_left(measure))
        length = max(map(len, elements.values()), default=1)
        return self._condition.holds(elements, length, settled=elements)


def _keys(items: Items, swept: dict[str, Any], names: list[str]) -> Iterator[tuple[Any, ...]]:
    # NaN stands for the value `null`, and would not equal itself.
    values = ([None if each != each else each for each in swept[name].tolist()] for name in names)
    return zip(items.rows.tolist(), *values, strict=True)
