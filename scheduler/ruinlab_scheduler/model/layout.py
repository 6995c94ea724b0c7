"""The shapes of an entry's outputs, which every call must keep to."""

import math
from dataclasses import dataclass, field
from typing import Any, Self

import numpy as np

from ruinlab_core.calling.elements import by_name
from ruinlab_core.errors import ContractError

from .nans import ABSENT


class LayoutError(ContractError):
    """An output's shape or coordinates differ between two calls of an entry."""

    @classmethod
    def of(cls, label: str, what: str) -> Self:
        return cls(
            f"in estimators.{label}, {what} changed between calls. In a study they must be the "
            "same in every call: give the grid, split the entry with `only` or by value, or "
            "store a score and leave this out of `outputs`."
        )


@dataclass
class Layout:
    outputs: dict[str, list[str]] = field(default_factory=dict)
    """The dimensions of each output."""
    sizes: dict[str, int] = field(default_factory=dict)
    coordinates: dict[str, list[Any]] = field(default_factory=dict)
    named: dict[str, list[int]] = field(default_factory=dict)
    """For each dimension whose elements go by name, the earliest position that each has had.

    Calls may have different elements. They are ordered by that position, and then by name.
    """

    def shape(self, output: str) -> tuple[int, ...]:
        return tuple(self.sizes[dim] for dim in self.outputs[output])

    def elements(self, output: str) -> list[Any] | None:
        """The names of an output's elements, if they go by name."""
        return next((self.coordinates[d] for d in self.outputs[output] if d in self.named), None)

    @property
    def cell_bytes(self) -> int:
        return 8 * sum(math.prod(self.shape(output)) for output in self.outputs)

    def merge(self, other: "Layout", label: str) -> list[str]:
        """Adds what another call has shown, and returns the outputs that are new."""
        growing = self.named.keys() & other.named.keys()
        for dim in self.sizes.keys() & other.sizes.keys() - growing:
            if dim in self.named | other.named and not self._are_positions(dim, other):
                raise LayoutError.of(label, f"whether the elements of {dim!r} have names")
        for what, mine, theirs in (
            ("dimensions", self.outputs, other.outputs),
            ("length", self.sizes, other.sizes),
            ("values", self.coordinates, other.coordinates),
        ):
            for name in mine.keys() & theirs.keys() - growing:
                if mine[name] != theirs[name]:
                    raise LayoutError.of(label, f"the {what} of {name!r}")
        new = [output for output in other.outputs if output not in self.outputs]
        self.outputs |= other.outputs
        for dim in growing:
            self._add_elements(dim, other)
        self.sizes = other.sizes | self.sizes
        self.coordinates = other.coordinates | self.coordinates
        self.named = other.named | self.named
        return new

    def arranged(self, output: str, values: np.ndarray, own: "Layout") -> np.ndarray:
        """Values that follow another layout, with their named elements in this one's order."""
        for dim in self.named.keys() & own.named.keys() & {*self.outputs.get(output, ())}:
            return by_name(values, own.coordinates[dim], self.coordinates[dim], float(ABSENT))
        return values

    def _are_positions(self, dim: str, other: "Layout") -> bool:
        """Whether the names that one of the two layouts has are 0, 1, 2 and so on."""
        names = (self.coordinates | other.coordinates)[dim]
        return names == list(range(len(names)))

    def _add_elements(self, dim: str, other: "Layout") -> None:
        earliest = dict(zip(self.coordinates[dim], self.named[dim], strict=True))
        for name, position in zip(other.coordinates[dim], other.named[dim], strict=True):
            earliest[name] = min(position, earliest.get(name, position))
        names = sorted(earliest, key=lambda name: (earliest[name], str(name)))
        self.coordinates[dim], self.sizes[dim] = names, len(names)
        self.named[dim] = [earliest[name] for name in names]
