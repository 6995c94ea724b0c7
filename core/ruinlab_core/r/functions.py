"""An R function as a Python callable, so that the rest of ruinlab needs no special case."""

import inspect
from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.random import Generator

from ..errors import ContractError, InputError
from .arguments import to_r
from .results import TABLE, columns_of, outputs_of
from .serial import Attributed
from .sessions import Session
from .values import Exported

_STATE_WORDS = 624
_Numbers = float | list[float] | list[list[float]]
"""An R function that takes a number often takes several."""


class RFunction:
    def __init__(self, session: Session, name: str, kind: str, doc: str) -> None:
        self.session, self.__name__, self.__doc__ = session, name, doc
        self._request = "call_simulator" if kind == "simulator" else "call_function"
        self._read = columns_of if kind == "simulator" else outputs_of
        names, has_defaults, constants = session.functions[name]
        if "rng" in names:
            raise InputError(
                f"{name} has an argument rng. Remove it: R's own generator is seeded for each call."
            )
        self._defaults = {
            each: _default(constant)
            for each, has_default, constant in zip(names, has_defaults, constants, strict=True)
            if has_default
        }
        self._required = [each for each in names if each not in self._defaults]
        self.__signature__ = inspect.Signature(list(self._arguments(kind)))

    def __call__(self, /, rng: Generator, **given: object) -> dict[str, object]:
        name, arguments = self.__name__, {}
        for key, value in given.items():
            if not self._is_default(key, value):
                try:
                    arguments[key] = to_r(value)
                except ContractError as error:
                    raise ContractError(f"{name} cannot be given {key}: {error}.") from None
        # The whole state is drawn, since set.seed's 32 bits would repeat in a large study.
        state = rng.bit_generator.random_raw(_STATE_WORDS // 2).view(np.int32)
        named = Attributed(list(arguments.values()), {"names": tuple(arguments)})
        result = self.session.call(name, [self._request, name, named, state])
        return self._read(name, Exported.read(result))

    def _is_default(self, name: str, value: object) -> bool:
        """Such a value is left for R to fill in, which may compute it from other arguments."""
        is_plain = value is None or isinstance(value, int | float | str | list)
        return is_plain and name in self._defaults and value == self._defaults[name]

    def _arguments(self, kind: str) -> Iterator[inspect.Parameter]:
        if kind == "simulator":
            yield _Argument("rng", is_parameter=False)
            yield from (_Argument(name, is_parameter=True) for name in self._required)
        else:
            for name in self._required:
                yield _Argument(name, False, annotation="pd.DataFrame" if name == TABLE else Any)
        for name, default in self._defaults.items():
            yield _Argument(name, True, default, _annotation(default))
        if kind != "simulator":
            yield _Argument("rng", is_parameter=True)


class _Argument(inspect.Parameter):
    """It may have a name that Python does not allow, such as `lambda` or `conf.level`."""

    def __init__(
        self,
        name: str,
        is_parameter: bool,
        default: object = inspect.Parameter.empty,
        annotation: object = inspect.Parameter.empty,
    ) -> None:
        kind = self.KEYWORD_ONLY if is_parameter else self.POSITIONAL_OR_KEYWORD
        super().__init__("argument", kind, default=default, annotation=annotation)
        self._name_in_r = name

    @property
    def name(self) -> str:
        return self._name_in_r


def _default(constant: np.ndarray | tuple[str, ...] | None) -> object:
    """None stands for NULL and NA, and for a default that R computes."""
    if constant is None:
        return None
    values = list(constant) if isinstance(constant, tuple) else constant.tolist()
    values = [int(v) if isinstance(v, float) and v.is_integer() else v for v in values]
    return values[0] if len(values) == 1 else values


def _annotation(default: object) -> object:
    first = default[0] if isinstance(default, list) else default
    if isinstance(first, bool):
        return bool | list[bool]
    if isinstance(first, str):
        return str | list[str]
    return Any if first is None else _Numbers
