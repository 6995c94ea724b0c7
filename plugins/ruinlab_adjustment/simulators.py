"""Stationary net losses: each period's claims less its premium."""

import math
from dataclasses import dataclass
from typing import Annotated

import numpy as np
from annotated_types import Gt, Le, Lt
from numpy.random import Generator
from numpy.typing import NDArray

from ruinlab_core import (
    Floats,
    InputError,
    Law,
    NonNegativeFloat,
    PositiveFloat,
    PositiveInt,
    kernel,
    revision,
)

from . import truths

Finite = Annotated[float, Gt(-math.inf), Lt(math.inf)]

_BURN_IN = 1000
_UNIT_EXPONENTIAL = Law("expon")
_EXPONENTIAL = Law("expon", scale=1 / 1.2)


@revision(1)
@dataclass(frozen=True)
class Linear:
    """Net losses X_k = ar·X_(k−1) + ε_k + ma·ε_(k−1), with ε = `innovation` − `premium`.

    The true coefficient is known for exponential, gamma, normal and bounded innovations and their
    mixtures. It is NaN for others, and where none exists.
    """

    n: PositiveInt = 10_000
    innovation: Law = _EXPONENTIAL
    premium: Finite = 1.0
    ar: Annotated[float, Gt(-1), Lt(1)] = 0.0
    ma: Annotated[float, Gt(-1), Lt(math.inf)] = 0.0

    def draw(self, rng: Generator) -> dict[str, Floats]:
        innovations = self.innovation.sample(rng, _BURN_IN + self.n)
        return {"x": _linear_path(innovations, self.premium, self.ar, self.ma)[_BURN_IN:]}

    def true_coefficient(self) -> float:
        return truths.linear(self.innovation, self.premium, self.ar, self.ma)


@revision(1)
@dataclass(frozen=True)
class Quadratic:
    """Net losses X_k = max(floor, curvature·X_(k−1)² + noise·ε_k), ε = `innovation` − `premium`.

    Without the floor, one large innovation would send the path to −∞. The true coefficient is
    computed numerically, for the same innovations as in `linear`.
    """

    n: PositiveInt = 10_000
    innovation: Law = _EXPONENTIAL
    premium: Finite = 1.0
    curvature: Annotated[float, Gt(-math.inf), Le(0)] = -0.2
    noise: PositiveFloat = 0.7
    floor: Finite = -4.0

    def draw(self, rng: Generator) -> dict[str, Floats]:
        shocks = self.noise * (self.innovation.sample(rng, _BURN_IN + self.n) - self.premium)
        return {"x": _quadratic_path(shocks, self.curvature, self.floor)[_BURN_IN:]}

    def true_coefficient(self) -> float:
        return truths.quadratic(
            self.innovation, self.premium, self.curvature, self.noise, self.floor
        )


@revision(1)
@dataclass(frozen=True)
class Markov:
    """Net losses that depend on the `state` of a finite Markov chain, numbered from 1.

    Row i of `transition` holds the chances of each next state. A period in state i has the fixed
    cost `costs`[i] and a Poisson number of claims from `claim_law`, with mean `rates`[i]. It earns
    `premium`. An empty list stands for zeros. The true coefficient is known for the claim laws of
    `linear`.
    """

    n: PositiveInt = 10_000
    transition: tuple[tuple[NonNegativeFloat, ...], ...] = ((0.95, 0.05), (0.2, 0.8))
    rates: tuple[NonNegativeFloat, ...] = (4.0, 10.0)
    costs: tuple[Finite, ...] = ()
    claim_law: Law = _UNIT_EXPONENTIAL
    premium: Finite = 6.76

    def __post_init__(self) -> None:
        states = len(self.transition)
        if not states or any(len(row) != states for row in self.transition):
            raise InputError("transition must be a square table, with a row for each state.")
        for state, row in enumerate(self.transition, start=1):
            if abs(sum(row) - 1) > 1e-9:
                raise InputError(
                    f"transition has a row {state} that adds up to {sum(row):.10g}, not 1."
                )
        steps = (np.eye(states) + self.transition) > 0
        if not np.linalg.matrix_power(steps, states).all():
            raise InputError("transition must lead from every state to every other, in time.")
        for name, values in (("rates", self.rates), ("costs", self.costs)):
            if len(values) not in (0, states):
                raise InputError(
                    f"{name} has {len(values)} values, but transition has {states} states. "
                    "Give one for each, or an empty list."
                )

    def draw(self, rng: Generator) -> dict[str, Floats]:
        transition, rates, losses = self._arrays()
        rows = np.vstack([transition, truths.stationary(transition)])
        states = _chain(rows.cumsum(axis=1), rng.random(self.n))
        periods = np.repeat(np.arange(self.n), rng.poisson(rates[states]))
        claims = np.bincount(periods, self.claim_law.sample(rng, len(periods)), minlength=self.n)
        return {"x": losses[states] + claims, "state": states + 1.0}

    def true_coefficient(self) -> float:
        return truths.markov(*self._arrays(), self.claim_law)

    def _arrays(self) -> tuple[Floats, Floats, Floats]:
        """The transition matrix, and each state's rate and net loss before claims."""
        zeros = [0.0] * len(self.transition)
        return (
            np.array(self.transition, dtype=np.float64),
            np.array(self.rates or zeros, dtype=np.float64),
            np.array(self.costs or zeros, dtype=np.float64) - self.premium,
        )


@kernel
def _chain(cumulative: Floats, uniforms: Floats) -> NDArray[np.intp]:
    """The last row of cumulative chances is that of the first state."""
    states, count = np.empty(len(uniforms), dtype=np.intp), cumulative.shape[1]
    state = count
    for k in range(len(states)):
        row, state = cumulative[state], 0
        while state < count - 1 and uniforms[k] >= row[state]:
            state += 1
        states[k] = state
    return states


@kernel
def _linear_path(innovations: Floats, premium: float, ar: float, ma: float) -> Floats:
    path = np.empty(len(innovations))
    loss = previous = 0.0
    for k in range(len(path)):
        shock = innovations[k] - premium
        path[k] = loss = ar * loss + (shock + ma * previous)
        previous = shock
    return path


@kernel
def _quadratic_path(shocks: Floats, curvature: float, floor: float) -> Floats:
    path, loss = np.empty(len(shocks)), 0.0
    for k in range(len(path)):
        path[k] = loss = max(floor, curvature * loss * loss + shocks[k])
    return path
