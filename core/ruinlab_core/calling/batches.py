"""Stacks samples into batches, and checks that a batched estimator treats each row apart."""

from collections.abc import Iterator

import numpy as np

from ..errors import ContractError
from .calls import Call
from .samples import Sample, read_only
from .streams import estimator_stream

SMALLEST, LARGEST = 16, 4096
_BATCH_BYTES = 2 * 2**20
_ROUNDING = 1e-7


def largest_batch(sample: Sample) -> int:
    """The power of two for which a batch of such samples takes up to 2 MiB."""
    size = sum(np.asarray(column).nbytes for column in sample.values())
    return min(1 << max((_BATCH_BYTES // max(size, 1)).bit_length() - 1, 0), LARGEST)


def batch_of(replication: int, largest: int) -> range:
    """Fixed batches double from 16 up to `largest`, so that a short study draws few in vain."""
    size = min(max(1 << max(replication.bit_length() - 1, 0), SMALLEST), largest)
    start = replication - replication % size
    return range(start, start + size)


def batches_over(replications: range, largest: int) -> Iterator[range]:
    start = replications.start
    while start < replications.stop:
        yield (batch := batch_of(start, largest))
        start = batch.stop


class Stack:
    """Copies samples into arrays with a leading axis, as long as they have the same form."""

    def __init__(self, size: int) -> None:
        self._size, self.count = size, 0
        self._forms: list[tuple[str, tuple[int, ...], np.dtype, np.ndarray]] = []

    def add(self, sample: Sample) -> bool:
        row = self.count
        if not row:
            first = {name: np.asarray(column) for name, column in sample.items()}
            self._forms = [
                (name, each.shape, each.dtype, np.empty((self._size, *each.shape), each.dtype))
                for name, each in first.items()
            ]
        if len(sample) != len(self._forms):
            return False
        for name, shape, dtype, rows in self._forms:
            if name not in sample:
                return False
            column = np.asarray(sample[name])
            if column.shape != shape or (column.dtype is not dtype and column.dtype != dtype):
                return False
            rows[row] = column
        self.count = row + 1
        return True

    @property
    def columns(self) -> Sample:
        return read_only({name: rows[: self.count] for name, _, _, rows in self._forms})


def check_batch(call: Call, samples: list[Sample], exactly: bool = False) -> None:
    """Raises a `ContractError` if a batch of these samples differs from single calls."""
    stack, name = Stack(len(samples)), call.estimator.name
    try:
        singly = [call(sample, lambda: estimator_stream(0, 0)) for sample in samples]
    except Exception:  # such a batch would be made in single calls
        return
    if call.signature.takes_rng or not all(map(stack.add, samples)):
        return
    cure = "Reduce along axis=-1 alone, so that replications do not mix."
    try:
        together = call.on_batch(stack.columns, len(samples), lambda: estimator_stream(0, 0))
    except ContractError:
        raise
    except Exception as error:
        raise ContractError(f"{name} is batched, but a batch raises {error!r}. {cure}") from None
    for index, alone in enumerate(singly):
        row = call.one_row(together, index)
        for output in alone.keys() & row.keys() - call.dims:
            one, other = np.asarray(alone[output]), np.asarray(row[output])
            scale = _ROUNDING * np.abs(one[np.isfinite(one)]).max(initial=0)
            if one.shape != other.shape or not np.allclose(one, other, _ROUNDING, scale, True):
                raise ContractError(
                    f"{name} gives another {output!r} in a batch than alone. {cure}"
                )
            if exactly and not np.array_equal(one, other, equal_nan=True):
                raise ContractError(
                    f"{name} gives other last digits of {output!r} in a batch. Remove exact=True."
                )
