"""The two kinds of component."""

from collections.abc import Mapping
from typing import Any, Protocol

from numpy.random import Generator


class Simulator(Protocol):
    """A frozen dataclass whose fields are its parameters.

    Each method `true_<output>` gives a true value. Its arguments, if it has any, receive the
    estimator's parameters of the same names.
    """

    def draw(self, rng: Generator) -> Mapping[str, Any]:
        """One sample, as named columns, using no randomness but `rng`."""


class Estimator(Protocol):
    """A function: columns of the sample before `*`, parameters after it."""

    def __call__(self, *columns: Any, **parameters: Any) -> Any:
        """The outputs, as a dict or a named tuple of numbers and arrays."""
