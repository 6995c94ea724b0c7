"""CPU time, and the line that each benchmark prints."""

import time
from dataclasses import dataclass
from statistics import median

from threadpoolctl import threadpool_limits

ROUNDS = 5


@dataclass(frozen=True)
class Figure:
    work: str
    value: float
    detail: str = ""
    extremes: tuple[float, float] | None = None

    @classmethod
    def of(cls, work, values, detail=""):
        """The median of several turns, with their range."""
        return cls(work, median(values), detail, (min(values), max(values)))

    def __str__(self):
        extremes = "({:.3g} to {:.3g})".format(*self.extremes) if self.extremes else ""
        return f"{self.work:<72} {self.value:>8.3g} {extremes:<17} {self.detail}".rstrip()


def cpu_seconds(function, at_least=0.05):
    """The CPU time of one call, averaged over enough calls to measure it."""
    calls, start = 0, time.process_time()
    while not calls or (spent := time.process_time() - start) < at_least:
        batch = max(calls, 1)
        for _ in range(batch):
            function()
        calls += batch
    return spent / calls


def in_turns(*measures, rounds=ROUNDS):
    """Each measure's values, on one thread. They alternate, since a machine's speed drifts."""
    with threadpool_limits(1):
        return list(zip(*([each() for each in measures] for _ in range(rounds)), strict=True))


def ratio(work, above, below):
    """Of two lists of seconds, turn by turn."""
    ratios = [one / other for one, other in zip(above, below, strict=True)]
    return Figure.of(work, ratios, f"{duration(median(above))} over {duration(median(below))}")


def speedup(work, ours, baseline, rounds=ROUNDS):
    """How many times as fast `ours` is, once both have been called."""
    ours(), baseline()
    measures = (lambda: cpu_seconds(baseline)), (lambda: cpu_seconds(ours))
    return ratio(work, *in_turns(*measures, rounds=rounds))


def duration(seconds):
    factor, unit = (1, "s") if seconds >= 1 else (1e3, "ms") if seconds >= 1e-3 else (1e6, "µs")
    return f"{seconds * factor:.3g} {unit}"
