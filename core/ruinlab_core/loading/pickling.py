"""Pickles an object from a notebook or a script, with the user's code that it needs."""

import io
import sys
from collections.abc import Iterator
from contextlib import ExitStack, suppress
from functools import _lru_cache_wrapper, cached_property, lru_cache
from pathlib import Path
from types import ModuleType
from typing import Any

import cloudpickle


def pickled(target: Any) -> bytes:
    """Modules beside the notebook go as they are in memory: a worker's copy may be newer or absent.

    If one of them holds something that cannot be pickled, workers import them for themselves.
    """
    with suppress(Exception), ExitStack() as stack:
        for module in _neighbours():
            cloudpickle.register_pickle_by_value(module)
            stack.callback(cloudpickle.unregister_pickle_by_value, module)
        return _dumps(target)
    return _dumps(target)


def _dumps(target: Any) -> bytes:
    stream = io.BytesIO()
    _Pickler(stream).dump(target)
    return stream.getvalue()


class _Pickler(cloudpickle.Pickler):  # type: ignore[misc]
    """Also takes the caches of `functools`, which cloudpickle cannot send by value."""

    def reducer_override(self, value: Any) -> Any:
        if isinstance(value, _lru_cache_wrapper) and value.__module__ in _by_value():
            return _cached, (value.__wrapped__, dict(value.cache_parameters()))
        if type(value) is cached_property:
            return cached_property, (value.func,), {"attrname": value.attrname}
        return super().reducer_override(value)


def _cached(function: Any, options: dict[str, Any]) -> Any:
    return lru_cache(**options)(function)


def _by_value() -> set[str]:
    return {"__main__", *cloudpickle.list_registry_pickle_by_value()}


def _neighbours() -> Iterator[ModuleType]:
    """The single-file modules that were imported from the current folder or the script's."""
    script = getattr(sys.modules["__main__"], "__file__", "notebook")
    folders = {Path.cwd(), Path(script).absolute().parent}
    chosen = _by_value()
    for name, module in list(sys.modules.items()):
        file = vars(module).get("__file__") if type(module) is ModuleType else None
        is_single = file and file.endswith(f"{name}.py") and name not in chosen
        if is_single and Path(str(file)).parent in folders:
            yield module
