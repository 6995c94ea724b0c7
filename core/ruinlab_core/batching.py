"""Lets an estimator take many replications in one call."""

from collections.abc import Callable
from typing import Literal, ParamSpec, TypeVar, overload

_Arguments = ParamSpec("_Arguments")
_Result = TypeVar("_Result")
_ATTRIBUTE = "__ruinlab_batches__"

Batches = Literal["fixed", "any"]
"""Whether batches must be fixed blocks of replications, or may be cut anywhere."""


@overload
def batched(function: Callable[_Arguments, _Result], /) -> Callable[_Arguments, _Result]: ...
@overload
def batched(
    *, exact: bool
) -> Callable[[Callable[_Arguments, _Result]], Callable[_Arguments, _Result]]: ...
def batched(function: object = None, /, *, exact: bool = False) -> object:
    """Marks an estimator whose columns and outputs have a leading axis of replications.

    `exact=True` promises that each replication gets the same bits in any batch, as sums along the
    last axis do and matrix products do not. Then no replication is drawn only to fill a batch.
    """

    def marked(target: object) -> object:
        setattr(target, _ATTRIBUTE, "any" if exact else "fixed")
        return target

    return marked if function is None else marked(function)


def batches_of(target: object) -> Batches | None:
    return getattr(getattr(target, "func", target), _ATTRIBUTE, None)
