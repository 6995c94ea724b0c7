"""Monte Carlo studies of statistical estimators."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from ._fitting import fit
    from ._importing import from_frame
    from ._results import Results, load
    from ._running import run
    from ._simulating import simulate
    from ._solving import solve

__all__ = ["Results", "fit", "from_frame", "load", "run", "simulate", "solve"]

# Imported on first use, so that `ruinlab --help` loads no numerical library.
_HOMES = {
    "Results": "_results",
    "fit": "_fitting",
    "from_frame": "_importing",
    "load": "_results",
    "run": "_running",
    "simulate": "_simulating",
    "solve": "_solving",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'ruinlab' has no attribute {name!r}")
    globals()[name] = getattr(import_module(f".{_HOMES[name]}", __name__), name)
    return globals()[name]


def __dir__() -> list[str]:
    return __all__
