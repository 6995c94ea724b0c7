"""What the stored bits depend on besides the study, and where this machine keeps its caches."""

import os
import platform
from functools import cache
from importlib.metadata import version
from pathlib import Path

from numpy.lib.introspect import opt_func_info


@cache
def versions() -> dict[str, str]:
    return {name: version(name) for name in ("ruinlab", "numpy", "scipy", "numba")}


@cache
def cpu_level() -> str:
    """The instruction set that NumPy uses here, which decides the last digit of `exp`."""
    targets = opt_func_info("^exp$", "float64").get("exp", {})
    return " ".join([platform.machine(), *sorted({each["current"] for each in targets.values()})])


def cache_folder(*parts: str) -> Path | None:
    """A folder in the user's cache, or None where that cannot be written."""
    try:
        base = os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache"
        folder = Path(base, "ruinlab", *parts)
        folder.mkdir(parents=True, exist_ok=True)
    except (OSError, RuntimeError):
        return None
    return folder if os.access(folder, os.W_OK) else None
