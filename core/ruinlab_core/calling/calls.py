"""Calls an estimator on a sample. Runs, fits, replays and checks all come through here."""

import dataclasses
from collections.abc import Callable, Iterable, Mapping
from functools import cached_property, partial
from operator import getitem
from typing import Any

import numpy as np
from numpy.random import Generator
from numpy.typing import ArrayLike

from ..annotations import Floats
from ..errors import ContractError, Hint, UnnamedOutputsError, shown
from ..loading.components import Component
from ..loading.signatures import OBSERVATION, Signature
from ..loading.study_folder import with_data_files
from .elements import Name, by_name, is_series, names_of
from .samples import Sample, as_table, is_table, original

Outputs = dict[str, Any]
"""Floats and float64 arrays by name, with the coordinates of their dimensions among them."""

COMPANIONS = ("_lower", "_upper", "_se", "_pvalue")
COVARIATE = "covariate"
"""The second dimension of a coordinate that lists points of several numbers."""


def base_name(output: str) -> str:
    """The output that a companion such as `rate_lower` belongs to, or the name itself."""
    return next((output.removesuffix(end) for end in COMPANIONS if output.endswith(end)), output)


class Call:
    """An estimator with all its parameters. A `Vectorised` one may hold an array of values."""

    def __init__(
        self,
        estimator: Component,
        signature: Signature,
        parameters: Mapping[str, Any],
        columns: Mapping[str, str] | None = None,
    ) -> None:
        self.estimator, self.signature, self.parameters = estimator, signature, parameters
        self._renamed = columns or {}
        self._sources = [(name, self._renamed.get(name, name)) for name in signature.columns]
        self._function = partial(estimator.target, **with_data_files(parameters))
        self._column = original if estimator.takes_pandas else getitem
        shared = parameters.get(signature.vectorised or "")
        self.width = len(shared) if isinstance(shared, np.ndarray) else None
        """How many values of the `Vectorised` parameter share this call, if it has an array."""
        self.dims = {dim for dims in signature.outputs.values() for dim in dims} - {OBSERVATION}
        self.named: set[str] = set()
        """The dimensions whose elements go by the names that a `pandas.Series` gave them."""
        self._given_coordinates: Outputs = {
            dim: np.asarray(parameters[dim])
            for dim in self.dims
            if isinstance(parameters.get(dim), np.ndarray | list | tuple)
        }
        self._scalars = {name for name, dims in signature.outputs.items() if not dims}
        self._passed: dict[str, tuple[tuple[int, ...], np.dtype]] = {}

    def __call__(self, sample: Sample, new_stream: Callable[[], Generator]) -> Outputs:
        if self.signature.batches:
            own = [source for _, source in self._sources if source in sample]
            alone = sample | {name: np.asarray(sample[name])[None] for name in own}
            return self.one_row(self.on_batch(alone, 1, new_stream), 0)
        outputs, series = self._given_coordinates.copy(), None
        for name, value in self.unchecked(sample, new_stream):
            if isinstance(value, float) and (name in self._scalars or not self.signature.outputs):
                outputs[name] = value
            elif value is not None:
                outputs[name] = self._checked(name, value)
                if type(value) is not np.ndarray and is_series(value):
                    series = {**(series or {}), name: value}
        if series:
            self._match_by_name(series, outputs)
        return outputs

    def on_batch(self, columns: Sample, size: int, new_stream: Callable[[], Generator]) -> Outputs:
        """Of a `@batched` estimator: all but the coordinates have a leading axis of that size."""
        outputs = self._given_coordinates.copy()
        for name, value in self.unchecked(columns, new_stream):
            if value is not None and name in self.dims:
                outputs[name] = self._checked(name, value)
            elif value is not None:
                outputs[name] = as_numbers(value, f"the output {name!r} of {self.estimator.name}")
                if outputs[name].shape[:1] != (size,):
                    raise ContractError(
                        f"{self.estimator.name} is batched, but gives {name!r} with the shape "
                        f"{outputs[name].shape} for {size} replications. Keep the leading axis, "
                        "as with x.mean(axis=-1)."
                    )
                self._checked(name, outputs[name][0])
        return outputs

    def one_row(self, outputs: Outputs, index: int) -> Outputs:
        """The outputs of one replication of a batch."""
        return {name: v if name in self.dims else v[index] for name, v in outputs.items()}

    def unchecked(
        self, sample: Sample, new_stream: Callable[[], Generator]
    ) -> Iterable[tuple[str, object]]:
        """The names and values that the function returns."""
        arguments = {}
        for name, source in self._sources:
            if name in self.signature.tables:
                apart = [each for _, each in self._sources]
                arguments[name] = as_table(sample, source, apart, self.estimator.name)
            elif source in sample:
                arguments[name] = self._column(sample, source)
            elif name not in self.signature.optional_columns or name in self._renamed:
                raise self._missing(name, source, sample)
        if self.signature.takes_rng:
            arguments["rng"] = new_stream()
        try:
            result = self._function(**arguments)
        except Exception as error:
            for name, source in self._sources:
                is_array = isinstance(arguments.get(name), np.ndarray)
                if is_array and is_table(original(sample, source)):
                    error.add_note(Hint(f"To receive the table, write `{name}: pd.DataFrame`."))
            raise
        return result.items() if type(result) is dict else self._named(result)

    @cached_property
    def singles(self) -> list["Call"]:
        """One call for each of the values that share this one."""
        name = self.signature.vectorised
        assert name is not None
        return [
            Call(self.estimator, self.signature, {**self.parameters, name: value}, self._renamed)
            for value in self.parameters[name].tolist()
        ]

    def element_names(self, name: str, outputs: Outputs) -> list[Name] | None:
        """The names of an output's elements, or those of its companions, if they have any."""
        for output in outputs:
            if base_name(output) == name and self.named.intersection(
                dims := self.dims_of(output, outputs[output])
            ):
                return list(outputs[dims[0]].tolist())
        return None

    def dims_of(self, name: str, value: ArrayLike) -> tuple[str, ...]:
        """An output's own dimensions. An array that declares none is given `<output>_index`."""
        if name in self.dims:
            return (name, COVARIATE)[: np.ndim(value)]
        declared = self.signature.outputs.get(name, ())
        if declared or self.signature.vectorised:
            return declared
        return index_dims(name, np.ndim(value))

    def varies(self, name: str, value: ArrayLike) -> bool:
        """Whether an output has a leading axis for the values that share this call."""
        return self.width is not None and np.ndim(value) > len(self.dims_of(name, value))

    def one_of(self, outputs: Outputs, index: int) -> Outputs:
        """The outputs of one of the values that share this call."""
        return {name: v[index] if self.varies(name, v) else v for name, v in outputs.items()}

    def _named(self, result: Any) -> Iterable[tuple[str, object]]:
        if hasattr(result, "_fields"):
            return zip(result._fields, result, strict=True)
        if isinstance(result, Mapping):
            return result.items()
        if dataclasses.is_dataclass(result):
            return [(each.name, getattr(result, each.name)) for each in dataclasses.fields(result)]
        raise UnnamedOutputsError(
            f"{self.estimator.name} returned {shown(result)}. "
            'Return named outputs, such as {"mean": value}.'
        )

    def _checked(self, name: str, value: object) -> float | np.ndarray:
        if name in self.dims:
            return self._coordinate(name, np.asarray(value))
        if type(value) is np.ndarray and self._passed.get(name) == (value.shape, value.dtype):
            return value
        array = as_numbers(value, f"the output {name!r} of {self.estimator.name}")
        dims = self.dims_of(name, array)
        leading = array.shape[: max(array.ndim - len(dims), 0)]
        if array.ndim < len(dims) or leading not in ((), (self.width,)):
            raise ContractError(
                f"the output {name!r} of {self.estimator.name} has shape {array.shape}, but "
                f"declares the dimensions {dims}. Name each with Annotated[Floats, Along(...)]"
                + (f", after one leading axis of {self.width} values." if self.width else ".")
            )
        if not array.ndim:
            return float(array)
        self._passed[name] = array.shape, array.dtype
        return array

    def _match_by_name(self, series: dict[str, object], outputs: Outputs) -> None:
        """Puts the Series that share a dimension in one order, and adds its coordinate."""
        groups: dict[str, dict[str, list[Name]]] = {}
        for name, value in series.items():
            dim = (*self.dims_of(name, outputs[name]), OBSERVATION)[0]
            if dim != OBSERVATION and dim not in outputs and not self.varies(name, outputs[name]):
                described = f"the output {name!r} of {self.estimator.name}"
                groups.setdefault(dim, {})[name] = names_of(value, described)
        for dim, own in groups.items():
            names = list(dict.fromkeys(each for names in own.values() for each in names))
            outputs |= {name: by_name(outputs[name], own[name], names, np.nan) for name in own}
            outputs[dim] = np.array(names)
            self.dims.add(dim)
            self.named.add(dim)

    def _coordinate(self, name: str, values: np.ndarray) -> np.ndarray:
        if values.ndim not in (1, 2) or values.dtype.kind not in "iufU":
            raise ContractError(
                f"the output {name!r} of {self.estimator.name} is named after a dimension, "
                "so it must list that dimension's numbers, points or names."
            )
        return values

    def _missing(self, name: str, source: str, sample: Sample) -> ContractError:
        return ContractError(
            f"{self.estimator.name} needs the column {source!r}, but the sample has "
            f"{', '.join(map(repr, sample)) or 'none'}. Feed it one with "
            f"`columns: {{{name}: ...}}`, or choose its simulators with `only`. "
            f"For the whole sample as a table, write `{name}: pd.DataFrame`."
        )


def index_dims(name: str, ndim: int) -> tuple[str, ...]:
    return tuple(f"{base_name(name)}_index{axis + 1 if axis else ''}" for axis in range(ndim))


def as_numbers(value: object, described: str) -> Floats:
    """A float64 array of what a component returned, which must not be text or complex."""
    try:
        array = np.asarray(value)
    except ValueError:
        array = None
    if array is None or array.dtype.kind not in "biuf":
        raise ContractError(f"{described} is {shown(value)}, but must be a number or an array.")
    return array.astype(np.float64, copy=False)
