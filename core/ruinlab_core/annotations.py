"""Annotations that declare a component's parameters and outputs."""

from collections.abc import Iterator
from dataclasses import dataclass
from math import inf
from types import UnionType
from typing import Annotated, Any, Literal, TypeAlias, TypeVar, Union, get_args, get_origin

import numpy as np
from annotated_types import Ge, Gt, Lt

Floats: TypeAlias = np.ndarray[tuple[Any, ...], np.dtype[np.float64]]
Auto: TypeAlias = Literal["auto"]
PositiveInt: TypeAlias = Annotated[int, Gt(0)]
NonNegativeInt: TypeAlias = Annotated[int, Ge(0)]
PositiveFloat: TypeAlias = Annotated[float, Gt(0), Lt(inf)]
NonNegativeFloat: TypeAlias = Annotated[float, Ge(0), Lt(inf)]
Probability: TypeAlias = Annotated[float, Gt(0), Lt(1)]


class SharesCalls:
    """The mark that `Vectorised` leaves on an annotation."""


_Value = TypeVar("_Value")
Vectorised: TypeAlias = Annotated[_Value | np.ndarray[Any, Any], SharesCalls]


@dataclass(frozen=True, init=False)
class Along:
    """Names the dimensions of an array output: `Annotated[Floats, Along("jump", "grid")]`."""

    dims: tuple[str, ...]

    def __init__(self, *dims: str) -> None:
        object.__setattr__(self, "dims", dims)


class PerObservation:
    """Marks an output with one row per observation. It reaches `fit` and scores, not the store."""


def is_union(annotation: Any) -> bool:
    return get_origin(annotation) in (Union, UnionType)


def marks(annotation: Any) -> Iterator[Any]:
    """Everything that `Annotated` attaches to an annotation or to an arm of its union."""
    if get_origin(annotation) is Annotated:
        inner, *attached = get_args(annotation)
        yield from attached
        yield from marks(inner)
    elif is_union(annotation):
        for arm in get_args(annotation):
            yield from marks(arm)


def single_value(annotation: Any) -> Any:
    """The annotation of one value of a `Vectorised` parameter."""
    if get_origin(annotation) is Annotated:
        inner, *attached = get_args(annotation)
        kept = [mark for mark in attached if mark is not SharesCalls]
        return Annotated[single_value(inner), *kept] if kept else single_value(inner)
    if is_union(annotation):
        arms = [arm for arm in get_args(annotation) if get_origin(arm) is not np.ndarray]
        return Union[*map(single_value, arms)]
    return annotation
