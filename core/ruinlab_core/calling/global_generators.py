"""Seeds the global generators of `numpy.random` and `random`, for the components that use them.

Looking at their state around every call would slow all components. So it is compared around a whole
task, and only a task that has moved it is done again, with a look around each call.
"""

# ruff: noqa: NPY002

import ctypes
import random
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import TypeVar

import numpy as np

from ..loading.components import Component

_Result = TypeVar("_Result")
_MT19937_BYTES = 625 * 4
_users: set[tuple[str, int]] = set()
_searches: list[None] = []


def is_user(component: Component) -> bool:
    """Whether it has been seen to draw from a global generator in this process."""
    return (component.name, id(component.target)) in _users


def needs_seeding(component: Component) -> bool:
    return bool(_searches) or is_user(component)


def finding_users(compute: Callable[[], _Result]) -> _Result:
    """The result of `compute`, which must wrap the components that need it in `seeded`."""
    before = _positions()
    result = compute()
    if _positions() == before:
        return result
    _searches.append(None)
    try:
        compute()
    finally:
        _searches.pop()
    return compute()  # now that batched estimators need not be called singly


@contextmanager
def seeded(component: Component, key: int, replication: int) -> Iterator[None]:
    """Within, the global generators depend only on the stream's key and the replication."""
    outside = np.random.get_state(), random.getstate()
    np.random.seed([*(key >> shift & 0xFFFFFFFF for shift in range(0, 128, 32)), replication])
    random.seed(~key % 2**128 << 64 | replication)
    start = None if is_user(component) else _positions()
    try:
        yield
    finally:
        if start and start != _positions():
            _users.add((component.name, id(component.target)))
        np.random.set_state(outside[0])
        random.setstate(outside[1])


def _positions() -> tuple[object, object]:
    """Equal while nothing is drawn. NumPy's own `get_state` takes ten times as long."""
    bits = np.random.get_bit_generator()  # type: ignore[attr-defined]  # absent from the stubs
    if isinstance(bits, np.random.MT19937):
        return ctypes.string_at(bits.ctypes.state_address, _MT19937_BYTES), random.getstate()
    return repr(bits.state), random.getstate()
