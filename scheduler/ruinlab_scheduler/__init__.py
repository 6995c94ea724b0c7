"""From a study file to a store, and from a store to labelled results.

The app uses only the names below. None of them is public.
"""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from .executors import Place as Place
    from .executors import usable_cores as usable_cores
    from .model.errors import RunError as RunError
    from .run.driver import Observer as Observer
    from .run.driver import Options as Options
    from .run.driver import run_study as run_study
    from .run.forecast import forecast as forecast
    from .study import read_study as read_study

# Each is imported on first use: a command loads only the layers that it needs, and a worker's
# child must set itself up before NumPy is loaded.
_HOMES = {
    "Observer": "run.driver",
    "Options": "run.driver",
    "Place": "executors",
    "RunError": "model.errors",
    "forecast": "run.forecast",
    "read_study": "study",
    "run_study": "run.driver",
    "usable_cores": "executors",
}


def __getattr__(name: str) -> object:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f".{_HOMES[name]}", __name__), name)
