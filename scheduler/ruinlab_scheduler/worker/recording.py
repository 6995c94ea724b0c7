"""Collects an entry's results for one segment into arrays."""

import math
from collections.abc import Callable, Iterable

import numpy as np
from numpy.typing import ArrayLike

from ruinlab_core.calling.calls import Call, Outputs, as_numbers, base_name
from ruinlab_core.calling.elements import Name, by_name, matched
from ruinlab_core.calling.samples import Sample
from ruinlab_core.errors import ContractError, InputError
from ruinlab_core.loading.signatures import OBSERVATION
from ruinlab_core.values.canonical import canonical

from ..model.layout import Layout, LayoutError
from ..model.names import checked_name, drawn_name
from ..model.nans import ABSENT
from ..model.tasks import Piece, Routine, Segment, Status

MOST_BYTES_A_CALL = 8 * 10**6

Offset = int | slice
"""The place of a replication, or of a batch, among a segment's."""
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
        self._passed: dict[str, tuple[tuple[int, ...], tuple[str, ...]]] = {}
        """The shape and dimensions with which a single call's array last passed all checks."""
        self._skipped: set[str] = set()
        self._coordinates: dict[str, np.ndarray] = {}
        self._layout = Layout()
        self._last_names: dict[str, list[Name]] = {}

    def record(self, offset: Offset, cells: Cells, call: Call, outputs: Outputs) -> None:
        """Keeps what the estimator returned, for one replication or for a batch of them."""
        for name, value in outputs.items():
            if (
                name in self._scalars
                and type(offset) is int
                and (call.width or isinstance(value, float))
            ):
                self._scalars[name][offset, cells] = value
            elif name not in self._skipped:
                self._record_output(offset, cells, call, name, outputs)

    def _record_output(
        self, offset: Offset, cells: Cells, call: Call, name: str, outputs: Outputs
    ) -> None:
        value = outputs[name]
        is_plain = type(offset) is int and type(value) is np.ndarray and not call.named
        if is_plain and (passed := self._passed.get(name)) and passed[0] == value.shape:
            for dim in passed[1]:
                if dim in outputs:
                    self._check_coordinate(dim, outputs[dim])
            self._values[name][offset, cells] = value
            return
        is_batch = isinstance(offset, slice) and name not in call.dims
        dims = call.dims_of(name, value[0] if is_batch else value)
        if name in call.dims or OBSERVATION in dims or not self.routine.keeps(name):
            self._skipped.add(name)
            return
        if name not in self._values:
            self._check_name(name, "output", self.routine.added_outputs)
        self.put(offset, cells, name, dims, value, outputs, bool(call.named & {*dims}))
        if is_plain and not self._layout.named:
            self._passed[name] = value.shape, dims

    def record_truths(
        self, offset: Offset, cells: Cells, call: Call, outputs: Outputs, truths: Sample
    ) -> list[str]:
        """Keeps true values that came with the sample, and returns those that fit no output."""
        unfit, leading = [], int(isinstance(offset, slice))
        for name, truth in truths.items():
            output = next((each for each in self._values if base_name(each) == name), None)
            if output is not None and output in outputs:
                names, dims = call.element_names(name, outputs), tuple(self._layout.outputs[output])
                values = as_numbers(matched(truth, names, f"true_{name}"), f"true_{name}")
                own = np.shape(outputs[output])[np.ndim(outputs[output]) - len(dims) :]
                if values.shape[leading:] in ((), own):
                    rows = values.shape[:leading]
                    values = np.broadcast_to(
                        values.reshape(values.shape + (1,) * (leading + len(own) - values.ndim)),
                        rows + own,
                    )
                    self.put(
                        offset, cells, drawn_name(name), dims, values, outputs, names is not None
                    )
                else:
                    unfit.append(name)
        return unfit

    def put(
        self,
        offset: Offset,
        cells: Cells,
        name: str,
        dims: tuple[str, ...],
        value: ArrayLike,
        of: Outputs,
        is_named: bool = False,
    ) -> None:
        """Keeps one value, whose dimensions have their coordinates among the outputs `of`."""
        if is_named:
            value = self._by_name(dims[0], of[dims[0]].tolist(), np.asarray(value))
        shape = np.shape(value)[np.ndim(value) - len(dims) :]
        if name not in self._values:
            self._admit(name, dims, shape)
        if shape != self._values[name].shape[2:]:
            raise LayoutError.of(self.routine.label, f"the shape of {name!r}")
        for dim in dims:
            if dim in of and not is_named:
                self._check_coordinate(dim, of[dim])
        if (
            isinstance(offset, slice)
            and isinstance(cells, slice)
            and np.ndim(value) == len(dims) + 1
        ):
            value = np.expand_dims(value, 1)  # it is the same for all values that share the call
        self._values[name][offset, cells] = value

    def numbers(self, names: Iterable[str], cells: Cells) -> Outputs | None:
        """These single-number outputs in all replications, or None unless all are kept."""
        if all(name in self._scalars for name in names):
            return {name: self._scalars[name][:, cells] for name in names}
        return None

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

    def _by_name(self, dim: str, names: list[Name], values: np.ndarray) -> np.ndarray:
        """Makes room for new elements, and returns the values in the order of all."""
        layout, known = self._layout, self._layout.coordinates.get(dim)
        if names != self._last_names.get(dim):
            self._last_names[dim] = names
            self._passed.clear()
            own = Layout({}, {dim: len(names)}, {dim: names}, {dim: list(range(len(names)))})
            layout.merge(own, self.routine.label)
            for output in (each for each in self._values if layout.outputs[each] == [dim]):
                self._values[output] = by_name(
                    self._values[output], known or [], layout.coordinates[dim], float(ABSENT)
                )
        return by_name(values, names, layout.coordinates[dim], float(ABSENT))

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
        sizes = {dim: size for dim, size in sizes.items() if dim not in self._layout.named}
        self._layout.merge(Layout({name: list(dims)}, sizes), self.routine.label)
        fill = ABSENT if self._layout.named.keys() & {*dims} else np.nan
        self._values[name] = np.full((*self.status.shape, *shape), fill)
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
