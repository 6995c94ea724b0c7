"""Every call's results as one long table, a batch at a time."""

from collections.abc import Iterator, Sequence
from itertools import groupby

import numpy as np
import pandas as pd
import pyarrow as pa

from ruinlab_core import Floats
from ruinlab_core.calling.calls import base_name
from ruinlab_core.errors import InputError
from ruinlab_core.values.canonical import as_written

from ..model.tasks import Status
from ..store.arrays import EntryArrays
from ..store.reader import Reader
from .blocks import Block, chunk_of
from .conditions import Condition
from .items import Items, Places
from .keys import QUALIFIER, KeyColumns
from .outputs import listed_outputs, require_outputs, true_outputs

_STATUSES = np.array([each.name.lower() for each in Status], object)
_TEXT = pa.dictionary(pa.int32(), pa.string())
_BATCH_NUMBERS = 2**21
_BAND_ITEMS = 2**16


class LongTable:
    """A line for each call that was made. What a line lacks, and NaN, are null."""

    def __init__(self, reader: Reader, outputs: Sequence[str], where: str | None) -> None:
        self._reader, self._keys = reader, KeyColumns(reader)
        self._condition = Condition(where, [*self._keys.of_calls, "replication", "status"])
        entries = [reader.arrays(label) for label in reader.labels]
        require_outputs(outputs, (arrays.record.layout for arrays in entries))
        self._entries = [
            (arrays, columns)
            for arrays in entries
            if (columns := _value_columns(arrays, outputs)) and any(self._bands(arrays))
        ]
        if not self._entries:
            raise InputError(f"no result meets {where}. Change --where.")
        values = dict.fromkeys(c for _, named in self._entries for cs in named.values() for c in cs)
        self._types = self._key_types()
        fields = [(self._heading(name, values), kind) for name, kind in self._types.items()]
        fields += [("replication", pa.int64()), ("status", _TEXT)]
        self.schema = pa.schema([*fields, *((name, pa.float64()) for name in values)])
        self._values = list(values)
        self.not_run = 0
        """How many calls the batches so far have left out, since they are still to be made."""

    def batches(self) -> Iterator[pa.RecordBatch]:
        for arrays, columns in self._entries:
            _, width = chunk_of(arrays)
            for band in self._bands(arrays):
                keys = self._keys.of_items(arrays.label, arrays.record, band)
                typed = [_typed(keys.get(n), kind, len(band)) for n, kind in self._types.items()]
                room = _BATCH_NUMBERS // (len(band) * sum(map(len, columns.values())))
                block = Block(arrays, band, max(min(width, room), 1), {})
                for _ in block.runs():
                    item, replication = self._lines(block, keys)
                    if len(item):
                        yield self._batch(block, columns, typed, item, replication)

    def _bands(self, arrays: EntryArrays) -> Iterator[Items]:
        """The items that meet the condition, for a few neighbouring scenarios at a time."""
        label, reader = arrays.label, self._reader
        height = max(min(chunk_of(arrays)[0], _BAND_ITEMS // len(reader.cells_of(label))), 1)
        for _, rows in groupby(reader.manifest.rows_of(label), key=lambda row: row // height):
            items = Items.of_scenarios(reader, label, list(rows))
            keys = self._keys.of_items(label, arrays.record, items)
            if items := items[self._condition.holds(keys, len(items), self._keys.of_calls)]:
                yield items

    def _key_types(self) -> dict[str, pa.DataType]:
        found = {name: [v] for name, v in self._keys.of_scenarios(np.zeros(0, np.intp)).items()}
        found["estimator"] = [np.zeros(0, object)]
        for arrays, _ in self._entries:
            for name, values in self._keys.swept(arrays.record, np.zeros(0, np.intp)).items():
                found.setdefault(name, []).append(values)
        return {name: _common_type(columns) for name, columns in found.items()}

    def _heading(self, name: str, values: dict[str, None]) -> str:
        """A parameter gives way to an output of its name."""
        if name not in values:
            return name
        return f"simulator.{name}" if name in self._keys.parameters else QUALIFIER + name

    def _lines(self, block: Block, keys: dict[str, np.ndarray]) -> tuple[Places, Places]:
        numbers = np.arange(block.replications.start, block.replications.stop)
        item, replication = np.nonzero(block.status.T)
        self.not_run += int((numbers < block.items.counts[:, None]).sum()) - len(item)
        if self._condition.columns & {"replication", "status"}:
            lines = {name: keys[name][item] for name in self._condition.columns & set(keys)}
            lines["replication"] = numbers[replication]
            lines["status"] = _STATUSES[block.status[replication, item]]
            kept = self._condition.holds(lines, len(item), self._condition.columns)
            return item[kept], replication[kept]
        return item, replication

    def _batch(
        self,
        block: Block,
        columns: dict[str, list[str]],
        keys: list[pa.Array],
        item: Places,
        replication: Places,
    ) -> pa.RecordBatch:
        places, values = replication * len(block.items) + item, dict[str, pa.Array]()
        for name, headings in columns.items():
            is_truth = name.startswith("true_")
            read = block.truth(name.removeprefix("true_")) if is_truth else block.values(name)
            flat: Floats = read.reshape(-1, len(headings))
            chosen = flat.T.take(places if len(read) == len(block.done) else item, axis=1)
            values |= {
                h: pa.array(v, from_pandas=True) for h, v in zip(headings, chosen, strict=True)
            }
        lines, nothing = pa.array(item), pa.nulls(len(item), pa.float64())
        status = block.status.ravel().take(places).astype(np.int32)
        arrays = [
            *(each.take(lines) for each in keys),
            pa.array(replication + block.replications.start, pa.int64()),
            pa.DictionaryArray.from_arrays(status, pa.array(_STATUSES, pa.string())),
            *(values.get(name, nothing) for name in self._values),
        ]
        return pa.record_batch(arrays, schema=self.schema)


def _value_columns(arrays: EntryArrays, asked: Sequence[str]) -> dict[str, list[str]]:
    """For each output and true value, a heading for each element: `beta[age]`, or `beta[0]`."""
    record = arrays.record
    names = [n for n in listed_outputs(record.layout) if not asked or {n, base_name(n)} & {*asked}]
    dims = {name: record.layout.outputs[name] for name in names}
    truths = true_outputs(record).items()
    dims |= {f"true_{name}": each for name, each in truths if name in map(base_name, names)}
    columns = {}
    for name, own in dims.items():
        axes = [
            _element_names(record.layout.coordinates.get(d), record.layout.sizes[d]) for d in own
        ]
        places = np.ndindex(*map(len, axes))
        elements = (",".join(axis[i] for axis, i in zip(axes, at, strict=True)) for at in places)
        columns[name] = [f"{name}[{each}]" for each in elements] if own else [name]
    return columns


def _element_names(points: list[object] | None, size: int) -> list[str]:
    """Coordinates, or positions where there are none or some are alike."""
    names = [as_written(point) for point in points or ()]
    return names if len(set(names)) == size else [str(place) for place in range(size)]


def _common_type(columns: list[np.ndarray]) -> pa.DataType:
    kinds = {column.dtype.kind for column in columns}
    if kinds == {"b"}:
        return pa.bool_()
    return pa.int64() if kinds == {"i"} else pa.float64() if kinds <= {"i", "f"} else _TEXT


def _typed(values: np.ndarray | None, kind: pa.DataType, length: int) -> pa.Array:
    if values is None:
        return pa.nulls(length, kind)
    if kind != _TEXT:
        return pa.array(values, from_pandas=True).cast(kind)
    codes, distinct = pd.factorize(values)  # which gives NaN the code -1
    texts = pa.array([as_written(each) for each in distinct.tolist()], pa.string())
    gaps = (codes < 0) | np.isin(codes, [at for at, each in enumerate(distinct) if each == ""])
    return pa.DictionaryArray.from_arrays(pa.array(codes, pa.int32(), mask=gaps), texts)
