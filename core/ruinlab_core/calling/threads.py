"""One thread for linear algebra, since a sum's last bits depend on how it is shared out."""

import sys
from contextlib import AbstractContextManager
from functools import lru_cache
from typing import Any

THREAD_VARIABLES = (
    "OMP_NUM_THREADS",
    "OPENBLAS_NUM_THREADS",
    "MKL_NUM_THREADS",
    "VECLIB_MAXIMUM_THREADS",
    "NUMBA_NUM_THREADS",
)


def single_threaded() -> AbstractContextManager[object]:
    """Limits the libraries that are loaded in this process, for the length of a `with`."""
    limit: AbstractContextManager[object] = _controller(len(sys.modules)).limit(limits=1)
    return limit


def on_one_thread() -> AbstractContextManager[object]:
    """Gives this process the limits that a worker's child is started with."""
    # SciPy brings a second BLAS, which must be loaded before its threads can be limited.
    import scipy.linalg  # noqa: F401

    return single_threaded()


@lru_cache(maxsize=1)
def _controller(modules_loaded: int) -> Any:
    """Searching for libraries takes milliseconds, so it is repeated only after an import."""
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController()
