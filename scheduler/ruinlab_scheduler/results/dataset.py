"""An entry's results as an xarray Dataset."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import xarray as xr

from ..model.names import drawn_name
from ..store.arrays import STATUS, TRUTH_STAMP, ArrayPlan, planned_arrays
from ..store.cells import Cells
from ..store.coordinates import column, coordinate, parameter_columns
from ..store.manifest import AxisRecord, ScenarioRecord
from ..store.reader import Reader
from .items import Places
from .lazy import Key, lazy_variable
from .outputs import true_outputs

LOADED_BYTES = 256 * 2**20
_FIRST = np.zeros(1, np.intp)


def entry_dataset(reader: Reader, label: str) -> xr.Dataset:
    """What is in the study, sorted. A large one is read only as its parts are used."""
    manifest, record = reader.manifest, reader.manifest.entries[label]
    rows = sorted(manifest.rows_of(label), key=lambda row: _sort_key(manifest.scenarios[row]))
    scenarios = [manifest.scenarios[row] for row in rows]
    order = _Order(
        rows=np.array(rows),
        counts=np.array([each.replications for each in scenarios]),
        swept={axis.name: np.array(_sorted_positions(axis)) for axis in record.axes},
    )
    variables = dict(_variables(reader, label, order))
    coordinates: dict[str, object] = {
        "scenario": np.array([each.id for each in scenarios], dtype=object),
        "simulator": ("scenario", np.array([each.label for each in scenarios], dtype=object)),
        "replications": ("scenario", order.counts),
    }
    for axis in record.axes:
        coordinates[axis.name] = column([axis.values[i] for i in order.swept[axis.name]])
    coordinates |= {dim: coordinate(dim, v) for dim, v in record.layout.coordinates.items()}
    taken = {*variables, *xr.Dataset(variables, coordinates).dims, *coordinates}
    for name, values in parameter_columns(scenarios).items():
        coordinates[f"simulator.{name}" if name in taken else name] = ("scenario", values)
    dataset = xr.Dataset(variables, coordinates)
    return dataset.load() if dataset.nbytes <= LOADED_BYTES else dataset


@dataclass(frozen=True)
class _Order:
    """Where the Dataset's scenarios and swept values lie in the store."""

    rows: Places
    counts: Places
    swept: dict[str, Places]


def _variables(reader: Reader, label: str, order: _Order) -> Iterator[tuple[str, xr.Variable]]:
    arrays, variables = reader.arrays(label), {}
    for name, plan in planned_arrays(reader.manifest, label).items():
        cells = arrays.results if "replication" in plan.outer else arrays.truths
        if cells is not None and name != TRUTH_STAMP:
            variables[name] = _Variable(cells, name, plan, order)
    for output in true_outputs(arrays.record):
        if drawn := variables.pop(drawn_name(output), None):
            drawn.overriding, variables[f"true_{output}"] = variables.get(f"true_{output}"), drawn
    for name, each in variables.items():
        yield name, lazy_variable(each.sizes, each.dtype, each.selected)


def _sort_key(scenario: ScenarioRecord) -> tuple[object, ...]:
    return scenario.label, *map(_ordered, scenario.parameters.values())


def _sorted_positions(axis: AxisRecord) -> list[int]:
    return sorted(axis.active, key=lambda position: _ordered(axis.values[position]))


def _ordered(value: str | float) -> tuple[object, ...]:
    number = isinstance(value, int | float) or value in ("Infinity", "-Infinity")
    return (0, float(value)) if number else (1, str(value))


class _Variable:
    """One variable, read a scenario at a time. Cells that are not run or not asked for are void."""

    def __init__(self, cells: Cells, name: str, plan: ArrayPlan, order: _Order) -> None:
        self._cells, self._name, self._order = cells, name, order
        self._array = cells.mark if name == STATUS else cells.values[name]
        self._swept = [order.swept[axis] for axis in plan.swept]
        self._replicated = "replication" in plan.outer
        replications = [int(order.counts.max())] if self._replicated else []
        self.shape = (len(order.rows), *replications, *map(len, self._swept), *plan.own.values())
        self.sizes = dict(zip((*plan.outer, *plan.swept, *plan.own), self.shape, strict=True))
        self.dtype = self._array.dtype
        self.overriding: _Variable | None = None
        """For true values of replications: the scenarios' own, which come first where known."""

    def selected(self, key: Key) -> np.ndarray:
        scenarios, *within = (
            np.atleast_1d(np.arange(size)[part]) for part, size in zip(key, self.shape, strict=True)
        )
        result = np.full([len(scenarios), *map(len, within)], self._array.fill, self.dtype)
        if result.size:
            # In the store's order, since neighbouring rows share chunks.
            for place in np.argsort(self._order.rows[scenarios]):
                self._fill(result[place : place + 1], scenarios[place], within)
        return result[tuple(0 if np.isscalar(part) else slice(None) for part in key)]

    def _fill(self, target: np.ndarray, scenario: int, within: list[Places]) -> None:
        row = int(self._order.rows[scenario])
        if not self._replicated:
            target[:] = self._read([slice(row, row + 1)], [_FIRST], within)
            return
        replications, *inner = within
        counted = replications < self._order.counts[scenario]
        runs = replications // self._array.chunks[1]
        for run in np.unique(runs[counted]):
            chosen = counted & (runs == run)
            first, last = int(replications[chosen].min()), int(replications[chosen].max())
            region = [slice(row, row + 1), slice(first, last + 1)]
            target[:, chosen] = self._read(region, [_FIRST, replications[chosen] - first], inner)
        if fixed := self.overriding:
            lacking = len(self._swept) - len(fixed._swept)
            truth = fixed._read([slice(row, row + 1)], [_FIRST], inner[lacking:])
            target[:, counted] = np.where(np.isnan(truth), target[:, counted], truth)

    def _read(self, region: list[slice], outer: list[Places], inner: list[Places]) -> np.ndarray:
        swept = [positions[part] for positions, part in zip(self._swept, inner, strict=False)]
        marks = self._cells.marks(*region)[np.ix_(*outer, *swept)]
        if self._name == STATUS:
            return marks
        values = self._cells.read(self._name, *region)[np.ix_(*outer, *swept, *inner[len(swept) :])]
        values[marks == 0] = self._array.fill
        return values
