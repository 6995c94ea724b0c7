"""Ctrl-C and SIGTERM during a run."""

import signal
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager

_SIGNALS = (signal.SIGINT, signal.SIGTERM)
_interrupted = threading.Event()


@contextmanager
def interruptible() -> Iterator[None]:
    """Lets SIGTERM end a run as Ctrl-C does: with a commit, and no process left.

    Python drops an exception that is raised in a finaliser, and users' code may catch one. So the
    signal is also remembered, for `raise_if_interrupted`.
    """
    if not _is_main_thread():
        yield
        return
    numbers = [
        n
        for n in _SIGNALS
        if n != signal.SIGINT or signal.getsignal(n) is signal.default_int_handler
    ]
    handlers = [signal.signal(number, _interrupt) for number in numbers]
    report = sys.unraisablehook
    sys.unraisablehook = lambda lost: None if lost.exc_type is KeyboardInterrupt else report(lost)
    try:
        yield
        raise_if_interrupted()
    finally:
        sys.unraisablehook = report
        _interrupted.clear()
        for number, handler in zip(numbers, handlers, strict=True):
            signal.signal(number, handler)


def raise_if_interrupted() -> None:
    if _interrupted.is_set() and _is_main_thread():
        raise KeyboardInterrupt


@contextmanager
def uninterrupted() -> Iterator[None]:
    """Holds Ctrl-C and SIGTERM back until the end of the block."""
    if not _is_main_thread():
        yield
        return
    held: list[int] = []
    handlers = [signal.signal(number, lambda sent, _: held.append(sent)) for number in _SIGNALS]
    try:
        yield
    finally:
        for number, handler in zip(_SIGNALS, handlers, strict=True):
            signal.signal(number, handler)
    if held:
        signal.raise_signal(held[0])


def _interrupt(number: int, frame: object) -> None:
    _interrupted.set()
    raise KeyboardInterrupt


def _is_main_thread() -> bool:
    return threading.current_thread() is threading.main_thread()
