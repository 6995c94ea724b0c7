"""A variable that xarray reads only as its parts are used.

xarray's guide for backends prescribes `xarray.core.indexing`, which is not public. This is the
only module that uses it.
"""

import threading
from collections.abc import Callable

import numpy as np
import xarray as xr
from numpy.typing import NDArray
from xarray.backends import BackendArray
from xarray.core import indexing

Key = tuple[int | slice | NDArray[np.intp], ...]
Select = Callable[[Key], NDArray[np.generic]]

# Dask reads from several threads, and the chunks' cache is not made for that.
_reading = threading.Lock()


def lazy_variable(sizes: dict[str, int], dtype: np.dtype, select: Select) -> xr.Variable:
    """`select` takes an index for each dimension, and applies each on its own."""
    array = _Array(tuple(sizes.values()), dtype, select)
    return xr.Variable(tuple(sizes), indexing.LazilyIndexedArray(array))


class _Array(BackendArray):
    def __init__(self, shape: tuple[int, ...], dtype: np.dtype, select: Select) -> None:
        self.shape, self.dtype, self._select = shape, dtype, select

    def __getitem__(self, key: indexing.ExplicitIndexer) -> object:
        support = indexing.IndexingSupport.OUTER
        with _reading:
            return indexing.explicit_indexing_adapter(key, self.shape, support, self._select)
