"""The top-level statements of R code, and those of them that a function depends on."""

from collections.abc import Sequence
from typing import NamedTuple, Self

import numpy as np

from ..loading.definitions import hashed


class Statement(NamedTuple):
    name: str
    """The name that it assigns to, if any."""
    is_function: bool
    text: str
    """It does not depend on comments, quotes or layout."""
    mentions: tuple[str, ...]
    """Its names and strings."""
    needs: tuple[str, ...]
    """The packages that it uses."""
    asks: tuple[str, ...]
    """The packages that it may do without, since it calls `require` or `requireNamespace`."""
    sources: tuple[str, ...]
    method_of: tuple[str, ...]
    """For a function named like `summary.fit`, the generic function and the class."""
    computes_names: bool
    """Whether it may reach any name, as `get(paste0("fit_", kind))` does."""

    @classmethod
    def read(cls, described: Sequence[tuple[str, ...] | np.ndarray]) -> Self:
        """From what `described_statement` in scripts/statements.R gives."""
        (name,), (is_function,), (text,), *lists, (computes_names,) = described
        return cls._make([name, bool(is_function), text, *lists, bool(computes_names)])


def reached(statements: Sequence[Statement], name: str) -> list[int]:
    """The positions of the statements that define a name, and of all that those reach by name."""
    names = {name, ""}  # a statement that assigns to no name, such as options(...), may do anything
    found: list[int] = []
    while new := [
        position
        for position, each in enumerate(statements)
        if position not in found and (each.name in names or names & {*each.method_of})
    ]:
        found += new
        if any(statements[position].computes_names for position in new):
            return list(range(len(statements)))
        names.update(*(statements[position].mentions for position in new))
    return sorted(found)


def fingerprint(statements: Sequence[Statement]) -> str:
    """Moving a function that is defined once changes nothing, but moving another statement may."""
    names = [each.name for each in statements]
    movable = {each.text for each in statements if each.is_function and names.count(each.name) == 1}
    return hashed([*sorted(movable), *(s.text for s in statements if s.text not in movable)])
