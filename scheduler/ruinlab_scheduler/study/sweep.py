"""An estimator's swept values, grouped into calls and resolved for each scenario."""

import itertools
from collections import ChainMap
from collections.abc import Mapping
from typing import Any

import numpy as np

from ruinlab_core.calling.scenarios import Scenario
from ruinlab_core.errors import InputError
from ruinlab_core.values.canonical import canonical, canonical_json
from ruinlab_core.values.parameters import Parameters

from .design import CASE, Choice, Choices, Design

_CACHED_CONTEXTS = 64


class Sweep:
    """A cell is one combination of swept values, numbered with the last axis fastest."""

    axes: dict[str, list[Any]]
    _design: Design

    def __init__(
        self,
        design: Design,
        parameters: Parameters,
        vectorised: str | None,
        before: "Sweep | None" = None,
    ) -> None:
        """`before` is a step's sweep. Its axes come first, and its names set no parameter here."""
        self._inherited = (
            {name for axis in before.axes for name in before._design.names_on(axis)}
            if before
            else set()
        )
        if before:
            own = {name for name, _ in design.choices()}
            for name in sorted((own & self._inherited) | (design.axes.keys() & before.axes.keys())):
                raise InputError(
                    f"{name} is also swept by a step that this comes after. Rename one."
                )
            design = Design(design.fixed, before._design.axes | design.axes)
        self._design, self._parameters, self._vectorised = design, parameters, vectorised
        self._points = list(itertools.product(*design.axes.values()))
        self.axes = {name: _axis_values(name, points) for name, points in design.axes.items()}
        """The values along each axis, as plain data."""
        self.shared_axes = [
            axis
            for axis in self.axes
            if self.fed_by(axis) == {vectorised} and not design.names_on(axis) & self._inherited
        ]
        """The axes that move nothing but the `Vectorised` parameter."""
        self.calls = self._grouped()
        """The cells of each call."""
        self.names = sorted({name for _, each in design.choices() for name in each.given.names})
        self._resolved: dict[str, list[dict[str, Any]]] = {}

    @property
    def size(self) -> int:
        return len(self._points)

    @property
    def fixed(self) -> dict[str, Any]:
        """What is given under `with`, as plain data. A formula of the scenario stays text."""
        return {name: _plain(choice)[0] for name, choice in self._design.fixed.items()}

    @property
    def defaults(self) -> dict[str, Any]:
        swept = {
            name for axis in self.axes if axis != CASE for name in self._design.names_on(axis)
        } - self._inherited
        return {
            name: canonical(parameter.default)
            for name, parameter in self._parameters.items()
            if not (parameter.required or name in swept or name in self._design.fixed)
        }

    def fed_by(self, axis: str) -> set[str]:
        """The parameters that change along an axis."""
        names = self._design.names_on(axis)
        users = {name for name, each in self._design.fixed.items() if each.given.names & names}
        return (names & set(self._parameters) - self._inherited) | users

    def context(self, scenario: Scenario) -> str:
        """Equal for two scenarios in which every formula has the same value."""
        available = scenario.names if self.names else {}
        return canonical_json({name: available[name] for name in self.names if name in available})

    def parameters(self, scenario: Scenario) -> list[dict[str, Any]]:
        """The estimator's parameters in each call."""
        context = self.context(scenario)
        if context not in self._resolved:
            if len(self._resolved) >= _CACHED_CONTEXTS:
                del self._resolved[next(iter(self._resolved))]
            names = scenario.names
            self._resolved[context] = [self._of_call(cells, names) for cells in self.calls]
        return self._resolved[context]

    def _grouped(self) -> list[list[int]]:
        shared = [axis in self.shared_axes for axis in self.axes]
        positions = itertools.product(*(range(len(values)) for values in self.axes.values()))
        calls: dict[Any, list[int]] = {}
        for cell, (position, points) in enumerate(zip(positions, self._points, strict=True)):
            alone = not all(map(_is_numeric, itertools.compress(points, shared)))
            looped = tuple(
                i for i, is_shared in zip(position, shared, strict=True) if not is_shared
            )
            calls.setdefault(cell if alone else looped, []).append(cell)
        return list(calls.values())

    def _of_call(self, cells: list[int], names: Mapping[str, Any]) -> dict[str, Any]:
        chosen = self._design.fixed | self._swept_at(cells[0])
        values = {
            name: self._value(name, cells[0], names)
            for name in chosen
            if name in self._parameters and name not in self._inherited
        }
        if len(cells) > 1:
            assert self._vectorised is not None
            shared = np.array([self._value(self._vectorised, cell, names) for cell in cells])
            if shared.dtype.kind not in "iuf":
                raise InputError(f"the formulas for {self._vectorised} must give numbers.")
            shared.setflags(write=False)
            values[self._vectorised] = shared
        return values | self._parameters.defaults_beside(values)

    def _swept_at(self, cell: int) -> Choices:
        return {name: choice for point in self._points[cell] for name, choice in point.items()}

    def _value(self, name: str, cell: int, names: Mapping[str, Any]) -> Any:
        swept = self._swept_at(cell)
        if name in swept and name not in self._inherited:
            return swept[name].resolve(names)
        if name not in self._design.fixed:
            return self._parameters[name].default
        values = {key: choice.resolve(names) for key, choice in swept.items()}
        return self._design.fixed[name].resolve(ChainMap(values, names))  # type: ignore[arg-type]


def _plain(choice: Choice) -> tuple[Any, bool]:
    """A value as plain data, and whether it is a constant."""
    try:
        value, constant = choice.given.resolve({}), True
    except InputError:
        written = choice.given.written
        value, constant = "".join(written.split()) if isinstance(written, str) else written, False
    with choice.document.at(*choice.place):
        return canonical(value), constant


def _is_numeric(point: Choices) -> bool:
    plain = map(_plain, point.values())
    return all(type(value) in (int, float) or not constant for value, constant in plain)


def _axis_values(axis: str, points: list[Choices]) -> list[Any]:
    values, seen = [], set()
    for point in points:
        plain = {name: _plain(choice)[0] for name, choice in point.items()}
        values.append(plain[axis] if list(plain) == [axis] else plain)
        if canonical_json(values[-1]) in seen:
            message = f"{axis} has the value {values[-1]} twice. Keep one."
            for choice in point.values():
                raise choice.document.error(choice.place, message)
            raise InputError(message)
        seen.add(canonical_json(values[-1]))
    return values
