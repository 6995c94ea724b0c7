"""The first code that a worker runs. It travels as text and uses only the standard library.

A task that a worker cannot unpickle shuts the worker down, and another Python's bytecode crashes
it. So this runs anywhere, and answers with a complaint if the supervisor cannot be called.
"""

from __future__ import annotations

import importlib
import inspect
import socket
import sys
from collections.abc import Callable
from functools import lru_cache, partial


def python_version() -> str:
    return f"{sys.version_info.major}.{sys.version_info.minor}"


def enter(python: str, name: str, arguments: tuple[object, ...]) -> object:
    worker = f"the worker on {socket.gethostname()}"
    if python_version() != python:
        return f"{worker} has Python {python_version()}, not {python}. Install the same version."
    try:
        function = getattr(importlib.import_module("ruinlab_scheduler.worker.supervisor"), name)
    except Exception as error:
        return (
            f"{worker} cannot import ruinlab ({type(error).__name__}: {error}). "
            "Install the driver's version there."
        )
    return function(*arguments)


def portable_call(name: str, *arguments: object) -> Callable[[], object]:
    """A call of a supervisor's function through `enter`, which any Python can unpickle."""
    names = {"source": _source(), "given": (python_version(), name, arguments)}
    return partial(eval, "(lambda new: exec(source, new) or new['enter'](*given))({})", names)


@lru_cache(maxsize=1)
def _source() -> str:
    return inspect.getsource(sys.modules[__name__])
