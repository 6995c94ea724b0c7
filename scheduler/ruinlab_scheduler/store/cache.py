"""The chunks of a store that were used last, within one limit for all of its arrays."""

import threading
from collections import OrderedDict
from collections.abc import Callable, Hashable

import numpy as np

_MOST_BYTES = 32 * 2**20
_ABSENT_BYTES = 1000

Chunk = np.ndarray | None


class ChunkCache:
    def __init__(self) -> None:
        self._chunks: OrderedDict[Hashable, Chunk] = OrderedDict()
        self._bytes = 0
        self._lock = threading.Lock()

    def __reduce__(self) -> tuple[object, ...]:
        return ChunkCache, ()

    def get(self, key: Hashable, read: Callable[[], Chunk]) -> Chunk:
        with self._lock:
            if key in self._chunks:
                self._chunks.move_to_end(key)
                return self._chunks[key]
        self.put(key, chunk := read())
        return chunk

    def put(self, key: Hashable, chunk: Chunk) -> None:
        self.drop(key)
        with self._lock:
            self._chunks[key] = chunk
            self._bytes += _size(chunk)
            while self._bytes > _MOST_BYTES and len(self._chunks) > 2:
                self._bytes -= _size(self._chunks.popitem(last=False)[1])

    def drop(self, key: Hashable) -> None:
        with self._lock:
            if key in self._chunks:
                self._bytes -= _size(self._chunks.pop(key))


def _size(chunk: Chunk) -> int:
    return _ABSENT_BYTES + (0 if chunk is None else chunk.nbytes)
