"""Arrays over the same cells, with a mark that says which cells are filled.

The mark is written after the values and cleared before them, so a kill never leaves a marked
cell with the wrong content.
"""

import contextlib
from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass

import numpy as np

from ..model.errors import DamageError
from ..model.nans import NO_VALUE, is_absent, is_unwritten
from .chunks import ChunkedArray, Index, Region

Positions = slice | np.ndarray
Selection = tuple[Positions, ...]


@dataclass(frozen=True)
class Patch:
    """New content for one scenario, along (replication, cell, own dimensions)."""

    row: int
    replications: range
    cells: np.ndarray
    """The cells' numbers in the store's order of swept values."""
    marks: np.ndarray
    values: Mapping[str, np.ndarray]


class Cells:
    def __init__(
        self, mark: ChunkedArray, values: dict[str, ChunkedArray], outer: int, tells_nans: bool
    ) -> None:
        """`outer` counts the axes before the swept ones: scenario, and replication if any.

        Stores of format 1 do not tell a computed NaN from one that was never written.
        """
        self._tells_nans = tells_nans
        self.mark, self.values, self._outer = mark, values, outer
        self._everything = tuple(slice(0, length) for length in mark.shape)

    def marks(self, *outer: slice) -> np.ndarray:
        """The marks of some scenarios and replications, along all the swept axes."""
        return self._read(self.mark, self._widened(outer))

    def read(self, name: str, *outer: slice) -> np.ndarray:
        """The same part of an array. Read the marks first, and trust only the marked cells."""
        array, region = self.values[name], self._widened(outer)
        values = self._read(array, region)
        if self._unwritten(values, region) is not None:
            array.forget()  # a run may have written since this handle read the chunk
            values = self._read(array, region)
            if self._unwritten(values, region) is not None:
                index = next(array.overlaps(region))[0]
                raise array.damage(index, "or one after it is older than its status")
        return values

    def write(self, patches: list[Patch]) -> None:
        """Fills the cells that are still unmarked."""
        wanted = [patch.marks != 0 for patch in patches]
        places = self._places(self.mark, patches)
        for index, parts in places.items():
            if (chunk := self.mark.get(index)) is not None:
                for number, target, source in parts:
                    wanted[number][source] &= self._flat(chunk)[target][0] == 0
        for name, array in self.values.items():
            self._fill(
                array,
                patches,
                wanted,
                [_as_stored(array, patch.values.get(name)) for patch in patches],
            )
        self._fill(self.mark, patches, wanted, [patch.marks for patch in patches])

    def unmark(self, where: Callable[[slice, np.ndarray], np.ndarray]) -> None:
        """Clears the marks chosen by `where(rows, marks)`. `repair` then blanks their values."""
        for index in self._indices(self.mark):
            with contextlib.suppress(DamageError):
                if self.mark.get(index) is not None:
                    region = self.mark.region_of(index)
                    self._unmark(region, where(region[0], self._read(self.mark, region)))

    def backfill(self, name: str) -> None:
        """Writes `NO_VALUE` wherever a marked cell of a new or a format 1 array is unwritten."""
        array = self.values[name]
        for index in self._indices(array) if array.dtype.kind == "f" else ():
            with contextlib.suppress(DamageError):
                marked = self._read(self.mark, array.region_of(index)) != 0
                chunk = array.editable(index)
                part = chunk[tuple(map(slice, marked.shape))]
                lacking = is_unwritten(part) & marked.reshape(
                    marked.shape + (1,) * (part.ndim - marked.ndim)
                )
                if lacking.any():
                    part[lacking] = NO_VALUE
                    array.put(index, chunk)

    def repair(self) -> int:
        """Reads every chunk, unmarks the cells of damaged ones, and returns how many were."""
        damaged = 0
        for array in (self.mark, *self.values.values()):
            for index in self._indices(array):
                region = array.region_of(index)
                try:
                    values = self._read(array, region)
                except DamageError:
                    damaged += 1
                    if array is not self.mark:
                        self._unmark(region, True)
                    array.delete(index)
                    continue
                if (unwritten := self._unwritten(values, region)) is not None:
                    damaged += 1
                    self._unmark(region, unwritten)
                if array is not self.mark and array.get(index) is not None:
                    self._blank_leftovers(array, index, values)
        return damaged

    def _unwritten(self, values: np.ndarray, region: Region) -> np.ndarray | None:
        """Which marked cells were never written, or None if there is none."""
        if self._tells_nans and values.dtype.kind == "f":
            firsts = first_elements(values, len(self.mark.shape))
            if (unwritten := is_unwritten(firsts)).any():
                unwritten &= self._read(self.mark, region) != 0
                return unwritten if unwritten.any() else None
        return None

    def _blank_leftovers(self, array: ChunkedArray, index: Index, values: np.ndarray) -> None:
        unmarked = self._read(self.mark, array.region_of(index)) == 0
        leftovers = values[unmarked]
        if (~is_unwritten(leftovers) if array.dtype.kind == "f" else leftovers).any():
            chunk = array.editable(index)
            chunk[tuple(map(slice, unmarked.shape))][unmarked] = array.fill
            array.put(index, chunk)

    def _unmark(self, region: Region, chosen: np.ndarray | bool) -> None:
        chosen = np.broadcast_to(chosen, [part.stop - part.start for part in region])
        for index, within_chunk, within_region in self.mark.overlaps(region):
            chunk = self.mark.editable(index)
            if chunk[within_chunk][chosen[within_region]].any():
                chunk[within_chunk][chosen[within_region]] = 0
                self.mark.put(index, chunk)

    def _widened(self, outer: Region) -> Region:
        return (*outer, *self._everything[len(outer) :])

    def _indices(self, array: ChunkedArray) -> Iterator[Index]:
        return (index for index, _, _ in array.overlaps(self._everything))

    def _read(self, array: ChunkedArray, region: Region) -> np.ndarray:
        shape = (*(part.stop - part.start for part in region), *array.shape[len(region) :])
        result = None
        for index, within_chunk, within_region in array.overlaps(region):
            if (chunk := array.get(index)) is None:
                if array is not self.mark and self._read(self.mark, region)[within_region].any():
                    raise array.damage(index, "is missing")
            elif chunk[within_chunk].shape == shape:
                return chunk[within_chunk]
            else:
                result = np.full(shape, array.fill, array.dtype) if result is None else result
                result[within_region] = chunk[within_chunk]
        return np.full(shape, array.fill, array.dtype) if result is None else result

    def _fill(
        self,
        array: ChunkedArray,
        patches: list[Patch],
        wanted: list[np.ndarray],
        contents: list[np.ndarray],
    ) -> None:
        for index, parts in self._places(array, patches).items():
            chunk = array.editable(index)
            flat = self._flat(chunk)
            for number, target, source in parts:
                content = given[source] if (given := contents[number]).ndim else given
                chosen = wanted[number][source]
                if not chosen.all():
                    chosen = chosen.reshape(chosen.shape + (1,) * (flat.ndim - 3))
                    content = np.where(chosen, content, flat[target])
                flat[target] = content
            array.put(index, chunk)

    def _flat(self, chunk: np.ndarray) -> np.ndarray:
        """A view along (scenario, replication, cell, own dimensions)."""
        replications = chunk.shape[1] if self._outer == 2 else 1
        return chunk.reshape(len(chunk), replications, -1, *chunk.shape[len(self.mark.shape) :])

    def _places(
        self, array: ChunkedArray, patches: list[Patch]
    ) -> dict[Index, list[tuple[int, Selection, Selection]]]:
        """For each chunk: a patch's number, a part of the flat chunk, and that of the patch."""
        places: dict[Index, list[tuple[int, Selection, Selection]]] = defaultdict(list)
        splits: dict[bytes, list[tuple[Index, Positions, Positions]]] = {}
        for number, patch in enumerate(patches):
            if (key := patch.cells.tobytes()) not in splits:
                splits[key] = self._split_cells(array, patch.cells)
            rows = slice(patch.row, patch.row + 1)
            outer = rows, slice(patch.replications.start, patch.replications.stop)
            for index, inside, source in array.overlaps(outer[: self._outer]):
                here, there = (inside[1], source[1]) if self._outer == 2 else (slice(1),) * 2
                for swept_index, cells_here, cells_there in splits[key]:
                    part = number, (inside[0], here, cells_here), (there, cells_there)
                    places[index + swept_index].append(part)
        return places

    def _split_cells(
        self, array: ChunkedArray, cells: np.ndarray
    ) -> list[tuple[Index, Positions, Positions]]:
        """For each chunk along the swept axes: the cells within it, and which ones they are."""
        shape = self.mark.shape[self._outer :]
        if not shape:
            return [((), slice(1), slice(1))]
        chunks = array.chunks[self._outer : len(self.mark.shape)]
        indices, within = np.divmod(np.column_stack(np.unravel_index(cells, shape)), chunks)
        parts = []
        for index in np.unique(indices, axis=0):
            members = np.flatnonzero((indices == index).all(axis=1))
            inside = np.ravel_multi_index(tuple(within[members].T), chunks)
            parts.append((tuple(index.tolist()), as_slice(inside), as_slice(members)))
        return parts


def _as_stored(array: ChunkedArray, values: np.ndarray | None) -> np.ndarray:
    """With `NO_VALUE` for each computed NaN, and for an output that is left out."""
    if array.dtype.kind != "f":
        return np.zeros((), array.dtype) if values is None else values
    if values is None:
        return np.asarray(NO_VALUE)
    missing = np.isnan(values)
    return np.where(missing & ~is_absent(values), NO_VALUE, values) if missing.any() else values


def first_elements(values: np.ndarray, leading: int) -> np.ndarray:
    """The first number of each cell, where the cells lie along so many leading axes."""
    while values.ndim > leading:
        values = values[..., 0]
    return values


def as_slice(positions: np.ndarray) -> Positions:
    """Consecutive positions as a slice, which NumPy copies several times faster."""
    first, count = int(positions[0]), len(positions)
    consecutive = np.array_equal(positions, np.arange(first, first + count))
    return slice(first, first + count) if consecutive else positions
