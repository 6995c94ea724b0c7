"""Collects an entry's results for one segment into arrays."""

import math
from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from ruinlab_core.calling.calls import Call, Outputs
from ruinlab_core.errors import ContractError, InputError
from ruinlab_core.loading.signatures import OBSERVATION
from ruinlab_core.values.canonical import canonical

from ..model.layout import Layout, LayoutError
from ..model.names import checked_name
from ..model.tasks import Piece, Routine, Segment, Status

MOST_BYTES_A_CALL = 8 * 10**6

Cells = int | slice
"""The place of a call's cells among those that its entry has in a segment."""


class Recorder:
    def __init__(self, routine: Routine, segment: Segment) -> None:
        self.routine, self._segment = routine, segment
        own_calls = [call for call in segment.calls if call.label == routine.label]
        self._cells = [cell for call in own_calls for cell in call.cells]
        self._widest = max(len(call.cells) for call in own_calls)
        shape = len(segment.replications), len(self._cells)
        self.status = np.full(shape, Status.DONE, np.int8)
        self.message_ids = np.zeros(shape, np.uint32)
        self._values: dict[str, np.ndarray] = {}
        self._scalars: dict[str, np.ndarray] = {}
        self._skipped: set[str] = set()
        self._coordinates: dict[str, np.ndarray] = {}
        self._layout = Layout()

    def record(self, offset: int, cells: Cells, call: Call, outputs: Outputs) -> None:
        """Keeps what the estimator returned."""
        for name, value in outputs.items():
            if name in self._scalars and (call.width or isinstance(value, float)):
                self._scalars[name][offset, cells] = value
            elif name not in self._skipped:
                dims = call.dims_of(name, value)
                if name in call.dims or OBSERVATION in dims or not self.routine.keeps(name):
                    self._skipped.add(name)
                    continue
                if name not in self._values:
                    self._check_name(name, "output", self.routine.added_outputs)
                self.put(offset, cells, name, dims, value, outputs)

    def put(
        self,
        offset: int,
        cells: Cells,
        name: str,
        dims: tuple[str, ...],
        value: ArrayLike,
        of: Outputs,
    ) -> None:
        """Keeps one value, whose dimensions have their coordinates among the outputs `of`."""
        shape = np.shape(value)[np.ndim(value) - len(dims) :]
        if name not in self._values:
            self._admit(name, dims, shape)
        if shape != self._values[name].shape[2:]:
            raise LayoutError.of(self.routine.label, f"the shape of {name!r}")
        for dim in dims:
            if dim in of:
                self._check_coordinate(dim, of[dim])
        self._values[name][offset, cells] = value

    def piece(self, count: int) -> Piece:
        """What was recorded for the first replications."""
        values = {name: array[:count] for name, array in self._values.items()}
        return Piece(
            self.routine.label,
            self._segment.scenario.id,
            self._segment.replications[:count],
            self._cells,
            self.status[:count],
            values,
            self._layout,
            self.message_ids[:count],
        )

    def _admit(self, name: str, dims: tuple[str, ...], shape: tuple[int, ...]) -> None:
        refuse = self._refusal(name)
        if OBSERVATION in dims:
            raise refuse("has a value for each observation. Reduce it, as with mean(...).")
        if len(set(dims)) < len(dims) or 0 in shape:
            raise refuse(
                f"has the dimensions {dims} and shape {shape}. Each must be distinct and not empty."
            )
        if (self._layout.cell_bytes + 8 * math.prod(shape)) * self._widest > MOST_BYTES_A_CALL:
            raise refuse("takes one call beyond 8 MB. Use a coarser grid, or store a score.")
        for dim in dims:
            self._check_name(dim, "dimension", [name, *self._values])
        sizes = dict(zip(dims, shape, strict=True))
        self._layout.merge(Layout({name: list(dims)}, sizes), self.routine.label)
        self._values[name] = np.full((*self.status.shape, *shape), np.nan)
        if not dims:
            self._scalars[name] = self._values[name]

    def _check_coordinate(self, dim: str, values: np.ndarray) -> None:
        if dim not in self._coordinates:
            if len(values) != self._layout.sizes[dim]:
                size = self._layout.sizes[dim]
                raise self._refusal(dim)(f"lists {len(values)} values, but outputs have {size}.")
            self._coordinates[dim] = values.copy()
            self._layout.coordinates[dim] = canonical(values)
        known = self._coordinates[dim]
        if known.tobytes() != values.tobytes() and canonical(known) != canonical(values):
            raise LayoutError.of(self.routine.label, f"the values of {dim!r}")

    def _check_name(self, name: str, role: str, taken: list[str]) -> None:
        try:
            checked_name(name, role, [*self.routine.swept, *taken])
        except InputError as error:
            raise ContractError(f"in estimators.{self.routine.label}, {error}") from None

    def _refusal(self, name: str) -> Callable[[str], ContractError]:
        return lambda why: ContractError(f"in estimators.{self.routine.label}, {name!r} {why}")
