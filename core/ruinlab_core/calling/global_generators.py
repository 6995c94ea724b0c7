"""Seeds the global generators of `numpy.random` and `random`, for the components that use them.

Looking at their state around every call would slow all components. So it is compared around a whole
task, and only a task that has moved it is done again, with a look around each call.
"""

# ruff: noqa: NPY002

import random
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, TypeVar

import numpy as np

from ..loading.components import Component

_Result = TypeVar("_Result")
_users: set[tuple[str, int]] = set()
_searches: list[None] = []


def is_user(component: Component) -> bool:
    """Whether it has been seen to draw from a global generator in this process."""
    return (component.name, id(component.target)) in _users


def needs_seeding(component: Component) -> bool:
    return bool(_searches) or is_user(component)


def finding_users(compute: Callable[[], _Result]) -> _Result:
    """The result of `compute`, which must wrap the components that need it in `seeded`."""
    before = _states()
    result = compute()
    if _are_equal(before, _states()):
        return result
    _restore(before)
    _searches.append(None)
    try:
        compute()
    finally:
        _searches.pop()
    return compute()  # now that batched estimators need not be called singly


@contextmanager
def seeded(component: Component, key: int, replication: int) -> Iterator[None]:
    """Within, the global generators depend only on the stream's key and the replication."""
    outside = _states()
    np.random.seed([*(key >> shift & 0xFFFFFFFF for shift in range(0, 128, 32)), replication])
    random.seed(~key % 2**128 << 64 | replication)
    start = None if is_user(component) else _states()
    try:
        yield
    finally:
        if start and not _are_equal(start, _states()):
            _users.add((component.name, id(component.target)))
        _restore(outside)


def _states() -> tuple[Any, tuple[Any, ...]]:
    return np.random.get_state(), random.getstate()


def _restore(states: tuple[Any, tuple[Any, ...]]) -> None:
    np.random.set_state(states[0])
    random.setstate(states[1])


def _are_equal(one: tuple[Any, tuple[Any, ...]], other: tuple[Any, tuple[Any, ...]]) -> bool:
    return one[1] == other[1] and all(map(np.array_equal, one[0], other[0]))
