"""A component's parameters, and values for them that may hold ranges and formulas."""

import inspect
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from ..annotations import SharesCalls, marks, single_value
from ..errors import InputError, advice
from .canonical import canonical_json
from .formulas import CONSTANTS, Formula
from .ranges import expand

REQUIRED = inspect.Parameter.empty


@dataclass(frozen=True)
class Parameter:
    name: str
    annotation: Any
    declared_default: Any = REQUIRED

    @property
    def required(self) -> bool:
        return self.declared_default is REQUIRED

    @cached_property
    def vectorised(self) -> bool:
        return any(mark is SharesCalls for mark in marks(self.annotation))

    @cached_property
    def default(self) -> Any:
        return None if self.declared_default is None else self.validate(self.declared_default)

    def is_default(self, value: object) -> bool:
        if self.required:
            return False
        if (
            type(value) in (int, float)
            and type(self.default) in (int, float)
            and value != self.default
        ):
            return False
        return value is self.default or canonical_json(value) == self._default_json

    @cached_property
    def _default_json(self) -> str:
        return canonical_json(self.default)

    @cached_property
    def validate(self) -> Callable[[Any], Any]:
        """Returns one value as the annotated type, or raises an `InputError`."""
        from .validation import validator  # pydantic stays off the workers

        annotation = single_value(self.annotation) if self.vectorised else self.annotation
        return validator(self.name, annotation)


class Given:
    """A value as the user gave it. Text that the parameter does not accept is a formula."""

    def __init__(self, parameter: Parameter, value: Any) -> None:
        self.parameter = parameter
        self.written = expand(value)
        self.names: frozenset[str] = frozenset()
        self._formulas: dict[str, Formula] = {}
        self._refusal: InputError | None = None
        texts = list(_texts(self.written))
        try:
            self._value = parameter.validate(self.written)
            if parameter.annotation is not Any:
                return
        except InputError as refusal:
            if not texts:
                raise
            self._refusal = refusal
        for text in texts:
            self._read_formula(text)
        self.names = self.names.union(*(each.names for each in self._formulas.values()))

    def resolve(self, values: Mapping[str, Any]) -> Any:
        """The validated value, with the formulas' names taken from `values`."""
        if not self._formulas and self._refusal is None:
            return self._value
        if isinstance(self.written, str) and not self._is_formula(self.written, values):
            if self._refusal is None:
                return self._value
            hint = f" As a formula it is unknown too. {advice(self.written, values)}"
            raise InputError(f"{self._refusal}{hint if values else ''}")
        value = self._substituted(self.written, values)
        try:
            return self.parameter.validate(value)
        except InputError as error:
            if isinstance(self.written, str):
                raise InputError(f"{error} It comes from the formula {self.written!r}.") from None
            raise

    def _read_formula(self, text: str) -> None:
        try:
            self._formulas[text] = Formula(text)
        except InputError as error:
            if self._refusal is not None and isinstance(self.written, str):
                raise InputError(f"{self._refusal} Besides, {error}") from None

    def _is_formula(self, text: str, values: Mapping[str, Any]) -> bool:
        """A lone unknown word stays text, as does anything unknown where any value will do."""
        if text not in self._formulas:
            return False
        known = all(name in values or name in CONSTANTS for name in self._formulas[text].names)
        return known or (self._refusal is not None and not text.isidentifier())

    def _substituted(self, value: Any, values: Mapping[str, Any]) -> Any:
        if isinstance(value, str) and self._is_formula(value, values):
            return self._formulas[value].evaluate(values)
        if isinstance(value, list | tuple):
            return [self._substituted(item, values) for item in value]
        if isinstance(value, Mapping):
            return {
                key: item if _names_law(key, item) else self._substituted(item, values)
                for key, item in value.items()
            }
        return value


def _names_law(key: Any, item: Any) -> bool:
    return key == "law" and isinstance(item, str)


def _texts(value: Any) -> Iterator[str]:
    if isinstance(value, str):
        yield value
    elif isinstance(value, list | tuple):
        for item in value:
            yield from _texts(item)
    elif isinstance(value, Mapping):
        for key, item in value.items():
            if not _names_law(key, item):
                yield from _texts(item)


class Parameters(dict[str, Parameter]):
    """The parameters of one component, by name."""

    def __init__(self, owner: str, parameters: Iterable[Parameter], columns: Iterable[str] = ()):
        super().__init__((parameter.name, parameter) for parameter in parameters)
        self.owner = owner
        self._columns = set(columns)

    def __missing__(self, name: str) -> Parameter:
        if name in self._columns:
            raise InputError(
                f"{name} is a column of {self.owner}, not a parameter. "
                "Parameters are the arguments after `*` in the function's definition."
            )
        raise InputError(f"{self.owner} has no parameter {name!r}. {advice(name, self)}")

    def defaults_beside(self, given: Iterable[str]) -> dict[str, Any]:
        """The defaults of the parameters that are not given."""
        names = set(given)
        rest = [parameter for parameter in self.values() if parameter.name not in names]
        if missing := [parameter.name for parameter in rest if parameter.required]:
            raise InputError(f"{self.owner} needs a value for {' and '.join(missing)}.")
        return {parameter.name: parameter.default for parameter in rest}

    def resolve(self, given: Mapping[str, Any]) -> dict[str, Any]:
        """Every parameter's validated value. Formulas among those given must be constant."""
        values = {name: Given(self[name], value).resolve({}) for name, value in given.items()}
        return values | self.defaults_beside(values)
