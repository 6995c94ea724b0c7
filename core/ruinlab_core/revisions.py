"""Lets a plugin's author say when a component's results change."""

from collections.abc import Callable
from typing import TypeVar

from .errors import InputError, shown

_Target = TypeVar("_Target")
_ATTRIBUTE = "__ruinlab_revision__"


def revision(number: int) -> Callable[[_Target], _Target]:
    """Marks a plugin's component. Raise the number whenever its results change.

    While the number stands, other changes to the code lead to a recheck and not to a stop.
    """
    if type(number) is not int or number < 1:
        raise InputError(f"a revision is a whole number from 1, not {shown(number)}: @revision(1).")

    def marked(target: _Target) -> _Target:
        setattr(target, _ATTRIBUTE, number)
        return target

    return marked


def revision_of(target: object) -> int | None:
    """The component's own number. A subclass does not inherit one."""
    number: int | None = getattr(target, "__dict__", {}).get(_ATTRIBUTE)
    return number
