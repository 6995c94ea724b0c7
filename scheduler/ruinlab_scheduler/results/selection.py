"""Which scenarios and swept values of an output are summarised."""

import numpy as np

from ruinlab_core.measures import Measure

from ..store.reader import Reader
from .conditions import Condition
from .items import Flags, Items, Places
from .keys import KeyColumns
from .methods import method_numbers
from .outputs import Output
from .reduction import measured


class Selection:
    def __init__(
        self,
        reader: Reader,
        keys: KeyColumns,
        condition: Condition,
        best: Measure | None,
        nominal: float | None,
        by_method: bool,
    ) -> None:
        self._reader, self._keys, self._condition = reader, keys, condition
        self._best, self._nominal, self._by_method = best, nominal, by_method
        self.saw_gaps = False
        """Whether a best value was chosen among some that lack replications."""

    def matching(self, output: Output) -> Items:
        """The items that meet the condition."""
        # Scenarios are sifted first, since describing each with every swept value takes room.
        rows = np.array(self._reader.manifest.rows_of(output.label), np.intp)
        scenarios = self._keys.of_scenarios(rows)
        rows = rows[self._condition.holds(scenarios, len(rows), scenarios)]
        every = Items.of_scenarios(self._reader, output.label, rows)
        settled = set(self._keys.identifying) - set(map(self._keys.heading, output.sizes))
        described = self._keys.of_output(output, every)
        return every[self._condition.holds(described, len(every), settled)]

    def narrowed(self, output: Output, items: Items) -> Items:
        """Each clause narrows the items of a scenario, unless it would leave none."""
        described, kept = self._keys.of_output(output, items), np.ones(len(items), bool)
        for holds in self._condition.each(described, len(items), settled=described):
            kept &= holds | ~np.isin(items.rows, items.rows[kept & holds])
        return items[kept]

    def chosen(self, output: Output, items: Items) -> Items:
        """The best item of each scenario or method, if that is asked for, and otherwise all."""
        if not items or not output.arrays.record.axes or not (self._best or self._by_method):
            return items
        groups = items.rows
        if self._by_method:
            methods = method_numbers(output.arrays.record, items.cells)
            groups = groups * (methods.max() + 1) + methods
        _, firsts, lengths = np.unique(groups, return_index=True, return_counts=True)
        if lengths.max() == 1:
            return items
        starts = np.cumsum(lengths) - lengths
        if self._best and output.allows(self._best):
            picked = self._ranked(output, items, self._best, groups)[starts]
        else:
            picked = np.argsort(groups, kind="stable")[starts + (lengths - 1) // 2]
        return items[picked[np.argsort(firsts)]]

    def _ranked(self, output: Output, items: Items, best: Measure, groups: Places) -> Places:
        """By group, then by failures, then by the distance from nominal or from 0."""
        results = measured(output, items, [best])[best.name]
        self.saw_gaps |= bool((results.used + results.failed < items.counts[:, None]).any())
        counted = results.defined & self._wanted_elements(output, best)
        usable = counted & ~np.isnan(results.value)
        distance = np.abs(results.value)
        if best.kind in ("coverage", "se_ratio"):
            distance = np.abs(results.value.T - output.nominal(best, items.cells, self._nominal)).T
        with np.errstate(invalid="ignore"):
            size = distance.sum(axis=1, where=usable) / usable.sum(axis=1)
        failures = results.failed.sum(axis=1, where=counted)
        return np.lexsort((size, failures, np.isnan(size), groups))

    def _wanted_elements(self, output: Output, measure: Measure) -> Flags:
        elements = self._keys.of_elements(output, output.sizes_left(measure))
        length = max(map(len, elements.values()), default=1)
        return self._condition.holds(elements, length, settled=elements)
