"""The shapes of an entry's outputs, which every call must keep to."""

import math
from dataclasses import dataclass, field
from typing import Any, Self

from ruinlab_core.errors import ContractError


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

    def shape(self, output: str) -> tuple[int, ...]:
        return tuple(self.sizes[dim] for dim in self.outputs[output])

    @property
    def cell_bytes(self) -> int:
        return 8 * sum(math.prod(self.shape(output)) for output in self.outputs)

    def merge(self, other: "Layout", label: str) -> list[str]:
        """Adds what another call has shown, and returns the outputs that are new."""
        for what, mine, theirs in (
            ("dimensions", self.outputs, other.outputs),
            ("length", self.sizes, other.sizes),
            ("values", self.coordinates, other.coordinates),
        ):
            for name in mine.keys() & theirs.keys():
                if mine[name] != theirs[name]:
                    raise LayoutError.of(label, f"the {what} of {name!r}")
        new = [output for output in other.outputs if output not in self.outputs]
        self.outputs |= other.outputs
        self.sizes |= other.sizes
        self.coordinates |= other.coordinates
        return new
