"""The parameters of the model. Inside the plugin, states count from 0."""

from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from ruinlab_core import Floats

Ints: TypeAlias = NDArray[np.int64]

MOST_LINES = 6

# The last axis of `Model.laws`. One scale for each line of the pattern starts at SCALE.
PROBABILITY, BODY_WEIGHT, BODY_SHAPE, BODY_SCALE, SHAPE, SCALE = range(6)
SHAPE_BOUNDS = (0.001, 20.0)
BODY_SHAPE_BOUNDS = (0.05, 50.0)

# Rates and probabilities stop here and not at 0, which has no logarithm and which EM cannot leave.
FLOOR = 1e-14


class Model(NamedTuple):
    rates: Floats
    """The generator, with 0 on its diagonal."""
    intensity: Floats
    initial: Floats
    laws: Floats
    """State × pattern seen × parameter. What a pattern has no use for stays positive."""


def generator_of(rates: Floats) -> Floats:
    generator: Floats = rates - np.diag(rates.sum(axis=1))
    return generator


def law_at_events(rates: Floats, intensity: Floats) -> Floats:
    """The stationary law of the state at an event.

    States are eliminated one by one, which subtracts nothing and so stays exact for tiny rates.
    """
    reduced, law = np.array(rates), np.ones(len(rates))
    for last in range(len(rates) - 1, 0, -1):
        reduced[:last, last] /= reduced[last, :last].sum()
        reduced[:last, :last] += np.outer(reduced[:last, last], reduced[last, :last])
    for state in range(1, len(rates)):
        law[state] = law[:state] @ reduced[:state, state]
    weighted: Floats = law * intensity / (law @ intensity)
    return weighted
