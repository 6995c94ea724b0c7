"""Draws a batch of samples in one compiled loop, with the bits that single draws give."""

import inspect
from collections.abc import Callable
from functools import cache, partial
from types import FunctionType

import numpy as np

from ..kernels import Kernel, kernel
from .samples import Sample, read_only
from .streams import DrawStream


def draw_batch(
    draw: partial[object], stream: DrawStream, rows: range, like: Sample
) -> Sample | None:
    """None if a sample has other shapes than `like`. `draw` is a kernel with its parameters."""
    assert isinstance(draw.func, Kernel)
    bound = inspect.signature(draw.func).bind(None, *draw.args, **draw.keywords)
    bound.apply_defaults()
    arguments = tuple(bound.arguments.values())[1:]
    columns = tuple(np.empty((len(rows), *each.shape), each.dtype) for each in like.values())
    fill = _loop(draw.func, tuple(each.ndim for each in like.values()))
    counter, positions = stream.raw_state()
    whole = fill(stream.at(rows.start), counter, positions, rows.start, arguments, columns)
    return read_only(dict(zip(like, columns, strict=True))) if whole else None


@kernel
def _move(counter: np.ndarray, positions: np.ndarray, replication: int) -> None:
    """Does what `DrawStream.at` does."""
    counter[0] = counter[1] = counter[2] = 0
    counter[3] = replication
    positions[4], positions[14] = 4, 0


@cache
def _loop(draw: Kernel[..., object], ranks: tuple[int, ...]) -> Callable[..., bool]:
    """numba cannot loop over columns of different types, so the loop is written out for these."""
    lines = [
        "def fill(rng, counter, positions, first, arguments, columns):",
        "    for row in range(len(columns[0])):",
        "        move(counter, positions, first + row)",
        "        drawn = draw(rng, *arguments)",
    ]
    for place, rank in enumerate(ranks):
        if rank:
            lines.append(
                f"        if drawn[{place}].shape != columns[{place}].shape[1:]: return False"
            )
        if rank == 1:  # this loop is vectorised, and numba's own assignment of a row is not
            lines.append(f"        x{place}, to{place} = drawn[{place}], columns[{place}][row]")
            lines.append(f"        for i in range(len(x{place})): to{place}[i] = x{place}[i]")
        else:
            lines.append(f"        columns[{place}][row] = drawn[{place}]")
    # With the kernel's module as its own, the loop is cached as that kernel is.
    namespace = {**draw.py_func.__globals__, "draw": draw, "move": _move}
    source = "\n".join([*lines, "    return True"])
    exec(compile(source, draw.py_func.__code__.co_filename, "exec"), namespace)
    fill: FunctionType = namespace["fill"]
    fill.__qualname__ = f"fill_{draw.py_func.__name__}"
    return kernel(fill)
