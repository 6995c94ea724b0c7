"""An entry's results as an xarray Dataset."""

from typing import Any

import numpy as np
import xarray as xr
from xarray.backends import BackendArray
from xarray.core import indexing

from ..store.arrays import STATUS, TRUTH_STAMP, planned_arrays
from ..store.cells import Cells
from ..store.coordinates import column, coordinate, parameter_columns
from ..store.manifest import AxisRecord, ScenarioRecord
from ..store.reader import Reader

LOADED_BYTES = 256 * 2**20


def entry_dataset(reader: Reader, label: str) -> xr.Dataset:
    """What is in the study, sorted. A large one is read only as its parts are used."""
    arrays, manifest = reader.arrays(label), reader.manifest
    record = arrays.record
    rows = sorted(manifest.rows_of(label), key=lambda row: _sort_key(manifest.scenarios[row]))
    scenarios = [manifest.scenarios[row] for row in rows]
    counts = np.array([each.replications for each in scenarios])
    positions = {axis.name: _sorted_positions(axis) for axis in record.axes}
    variables = {}
    for name, plan in planned_arrays(manifest, label).items():
        cells = arrays.results if "replication" in plan.outer else arrays.truths
        if cells is not None and name != TRUTH_STAMP:
            swept = [positions[axis] for axis in plan.swept]
            lazy = _Lazy(cells, name, rows, counts if len(plan.outer) == 2 else None, swept)
            dims = (*plan.outer, *plan.swept, *plan.own)
            variables[name] = xr.Variable(dims, indexing.LazilyIndexedArray(lazy))
    coordinates: dict[str, Any] = {
        "scenario": np.array([each.id for each in scenarios], dtype=object),
        "simulator": ("scenario", np.array([each.label for each in scenarios], dtype=object)),
        "replications": ("scenario", counts),
    }
    for axis in record.axes:
        coordinates[axis.name] = column([axis.values[i] for i in positions[axis.name]])
    coordinates |= {dim: coordinate(dim, v) for dim, v in record.layout.coordinates.items()}
    taken = {*variables, *coordinates, *record.layout.sizes}
    for name, values in parameter_columns(scenarios).items():
        coordinates[f"simulator.{name}" if name in taken else name] = ("scenario", values)
    dataset = xr.Dataset(variables, coordinates)
    return dataset.load() if dataset.nbytes <= LOADED_BYTES else dataset


def _sort_key(scenario: ScenarioRecord) -> tuple[Any, ...]:
    return scenario.label, *map(_ordered, scenario.parameters.values())


def _sorted_positions(axis: AxisRecord) -> list[int]:
    return sorted(axis.active, key=lambda position: _ordered(axis.values[position]))


def _ordered(value: Any) -> tuple[Any, ...]:
    number = isinstance(value, int | float) or value in ("Infinity", "-Infinity")
    return (0, float(value)) if number else (1, str(value))


class _Lazy(BackendArray):
    def __init__(
        self, cells: Cells, name: str, rows: list[int], counts: Any, swept: list[list[int]]
    ) -> None:
        self._cells, self._name, self._rows, self._counts, self._swept = (
            cells,
            name,
            rows,
            counts,
            swept,
        )
        self._array = cells.mark if name == STATUS else cells.values[name]
        outer = (len(rows),) if counts is None else (len(rows), int(counts.max()))
        self.shape = (*outer, *map(len, swept), *self._array.shape[len(cells.mark.shape) :])
        self.dtype = self._array.dtype
        self._outer = len(outer)

    def __getitem__(self, key: Any) -> Any:
        support = indexing.IndexingSupport.OUTER
        return indexing.explicit_indexing_adapter(key, self.shape, support, self._selected)

    def _selected(self, key: tuple[Any, ...]) -> Any:
        wanted = [
            np.arange(*part.indices(size)) if isinstance(part, slice) else np.atleast_1d(part)
            for part, size in zip(key, self.shape, strict=True)
        ]
        result = np.full([len(each) for each in wanted], self._array.fill, self.dtype)
        if result.size:
            for place in np.argsort(np.take(self._rows, wanted[0])):
                result[place] = self._of_scenario(wanted[0][place], wanted[1:])
        return result[tuple(0 if np.isscalar(part) else slice(None) for part in key)]

    def _of_scenario(self, scenario: int, wanted: list[Any]) -> Any:
        region = [slice(self._rows[scenario], self._rows[scenario] + 1)]
        picks = [
            np.take(order, part)
            for order, part in zip(self._swept, wanted[self._outer - 1 :], strict=False)
        ]
        if self._counts is not None:
            region.append(slice(int(wanted[0].min()), int(wanted[0].max()) + 1))
            picks.insert(0, wanted[0] - region[1].start)
        marks = self._cells.marks(*region)[0][np.ix_(*picks)]
        values = (
            marks
            if self._name == STATUS
            else self._cells.read(self._name, *region)[0][np.ix_(*picks, *wanted[len(picks) :])]
        )
        values, void = np.array(values), np.array(marks == 0)
        if self._counts is not None:
            void[wanted[0] >= self._counts[scenario]] = True
        values[void] = self._array.fill
        return values
