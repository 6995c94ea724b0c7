"""Scores: further outputs, worked out from a call's outputs, the sample and the true values."""

import inspect
import re
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Self

import numpy as np

from ..errors import ContractError, InputError, advice
from ..loading.components import Component, find_component
from ..values.formulas import CONSTANTS, Formula
from .calls import Call, Outputs, as_numbers, index_dims
from .elements import matched
from .samples import Sample, original
from .scenarios import Scenario

_FUNCTION_NAME = re.compile(r"[A-Za-z_][\w-]*\.[A-Za-z_]\w*|.+\.py(:\w+)?")


@dataclass(frozen=True)
class Score:
    name: str
    rule: Formula | Component
    needs: tuple[str, ...]
    optional: frozenset[str]

    @classmethod
    def read(cls, name: str, written: Any, folder: Path) -> Self:
        """A score from a formula, a function's name or a function."""
        if isinstance(written, str) and not _FUNCTION_NAME.fullmatch(written):
            formula = Formula(written)
            return cls(name, formula, tuple(sorted(formula.names)), frozenset(CONSTANTS))
        return cls.of_function(name, find_component("score", written, folder))

    @classmethod
    def of_function(cls, name: str, function: Component) -> Self:
        try:
            every = inspect.signature(function.target).parameters.values()
        except (TypeError, ValueError):
            raise InputError(f"{function.name} is no score. Call it from a function.") from None
        arguments = {a.name: a for a in every if a.kind not in (a.VAR_POSITIONAL, a.VAR_KEYWORD)}
        optional = {key for key, each in arguments.items() if each.default is not each.empty}
        return cls(name, function, tuple(arguments), frozenset(optional))

    def of(self, call: Call, outputs: Outputs, sample: Sample, scenario: Scenario) -> Any:
        """The score of a call with one value, or None if it needs something meaningless here."""
        # A column comes before the coordinate of a dimension that shares its name.
        estimates = {k: v for k, v in outputs.items() if k not in call.dims or k not in sample}
        known = {**scenario.parameters, **call.parameters, **sample, **estimates}
        values = {}
        for name in self.needs:
            output = name.removeprefix("true_")
            names = call.element_names(output, outputs) if call.named and name != output else None
            if name in known:
                values[name] = (
                    matched(original(sample, name), names, name) if names else known[name]
                )
            elif name != output and output in scenario.truths:
                truth = scenario.truth(output, truth_arguments(call, outputs))
                values[name] = matched(truth, names, name)
            elif name in call.signature.outputs and name not in self.optional:
                return None
            elif name not in self.optional:
                choices = [*known, *(f"true_{truth}" for truth in scenario.truths)]
                raise ContractError(
                    f"the score {self.name!r} uses {name!r}, which is no output, column or "
                    f"true value. {advice(name, choices)}"
                )
        if any(value is None for name, value in values.items() if name not in known):
            return None
        if isinstance(self.rule, Formula):
            result = _unknown_where_missing(self.rule.apply(values), values, outputs)
        else:
            result = self.rule.target(**values)
        return None if result is None else as_numbers(result, f"the score {self.name!r}")

    def constants(
        self, call: Call, outputs: Outputs, sample: Sample, scenario: Scenario
    ) -> dict[str, Any] | None:
        """What a formula needs besides single-number outputs, if it can be applied to many at once.

        That holds where all else that it uses is one number that no replication changes.
        """
        if not (isinstance(self.rule, Formula) and self.rule.is_elementwise):
            return None
        values, varying = {}, {call.signature.vectorised, *call.dims}
        for name in self.needs:
            output = name.removeprefix("true_")
            if name in outputs:
                if call.dims_of(name, outputs[name]):
                    return None
            elif name in sample or name in call.signature.outputs:
                return None
            elif name in call.parameters or name in scenario.parameters:
                values[name] = call.parameters.get(name, scenario.parameters.get(name))
            elif name != output and output in scenario.truths:
                if varying & {each.name for each in scenario.truths[output]}:
                    return None
                values[name] = scenario.truth(output, call.parameters)
            elif name not in self.optional:
                return None
        others = [v for name, v in values.items() if name != call.signature.vectorised]
        return values if all(isinstance(v, int | float | str | np.number) for v in others) else None

    def of_many(self, estimates: Outputs, constants: dict[str, Any]) -> Any:
        """The formula on arrays of one shape, each holding an output of many calls."""
        assert isinstance(self.rule, Formula)
        return _unknown_where_missing(self.rule.apply(estimates | constants), estimates, estimates)

    def dims(self, call: Call, outputs: Outputs, value: Any) -> tuple[str, ...]:
        """An array takes the dimensions of an output of its shape that it was made from."""
        for name in self.needs:
            if name in outputs and np.shape(outputs[name]) == value.shape:
                return call.dims_of(name, outputs[name])
        return index_dims(self.name, value.ndim)


def truth_arguments(call: Call, outputs: Outputs) -> Mapping[str, Any]:
    """What a `true_` method may take: the parameters, and coordinates as they were used."""
    return {**call.parameters, **{dim: outputs[dim] for dim in call.dims if dim in outputs}}


def _unknown_where_missing(result: Any, values: Mapping[str, Any], outputs: Outputs) -> Any:
    """A comparison with a missing estimate is a failure, and must not count as "no"."""
    for name in values:
        if name in outputs and np.asarray(outputs[name]).dtype.kind == "f":
            missing = np.isnan(outputs[name])
            if not missing.any():
                continue
            alike = missing.shape == np.shape(result)
            result = np.where(missing if alike else missing.all(), np.nan, result)
    return result
