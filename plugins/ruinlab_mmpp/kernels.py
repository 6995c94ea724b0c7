"""The loops over events. Events run along the last axis of every array.

`moves[i, j, k]` is in proportion to the chance of passing from state i to state j, with no event,
in the gap before event k; the first gap is 0. `densities[j, k]` is that of event k's claims.
"""

import math

import numpy as np
from numpy.random import Generator

from ruinlab_core import Floats, kernel

from .model import Ints


@kernel
def events(
    rng: Generator, n: int, rates: Floats, intensity: Floats, initial: Floats
) -> tuple[Floats, Ints]:
    time, states = np.empty(n), np.empty(n, np.int64)
    state = _pick(initial, rng.random())
    time[0], states[0] = 0.0, state
    count, entered = 1, 0.0
    while count < n:
        leaving = 0.0
        for rate in rates[state]:
            leaving += rate
        left = entered + rng.standard_exponential() / leaving
        now = entered + rng.standard_exponential() / intensity[state]
        while now < left and count < n:
            time[count], states[count] = now, state
            count, now = count + 1, now + rng.standard_exponential() / intensity[state]
        state, entered = _pick(rates[state], leaving * rng.random()), left
    return time, states


@kernel
def _pick(weights: Floats, ticket: float) -> int:
    chosen = 0
    for index in range(len(weights)):
        if weights[index] > 0 and ticket >= 0:
            chosen, ticket = index, ticket - weights[index]
    return chosen


@kernel
def smooth(
    moves: Floats, densities: Floats, intensity: Floats, initial: Floats
) -> tuple[float, Floats, Floats, Floats]:
    """The scaled forward and backward recursions.

    Returns the log-likelihood, each event's law of the state given all the data, and the
    forward vector before and the backward vector after each gap.
    """
    r, n = densities.shape
    posterior, before, after = np.empty((r, n)), np.empty((r, n)), np.empty((r, n))
    law, scaling = np.empty(r), np.empty(n)
    for i in range(r):
        law[i] = initial[i]
    logarithm, product, inverse = 0.0, 1.0, 1.0
    for k in range(n):
        for i in range(r):
            before[i, k] = law[i] * inverse
        total = 0.0
        for j in range(r):
            reached = 0.0
            for i in range(r):
                reached += before[i, k] * max(moves[i, j, k], 0.0)
            posterior[j, k] = law[j] = reached * (densities[j, k] * (intensity[j] if k else 1.0))
            total += law[j]
        scaling[k] = inverse = 1 / total
        product *= total
        if not 1e-50 < product < 1e50:
            logarithm, product = logarithm + math.log(product), 1.0
    for i in range(r):
        law[i] = 1.0
    for k in range(n - 1, -1, -1):
        for j in range(r):
            posterior[j, k] *= scaling[k] * law[j]
            after[j, k] = law[j] * (scaling[k] * intensity[j] * densities[j, k]) if k else 0.0
        for i in range(r):
            ahead = 0.0
            for j in range(r):
                ahead += max(moves[i, j, k], 0.0) * after[j, k]
            law[i] = ahead
    return logarithm + math.log(product), posterior, before, after


@kernel
def viterbi(moves: Floats, densities: Floats, intensity: Floats, initial: Floats) -> Ints:
    """The likeliest sequence of states at the events."""
    r, n = densities.shape
    best, origins, path = np.empty((r, n)), np.empty((r, n), np.int64), np.empty(n, np.int64)
    for j in range(r):
        best[j, 0] = math.log(initial[j] * densities[j, 0])
    for k in range(1, n):
        for j in range(r):
            top, origins[j, k] = -math.inf, 0
            for i in range(r):
                value = best[i, k - 1] + math.log(max(moves[i, j, k], 0.0))
                if value > top:
                    top, origins[j, k] = value, i
            best[j, k] = top + math.log(intensity[j] * densities[j, k])
    path[n - 1] = 0
    for j in range(r):
        if best[j, n - 1] > best[path[n - 1], n - 1]:
            path[n - 1] = j
    for k in range(n - 1, 0, -1):
        path[k - 1] = origins[path[k], k]
    return path
