"""What a simulator, an estimator or a plugin is written with.

Only the names listed here are public. The submodules serve ruinlab itself and may change.
"""

from .annotations import (
    Along,
    Auto,
    Floats,
    NonNegativeFloat,
    NonNegativeInt,
    PerObservation,
    PositiveFloat,
    PositiveInt,
    Probability,
    Vectorised,
)
from .batching import batched
from .checks import check
from .columns import finite_column, finite_grid
from .errors import InputError
from .estimates import critical_value, shaped_like
from .hooks import hookimpl
from .interfaces import Estimator, Simulator
from .kernels import kernel
from .laws import Law
from .revisions import revision

__all__ = [
    "Along",
    "Auto",
    "Estimator",
    "Floats",
    "InputError",
    "Law",
    "NonNegativeFloat",
    "NonNegativeInt",
    "PerObservation",
    "PositiveFloat",
    "PositiveInt",
    "Probability",
    "Simulator",
    "Vectorised",
    "batched",
    "check",
    "critical_value",
    "finite_column",
    "finite_grid",
    "hookimpl",
    "kernel",
    "revision",
    "shaped_like",
]
