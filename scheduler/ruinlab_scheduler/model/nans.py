"""The NaNs of a store, which are told apart by their bits.

NumPy's own NaN is the fill value: under a cell that is done it means that the chunk is older than
the status.
"""

import numpy as np
from numpy.typing import NDArray

_UNWRITTEN_BITS = 0x7FF8_0000_0000_0000

NO_VALUE = np.uint64(_UNWRITTEN_BITS + 1).view(np.float64)
"""The call gave NaN, left this output out, or failed."""
ABSENT = np.uint64(_UNWRITTEN_BITS + 2).view(np.float64)
"""The call's output has no element of this name."""


def is_absent(values: NDArray[np.float64]) -> NDArray[np.bool_]:
    return np.asarray(values.view(np.uint64) == ABSENT.view(np.uint64))


def is_unwritten(values: NDArray[np.float64]) -> NDArray[np.bool_]:
    return np.asarray(values.view(np.uint64) == np.uint64(_UNWRITTEN_BITS))
