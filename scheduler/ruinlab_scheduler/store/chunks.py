"""A Zarr array, read and written in whole chunks.

Zarr's own indexing reads an absent chunk as the fill value, deletes a chunk that holds only the
fill value, and lets a stale handle erase data. Here absence is always visible.
"""

import itertools
import math
from collections.abc import Iterator
from typing import Any, NamedTuple, Self

import numpy as np
from numcodecs import CRC32C, Blosc

from ..model.errors import DamageError
from .storage import Storage

CHUNK_BYTES = 2**20
_CHECKSUM = CRC32C(location="end")

Index = tuple[int, ...]
Region = tuple[slice, ...]


class Chunking(NamedTuple):
    shape: tuple[int, ...]
    separator: str = "/"
    """Within a chunk's key. An array changes it when it is cut anew, so both cuts can coexist."""

    @classmethod
    def of(cls, metadata: dict[str, Any]) -> Self:
        shape = tuple(metadata["chunk_grid"]["configuration"]["chunk_shape"])
        return cls(shape, metadata["chunk_key_encoding"]["configuration"]["separator"])

    def chunks_in(self, shape: tuple[int, ...]) -> int:
        return math.prod(-(-length // size) for length, size in zip(shape, self.shape, strict=True))


class ChunkedArray:
    """An index or a region names the leading axes; chunks always span the others whole."""

    def __init__(self, storage: Storage, path: str, metadata: dict[str, Any]) -> None:
        self._storage, self.path, self.metadata = storage, path, metadata
        self.shape = tuple(metadata["shape"])
        self.chunks, self._separator = Chunking.of(metadata)
        self.dtype = np.dtype(metadata["data_type"]).newbyteorder("<")
        self.fill = np.nan if self.dtype.kind == "f" else 0
        self._blosc = Blosc("lz4", 5, Blosc.SHUFFLE)
        self._handle = object()
        """Keeps what this handle has cached apart from an older handle's."""

    def get(self, index: Index) -> np.ndarray | None:
        """A chunk, which must not be changed in place, or None if it is absent."""
        return self._storage.chunks.get((self._handle, index), lambda: self._decoded(index))

    def editable(self, index: Index) -> np.ndarray:
        chunk = self.get(index)
        return np.full(self.chunks, self.fill, self.dtype) if chunk is None else chunk.copy()

    def put(self, index: Index, chunk: np.ndarray) -> None:
        self._storage.chunks.drop((self._handle, index))
        self._storage.write(self._key(index), _CHECKSUM.encode(self._blosc.encode(chunk)).data)
        self._storage.chunks.put((self._handle, index), chunk)

    def delete(self, index: Index) -> None:
        self._storage.chunks.drop((self._handle, index))
        self._storage.delete(self._key(index))

    def forget(self) -> None:
        """Has chunks read again, since another process may have written them."""
        self._handle = object()

    def overlaps(self, region: Region) -> Iterator[tuple[Index, Region, Region]]:
        """Each chunk that a region touches, with the common part's place in each of the two."""
        per_axis = [_spans(part, size) for part, size in zip(region, self.chunks, strict=False)]
        for spans in itertools.product(*per_axis):
            index, within_chunk, within_region = zip(*spans, strict=True)
            yield index, within_chunk, within_region

    def region_of(self, index: Index) -> Region:
        axes = zip(index, self.chunks, self.shape, strict=False)
        return tuple(slice(i * size, min((i + 1) * size, length)) for i, size, length in axes)

    def damage(self, index: Index, fault: str) -> DamageError:
        return DamageError(
            f"the chunk {self._key(index)} of {self._storage.location} {fault}. "
            "Run the study again, which recomputes it."
        )

    def _key(self, index: Index) -> str:
        parts = ["c", *map(str, index), *"0" * (len(self.shape) - len(index))]
        return f"{self.path}/{self._separator.join(parts)}"

    def _decoded(self, index: Index) -> np.ndarray | None:
        content = self._storage.read(self._key(index))
        if content is None:
            return None
        try:
            packed = _CHECKSUM.decode(content)
            chunk = np.empty(self.chunks, self.dtype)
            if int.from_bytes(bytes(packed[4:8]), "little") != chunk.nbytes:
                raise ValueError("Blosc's header gives another size")
            self._blosc.decode(packed, out=chunk)
        except (ValueError, RuntimeError):
            raise self.damage(index, "is damaged") from None
        return chunk


def _spans(part: slice, size: int) -> list[tuple[int, slice, slice]]:
    spans = []
    for index in range(part.start // size, -(-part.stop // size)):
        low, high = max(part.start, index * size), min(part.stop, (index + 1) * size)
        within_chunk = slice(low - index * size, high - index * size)
        spans.append((index, within_chunk, slice(low - part.start, high - part.start)))
    return spans


def array_metadata(
    dims: list[str], shape: tuple[int, ...], chunking: Chunking, dtype: str
) -> dict[str, Any]:
    blosc = {"cname": "lz4", "clevel": 5, "shuffle": "shuffle", "blocksize": 0}
    return {
        "zarr_format": 3,
        "node_type": "array",
        "shape": list(shape),
        "data_type": dtype,
        "chunk_grid": {"name": "regular", "configuration": {"chunk_shape": list(chunking.shape)}},
        "chunk_key_encoding": {
            "name": "default",
            "configuration": {"separator": chunking.separator},
        },
        "fill_value": "NaN" if dtype == "float64" else 0,
        "codecs": [
            {"name": "bytes", "configuration": {"endian": "little"}},
            {"name": "blosc", "configuration": blosc | {"typesize": np.dtype(dtype).itemsize}},
            {"name": "crc32c"},
        ],
        "dimension_names": dims,
        "attributes": {},
    }


def chunk_shape(outer: tuple[int, ...], swept: tuple[int, ...], cell_bytes: int) -> tuple[int, ...]:
    """Up to 1 MiB, from sizes alone. `outer` is (scenarios, replications) or (scenarios,)."""
    lengths = (*outer, *swept)
    chunks = [1] * len(lengths)
    room = max(CHUNK_BYTES // cell_bytes, 1)
    for axis in reversed(range(len(lengths))):
        most = max(room // math.prod(chunks), 1)
        # Equal parts, so that little of the last chunk along the axis is padding.
        chunks[axis] = math.ceil(lengths[axis] / math.ceil(lengths[axis] / most))
    return tuple(chunks)
