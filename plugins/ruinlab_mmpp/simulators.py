"""Events, with or without claims, whose rate is set by a hidden Markov chain."""

from dataclasses import dataclass
from functools import cached_property
from typing import Annotated

import numpy as np
from annotated_types import Ge, Le
from numpy.random import Generator

from ruinlab_core import (
    Floats,
    InputError,
    Law,
    NonNegativeFloat,
    PositiveFloat,
    PositiveInt,
    revision,
)

from . import kernels
from .model import MOST_LINES, Ints, generator_of, law_at_events


@dataclass(frozen=True)
class Shock:
    """One way in which an event in a state causes claims."""

    state: PositiveInt
    lines: tuple[Annotated[int, Ge(1), Le(MOST_LINES)], ...]
    probability: Annotated[float, Ge(0), Le(1)]
    location: tuple[NonNegativeFloat, ...] | None = None
    scale: tuple[PositiveFloat, ...] | None = None
    shape: PositiveFloat | None = None
    law: Law | None = None

    @property
    def columns(self) -> list[int]:
        return [line - 1 for line in self.lines]

    @property
    def pattern(self) -> int:
        return sum(1 << column for column in self.columns)

    def amounts(self, rng: Generator, count: int) -> Floats:
        if self.law is not None:
            return self.law.sample(rng, (count, 1))
        assert self.shape is not None
        shared = rng.gamma(1 / self.shape, self.shape, (count, 1))
        excess = rng.standard_exponential((count, len(self.lines))) / shared
        amounts: Floats = np.array(self.location) + np.array(self.scale) * excess
        return amounts

    def fault(self, states: int) -> str | None:
        pareto = (self.location, self.scale, self.shape)
        if self.state > states:
            return f"is for state {self.state}, but the generator has only {states}"
        if not self.lines or len(set(self.lines)) < len(self.lines):
            return "must list at least one line, and none twice"
        if self.law is not None:
            if len(self.lines) > 1 or pareto != (None, None, None):
                return "has a law, so it must have one line and no location, scale or shape"
            return "must have a law without negative values" if self.law.support()[0] < 0 else None
        if self.location is None or self.scale is None or self.shape is None:
            return "must give location, scale and shape, or else a law"
        if not len(self.lines) == len(self.location) == len(self.scale):
            return "must give one location and one scale for each of its lines"
        return None


_TWO_STATE_SHOCKS = (
    Shock(1, (1,), 0.3, (1,), (1,), 0.5),
    Shock(1, (2,), 0.3, (1,), (1,), 0.5),
    Shock(1, (3,), 0.4, (1,), (1,), 0.5),
    Shock(2, (1,), 0.2, (1,), (20,), 2),
    Shock(2, (2,), 0.2, (1,), (20,), 2),
    Shock(2, (3,), 0.4, (1,), (20,), 2),
    Shock(2, (1, 2), 0.2, (3, 3), (15, 10), 0.5),
)


@revision(1)
@dataclass(frozen=True)
class Events:
    """The `time` and the hidden `state` of n events of a Markov-modulated Poisson process.

    `generator` holds the rates of switching between states, in rows that add up to 0.
    `intensity` is the rate of events in each state, in increasing order. The first event is at
    time 0, and the process is stationary.
    """

    n: PositiveInt = 1680
    generator: tuple[tuple[float, ...], ...] = ((-1, 1), (4, -4))
    intensity: tuple[NonNegativeFloat, ...] = (20, 200)

    def __post_init__(self) -> None:
        _check_generator(self.generator)
        if len(self.intensity) != len(self.generator):
            raise InputError(
                f"intensity has {len(self.intensity)} values, but must have one for each of "
                f"the generator's {len(self.generator)} states."
            )
        if not any(self.intensity) or list(self.intensity) != sorted(self.intensity):
            raise InputError(
                f"intensity is {list(self.intensity)}, but must not decrease or be all zero. "
                "List the states from the quietest to the busiest."
            )

    def draw(self, rng: Generator) -> dict[str, Floats | Ints]:
        time, state = kernels.events(rng, self.n, *self._chain)
        return {"time": time, "state": state + 1}

    def true_states(self) -> float:
        return len(self.intensity)

    def true_intensity(self, states: int | None = None) -> Floats:
        return self._for_fit_with(states, np.array(self.intensity, dtype=np.float64))

    def true_generator(self, states: int | None = None) -> Floats:
        return self._for_fit_with(states, generator_of(self._chain[0]), state_axes=2)

    @cached_property
    def _chain(self) -> tuple[Floats, Floats, Floats]:
        """The rates, the intensities and the law of the first state."""
        rates = np.array(self.generator, dtype=np.float64)
        np.fill_diagonal(rates, 0)
        intensity = np.array(self.intensity, dtype=np.float64)
        return rates, intensity, law_at_events(rates, intensity)

    def _for_fit_with(self, states: int | None, truth: Floats, state_axes: int = 1) -> Floats:
        """A fit with another number of states has no true values."""
        if states is None or states == len(self.intensity):
            return truth
        return np.full((states,) * state_axes + truth.shape[state_axes:], np.nan)


