"""A user's data as a simulator, so that the scheduler can sweep and bootstrap on them."""

from collections.abc import Collection
from dataclasses import dataclass

import numpy as np
from numpy.random import Generator

from ruinlab_core.calling.samples import Sample

from .single import OBSERVED


def observed(columns: Sample) -> type:
    """A simulator that always draws the data themselves."""

    @dataclass(frozen=True)
    class Observed:
        def draw(self, rng: Generator) -> Sample:
            return columns

    Observed.__name__ = OBSERVED
    return Observed


def resampled(columns: Sample, block: int, times: Collection[str]) -> type:
    """A simulator that draws blocks of consecutive rows, wrapping round at the end.

    A column of `times` is rebuilt from the gaps before the rows drawn; its first row stays.
    """
    kept = 1 if times else 0
    size = len(next(iter(columns.values()))) - kept
    gaps = {name: np.diff(columns[name], prepend=0) for name in times}

    @dataclass(frozen=True)
    class Resampled:
        def draw(self, rng: Generator) -> Sample:
            starts = rng.integers(size, size=(-(-size // block), 1))
            drawn = (starts + np.arange(block)).ravel()[:size] % size
            rows = np.concatenate([np.arange(kept), kept + drawn])
            return {
                name: np.cumsum(gaps[name][rows]) if name in gaps else column[rows]
                for name, column in columns.items()
            }

    return Resampled
