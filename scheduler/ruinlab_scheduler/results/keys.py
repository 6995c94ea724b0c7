"""The columns that say what a line of a summary is about."""

import numpy as np

from ..model.names import SUMMARY_COLUMNS
from ..store.coordinates import column
from ..store.manifest import EntryRecord
from ..store.reader import Reader
from .items import Items, Places
from .outputs import Output

QUALIFIER = "estimator."
Columns = dict[str, np.ndarray]


class KeyColumns:
    def __init__(self, reader: Reader) -> None:
        scenarios = reader.manifest.scenarios
        self._place_of_row = np.cumsum([each.replications > 0 for each in scenarios]) - 1
        self._of_scenarios = reader.described
        self.parameters = [n for n in reader.described if n not in ("scenario", "simulator")]
        records = [reader.manifest.entries[label] for label in reader.labels]
        swept = [self.heading(axis.name) for record in records for axis in record.axes]
        dims = [self.heading(dim) for record in records for dim in record.layout.sizes]
        self.of_entries = _distinct("estimator", *swept)
        self.of_calls = _distinct(*self._of_scenarios, *self.of_entries)
        self.identifying = _distinct(*self.of_calls, "output", *dims)
        self.all = _distinct(*self.identifying, *SUMMARY_COLUMNS)

    def heading(self, name: str) -> str:
        """The column of a swept name or a dimension, which gives way to a simulator's parameter."""
        return QUALIFIER + name if name in self.parameters else name

    def of_scenarios(self, rows: Places) -> Columns:
        places = self._place_of_row[rows]
        return {name: values[places] for name, values in self._of_scenarios.items()}

    def of_items(self, label: str, record: EntryRecord, items: Items) -> Columns:
        """Each item's scenario, entry and swept values."""
        return {
            **self.of_scenarios(items.rows),
            "estimator": np.full(len(items), label, dtype=object),
            **self.swept(record, items.cells),
        }

    def of_output(self, output: Output, items: Items) -> Columns:
        described = self.of_items(output.label, output.arrays.record, items)
        return described | {"output": np.full(len(items), output.name, dtype=object)}

    def swept(self, record: EntryRecord, cells: Places) -> Columns:
        columns = {}
        positions = np.unravel_index(cells, record.swept_shape) if record.axes else ()
        for axis, stored in zip(record.axes, positions, strict=True):
            # Values that have left the study must not decide the column's type.
            active = sorted(axis.active)
            values = _numbers_or_text([axis.values[position] for position in active])
            columns[self.heading(axis.name)] = values[np.searchsorted(active, stored)]
        return columns

    def of_elements(self, output: Output, sizes: dict[str, int]) -> Columns:
        """The coordinates of each element of an array. Without any, its positions from 0."""
        coordinates = output.coordinates
        positions = np.indices(tuple(sizes.values())).reshape(len(sizes), -1) if sizes else ()
        return {
            self.heading(dim): column(coordinates[dim])[places] if dim in coordinates else places
            for dim, places in zip(sizes, positions, strict=True)
        }


def _distinct(*names: str) -> list[str]:
    return list(dict.fromkeys(names))


def _numbers_or_text(values: list[object]) -> np.ndarray:
    """Numbers stay numbers beside text such as `auto`, so that conditions find them."""
    array: np.ndarray = column(values)
    if array.dtype == object:
        for place, value in enumerate(values):
            if type(value) in (int, float):
                array[place] = value
    return array
