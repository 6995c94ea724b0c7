"""The arrays that a manifest calls for in an entry's group."""

import math
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np

from ruinlab_core.values.canonical import canonical_json

from ..model.errors import DamageError
from .cells import Cells
from .chunks import ChunkedArray, Chunking, array_metadata, chunk_shape
from .manifest import EntryRecord, Manifest
from .storage import Storage

STATUS, TRUTH_STAMP = "status", "truth_stamp"
ELEMENTS = "elements"
NOTE = "note"
"""The array of message IDs."""


@dataclass(frozen=True)
class ArrayPlan:
    outer: dict[str, int]
    swept: dict[str, int]
    own: dict[str, int]
    dtype: str
    elements: list[Any] | None = None
    """The names along its last dimension, where calls may differ in them."""

    @property
    def sizes(self) -> dict[str, int]:
        return self.outer | self.swept | self.own

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(self.sizes.values())

    def best_chunks(self) -> tuple[int, ...]:
        own = tuple(self.own.values())
        cell_bytes = np.dtype(self.dtype).itemsize * math.prod(own)
        outer, swept = tuple(self.outer.values()), tuple(self.swept.values())
        return *chunk_shape(outer, swept, cell_bytes), *own

    def metadata(self, chunking: Chunking) -> dict[str, Any]:
        attributes = {} if self.elements is None else {ELEMENTS: self.elements}
        return array_metadata(list(self.sizes), self.shape, chunking, self.dtype) | {
            "attributes": attributes
        }

    def fits(self, found: dict[str, Any]) -> bool:
        """Whether an array is this one, perhaps before its outer or swept axes grew."""
        same = (found["dimension_names"], found["data_type"]) == (list(self.sizes), self.dtype)
        own = Chunking.of(found).shape[len(self.outer) + len(self.swept) :]
        return (
            same
            and found.get("attributes", {}).get(ELEMENTS) == self.elements
            and own == tuple(self.own.values())
        )


def read_array_metadata(storage: Storage, path: str) -> dict[str, Any] | None:
    """None if it is absent or damaged."""
    found = storage.metadata(path)
    with suppress(KeyError, TypeError, ValueError):
        if found:
            chunks, dims = Chunking.of(found).shape, found["dimension_names"]
            whole = len(found["shape"]) == len(chunks) == len(dims) and min(chunks) > 0
            return found if whole and found["data_type"] in ("int8", "uint32", "float64") else None
    return None


def planned_arrays(manifest: Manifest, label: str) -> dict[str, ArrayPlan]:
    record = manifest.entries[label]
    scenarios = {"scenario": len(manifest.scenarios)}
    outer = scenarios | {"replication": manifest.capacity}
    swept = {axis.name: len(axis.values) for axis in record.axes}
    plans = {
        STATUS: ArrayPlan(outer, swept, {}, "int8"),
        NOTE: ArrayPlan(outer, swept, {}, "uint32"),
    }
    for output, dims in record.layout.outputs.items():
        own = {dim: record.layout.sizes[dim] for dim in dims}
        plans[output] = ArrayPlan(outer, swept, own, "float64", record.layout.elements(output))
    swept = swept if record.truths_are_swept else {}
    if record.truths.outputs:
        plans[TRUTH_STAMP] = ArrayPlan(scenarios, swept, {}, "uint32")
    for output, dims in record.truths.outputs.items():
        own = {dim: record.truths.sizes[dim] for dim in dims}
        plans[f"true_{output}"] = ArrayPlan(
            scenarios, swept, own, "float64", record.truths.elements(output)
        )
    return plans


class EntryArrays:
    """An entry's results and true values, as they are when the manifest has no clearing to do."""

    def __init__(self, storage: Storage, manifest: Manifest, label: str) -> None:
        self.label, self.record = label, manifest.entries[label]
        arrays = {}
        for name, plan in planned_arrays(manifest, label).items():
            found = read_array_metadata(storage, f"{label}/{name}")
            if not (found and plan.fits(found) and tuple(found["shape"]) == plan.shape):
                raise DamageError(
                    f"the array {label}/{name} of {storage.location} is missing or unfinished. "
                    "Run the study again."
                )
            arrays[name] = ChunkedArray(storage, f"{label}/{name}", found)
        tells_nans = manifest.format > 1
        values = {name: arrays[name] for name in (NOTE, *self.record.layout.outputs)}
        self.results = Cells(arrays[STATUS], values, 2, tells_nans)
        truths = {f"true_{name}": arrays[f"true_{name}"] for name in self.record.truths.outputs}
        self.truths = Cells(arrays[TRUTH_STAMP], truths, 1, tells_nans) if truths else None

    @property
    def all_cells(self) -> list[Cells]:
        return [self.results, *([self.truths] if self.truths else [])]

    @property
    def messages(self) -> dict[str, dict[str, str]]:
        """The text and traceback of each message, by its ID as text."""
        return dict(self.results.values[NOTE].metadata.get("attributes", {}).get("messages", {}))


def stored_cells(record: EntryRecord, axes: dict[str, list[Any]]) -> np.ndarray:
    """For each cell of a study's sweep, its number in the store, or -1 if it is not there."""
    numbers = np.zeros((), np.int64)
    absent = np.zeros((), bool)
    order = [axis.name for axis in record.axes]
    for name, values in axes.items():
        place = order.index(name)
        known = {canonical_json(value): i for i, value in enumerate(record.axes[place].values)}
        positions = np.array([known.get(canonical_json(value), -1) for value in values])
        numbers = np.add.outer(numbers, positions * math.prod(record.swept_shape[place + 1 :]))
        absent = np.logical_or.outer(absent, positions < 0)
    return np.where(absent, -1, numbers).ravel()
