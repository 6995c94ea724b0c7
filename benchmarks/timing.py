"""Timing, and the line that each benchmark prints."""

import time
from dataclasses import dataclass

from threadpoolctl import threadpool_limits


@dataclass(frozen=True)
class Figure:
    """A measured value and its target: a floor, or with `at_most` a ceiling."""

    work: str
    value: float
    target: float | None
    detail: str
    at_most: bool = False

    @property
    def met(self):
        if self.target is None:
            return True
        return self.value <= self.target if self.at_most else self.value >= self.target

    def __str__(self):
        target = "" if self.target is None else f"{'≤' if self.at_most else '≥'} {self.target:g}"
        verdict = "" if self.met else "MISSED"
        return f"{self.work:<68} {self.value:>9.3g}  {target:<8} {verdict:<6} {self.detail}"


def cpu_seconds(function, at_least=0.1):
    """The CPU time of one call, averaged over enough calls to measure it."""
    calls, start = 0, time.process_time()
    while (spent := time.process_time() - start) < at_least:
        batch = max(calls, 1)
        for _ in range(batch):
            function()
        calls += batch
    return spent / calls


def speedup(work, ours, baseline, target, rounds=5):
    """How many times faster `ours` is, on one thread, taking each one's best of several turns."""
    with threadpool_limits(1):
        ours(), baseline()
        turns = [(cpu_seconds(ours), cpu_seconds(baseline)) for _ in range(rounds)]
    fast, slow = map(min, zip(*turns, strict=True))
    return Figure(work, slow / fast, target, f"{duration(fast)} against {duration(slow)}")


def duration(seconds):
    factor, unit = (1, "s") if seconds >= 1 else (1e3, "ms") if seconds >= 1e-3 else (1e6, "µs")
    return f"{seconds * factor:.3g} {unit}"
