"""Cached numba kernels.

numba's own cache watches only a kernel's file, and so can return old code's results in silence.
Here the cache folder is named after everything that the machine code depends on.
"""

import sys
from collections.abc import Callable
from functools import cached_property, update_wrapper
from pathlib import Path
from typing import TYPE_CHECKING, Any, Generic, ParamSpec, TypeVar
from weakref import WeakKeyDictionary

from .loading.fingerprints import of_compiled
from .loading.imports import imported_sources, read_source
from .machine import cache_folder, versions
from .values.canonical import digest

if TYPE_CHECKING:
    from numba.core.dispatcher import Dispatcher

    _Dispatcher = Dispatcher[Callable[..., object]]

_Arguments = ParamSpec("_Arguments")
_Result = TypeVar("_Result")

# No fastmath: it changes results with the CPU, and makes isnan(nan) false.
_OPTIONS = {"nogil": True, "error_model": "numpy"}

_from_notebooks: WeakKeyDictionary["Kernel[..., Any]", str] = WeakKeyDictionary()
"""The compiled kernels of notebooks and scripts, with the fingerprint of what was compiled."""


def kernel(function: Callable[_Arguments, _Result]) -> Callable[_Arguments, _Result]:
    """Compiles a function with numba on its first call, and caches the machine code on disk.

    Kernels may call each other. Division by zero gives infinity or NaN, as in NumPy.
    """
    return Kernel(function)


def forget_outdated() -> None:
    """Has a kernel compile again if a cell has redefined a constant or a kernel that it uses."""
    for compiled, fingerprint in list(_from_notebooks.items()):
        if of_compiled(compiled) != fingerprint:
            del _from_notebooks[compiled], compiled._dispatcher


class Kernel(Generic[_Arguments, _Result]):
    """Stands in for numba's dispatcher, so that importing a plugin does not import numba."""

    def __init__(self, function: Callable[_Arguments, _Result]) -> None:
        update_wrapper(self, function)
        self.py_func = function
        # Read now: a file edited before the first call must not name the old code's cache.
        self._sources = _sources_behind(function)

    def __call__(self, *args: _Arguments.args, **kwargs: _Arguments.kwargs) -> _Result:
        result: _Result = self._dispatcher(*args, **kwargs)
        return result

    def __reduce__(self) -> tuple[object, ...]:
        return Kernel, (self.py_func,)

    @property
    def _numba_type_(self) -> object:
        """How numba sees this object when another kernel calls it."""
        return self._dispatcher._numba_type_  # type: ignore[attr-defined]

    @cached_property
    def _dispatcher(self) -> "_Dispatcher":
        import numba

        dispatcher: _Dispatcher = numba.njit(**_OPTIONS)(self.py_func)
        if self._sources is None:
            _from_notebooks[self] = of_compiled(self)
        elif not numba.config.DISABLE_JIT:
            # The files may have been edited since their import, and constants read from data.
            _cache_safely(dispatcher, self._sources + of_compiled(self))
        return dispatcher


def _sources_behind(function: Callable[..., object]) -> str | None:
    """A hash of the module's file and those it imports; None for a notebook or a script."""
    namespace = function.__globals__
    if "__kernel_sources__" not in namespace:
        path = Path(namespace.get("__file__") or "")
        if namespace.get("__spec__") is None or path.suffix != ".py" or not path.is_file():
            return None
        texts = [read_source(path), *sorted(imported_sources(path).values())]
        namespace["__kernel_sources__"] = digest([namespace["__name__"], texts]).hex()
    return str(namespace["__kernel_sources__"])


def _cache_safely(dispatcher: "_Dispatcher", sources: str) -> None:
    import numba
    from llvmlite import binding

    from .kernel_cache import cache_in

    cpu = binding.get_host_cpu_name(), numba.config.CPU_NAME, numba.config.CPU_FEATURES
    key = [sources, versions(), sys.version, cpu, _OPTIONS, numba.config.BOUNDSCHECK]
    if folder := cache_folder("kernels", digest(key).hex()):
        cache_in(folder, dispatcher)
