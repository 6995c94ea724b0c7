"""Random streams. Each depends on its key and the replication, and on nothing else."""

import ctypes
from typing import Any

import numpy as np
from numpy.random import Generator, Philox, SeedSequence
from numpy.random.bit_generator import ISpawnableSeedSequence

from ..values.canonical import digest


def stream_key(seed: int, scenario: str, purpose: str) -> int:
    """A 128-bit key for one purpose in the scenario with that ID."""
    return int.from_bytes(digest([seed, scenario, purpose], size=16), "little")


def estimator_stream(key: int, replication: int) -> Generator:
    return Generator(Philox(SeedSequence(key, spawn_key=(replication,))))


class DrawStream(ISpawnableSeedSequence):
    """The simulator's stream: one Philox generator, moved to each replication's own counter.

    Moving it costs a tenth of making a new one. The stream is also the generator's seed
    sequence, so that `rng.spawn` and SciPy's `qmc` follow the replication too.
    """

    def __init__(self, key: int) -> None:
        self._key = key
        self._words = [key % 2**64, key >> 64]
        self._counter = [0, 0, 0, 0]
        self._spawner: SeedSequence | None = None
        self._state: Any = {
            "bit_generator": "Philox",
            "state": {"counter": self._counter, "key": self._words},
            "buffer": [0, 0, 0, 0],
            "buffer_pos": 4,
            "has_uint32": 0,
            "uinteger": 0,
        }
        self._philox = Philox(self)  # type: ignore[arg-type]
        self._generator = Generator(self._philox)

    def at(self, replication: int) -> Generator:
        self._counter[3] = replication
        self._spawner = None
        self._philox.state = self._state
        return self._generator

    def raw_state(self) -> tuple[np.ndarray, np.ndarray]:
        """Views of NumPy's C struct: Philox's counter, and the struct as 32-bit words.

        Word 4 is the position in its buffer, and word 14 says whether half a draw is left over.
        """
        address = self._philox.ctypes.state_address
        counter = ctypes.c_void_p.from_address(address).value or 0
        return (
            np.ctypeslib.as_array((ctypes.c_uint64 * 4).from_address(counter)),
            np.ctypeslib.as_array((ctypes.c_int32 * 16).from_address(address)),
        )

    def generate_state(self, n_words: int, dtype: Any = np.uint32) -> np.ndarray:
        return SeedSequence(self._key, spawn_key=(self._counter[3],)).generate_state(n_words, dtype)

    def spawn(self, n_children: int) -> Any:
        if self._spawner is None:
            self._spawner = SeedSequence(self._key, spawn_key=(self._counter[3],))
        return self._spawner.spawn(n_children)