@revision(1)
@dataclass(frozen=True)
class Shocks(Events):
    """The events of `mmpp.events`, with `claims` (n × line, 0 for none) in up to 6 lines.

    Each record of `shocks`, such as {state: 2, lines: [1, 2], probability: 0.2, location: [3, 3],
    scale: [15, 10], shape: 0.5}, says how often an event in that state hits those lines, and
    gives the Pareto law of the amounts. A record for one line may give any `law` in place of
    the last three. What a state's probabilities leave over is the chance of no claim.
    """

    shocks: tuple[Shock, ...] = _TWO_STATE_SHOCKS

    def __post_init__(self) -> None:
        super().__post_init__()
        if not self.shocks:
            raise InputError("shocks is empty. Add a record, or use mmpp.events.")
        cells = [(shock.state, shock.pattern) for shock in self.shocks]
        for index, shock in enumerate(self.shocks):
            if fault := shock.fault(len(self.intensity)):
                raise InputError(f"shocks[{index}] {fault}.")
            if cells[index] in cells[:index]:
                raise InputError(f"shocks[{index}] repeats a state and its lines. Keep one record.")
            total = sum(each.probability for each in self.shocks if each.state == shock.state)
            if total > 1 + 1e-9:
                raise InputError(
                    f"shocks has probabilities that add up to {total:.10g} in state "
                    f"{shock.state}, but they must add up to at most 1."
                )

    def draw(self, rng: Generator) -> dict[str, Floats | Ints]:
        sample = super().draw(rng)
        claims, ticket = np.zeros((self.n, self._lines)), rng.random(self.n)
        taken = dict.fromkeys(range(1, len(self.intensity) + 1), 0.0)
        for shock in self.shocks:
            low = taken[shock.state]
            high = taken[shock.state] = low + shock.probability
            hit = np.flatnonzero(
                (sample["state"] == shock.state) & (low <= ticket) & (ticket < high)
            )
            claims[hit[:, None], shock.columns] = shock.amounts(rng, len(hit))
        return {**sample, "claims": claims}

    def true_shock_probability(self, states: int | None = None) -> Floats:
        table = np.nan_to_num(self._by_pattern("probability"))
        table[:, 0] = np.maximum(1 - table.sum(axis=1), 0)
        return self._for_fit_with(states, table)

    def true_location(self) -> Floats:
        """NaN where the states do not share one."""
        table = self._by_line("location")
        lowest = np.fmin.reduce(table)
        return np.where(lowest == np.fmax.reduce(table), lowest, np.nan)

    def true_scale(self, states: int | None = None) -> Floats:
        return self._for_fit_with(states, self._by_line("scale"))

    def true_shape(self, states: int | None = None) -> Floats:
        return self._for_fit_with(states, self._by_pattern("shape"))

    @property
    def _lines(self) -> int:
        return max(max(shock.lines) for shock in self.shocks)

    def _by_pattern(self, field: str) -> Floats:
        table = np.full((len(self.intensity), 2**self._lines), np.nan)
        for shock in self.shocks:
            table[shock.state - 1, shock.pattern] = getattr(shock, field)
        return table

    def _by_line(self, field: str) -> Floats:
        table = np.full((len(self.intensity), 2**self._lines, self._lines), np.nan)
        for shock in self.shocks:
            table[shock.state - 1, shock.pattern, shock.columns] = getattr(shock, field)
        return table


def _check_generator(rows: tuple[tuple[float, ...], ...]) -> None:
    if not rows or any(len(row) != len(rows) for row in rows) or not np.isfinite(rows).all():
        raise InputError("generator must be a square table of finite numbers, a row for a state.")
    generator, diagonal = np.array(rows), np.eye(len(rows), dtype=bool)
    if (generator[~diagonal] < 0).any():
        raise InputError("generator has a negative rate. Only its diagonal may be negative.")
    for state, row in enumerate(generator, 1):
        if abs(row.sum()) > 1e-6 * abs(row).max():
            raise InputError(f"generator's row {state} adds up to {row.sum():g}, but must to 0.")
    reachable = np.linalg.matrix_power((generator > 0) | diagonal, len(rows))
    if not reachable.all():
        origin, target = np.argwhere(~reachable)[0] + 1
        raise InputError(
            f"generator must be irreducible, but never leads from state {origin} to state "
            f"{target}. Add a positive rate."
        )
