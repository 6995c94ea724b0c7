"""The claims' part of both steps of EM, for every state and pattern."""

import math

import numpy as np

from ruinlab_core import Floats, kernel

from .bodies import fit_body, mix_in_body
from .model import FLOOR, PROBABILITY, SCALE, SHAPE, Ints
from .observations import NONE, PARETO, Groups
from .pareto import fit_pareto


def densities_of(laws: Floats, groups: Groups) -> tuple[Floats, float, Floats]:
    """The claims' densities (state × event), each event's divided by its largest.

    Also returns the logarithm of all that was divided out, and the chance that each of the
    groups' rows comes from a mixture's body.
    """
    logs, body_shares = _log_densities(laws, *groups)
    largest = logs.max(axis=0)
    logs -= largest
    return np.exp(logs, out=logs), float(largest.sum()), body_shares


def refitted(laws: Floats, groups: Groups, posterior: Floats, body_shares: Floats) -> Floats:
    """The laws that fit the claims best when each is shared among the states by `posterior`."""
    laws = laws.copy()
    _refit(laws, posterior, body_shares, *groups)
    return laws


@kernel
def _log_densities(
    laws: Floats,
    events: Ints,
    bounds: Ints,
    sizes: Ints,
    families: Ints,
    excess: Floats,
    body: Floats,
) -> tuple[Floats, Floats]:
    r, n = len(laws), len(events)
    logs, body_shares, grouped = np.empty((r, n)), np.empty((r, n)), np.empty(n)
    for state in range(r):
        for place in range(len(sizes)):
            law, rows = laws[state, place], slice(bounds[place], bounds[place + 1])
            _log_pareto(law, excess[rows], sizes[place], grouped[rows])
            if families[place] > PARETO:
                mix_in_body(
                    law, families[place], body[rows], grouped[rows], body_shares[state][rows]
                )
        for row in range(n):
            logs[state, events[row]] = grouped[row]
    return logs, body_shares


@kernel
def _log_pareto(law: Floats, excess: Floats, k: int, logs: Floats) -> None:
    """The log-densities of a pattern and its k amounts."""
    shape, constant = law[SHAPE], math.log(law[PROBABILITY])
    for row in range(len(logs)):
        logs[row] = 1.0
    for line in range(k):
        constant += math.log((1 + line * shape) / law[SCALE + line])
        factor = shape / law[SCALE + line]
        for row in range(len(logs)):
            logs[row] += factor * excess[row, line] if excess[row, line] > 0 else math.inf
    power = 1 / shape + k
    for row in range(len(logs)):
        logs[row] = constant - power * math.log(logs[row])


@kernel
def _refit(
    laws: Floats,
    posterior: Floats,
    body_shares: Floats,
    events: Ints,
    bounds: Ints,
    sizes: Ints,
    families: Ints,
    excess: Floats,
    body: Floats,
) -> None:
    r, n = posterior.shape
    weights, in_body = np.empty(n), np.empty(n)
    for state in range(r):
        everything = 0.0
        for place in range(len(sizes)):
            law, family = laws[state, place], families[place]
            rows = slice(bounds[place], bounds[place + 1])
            total = in_tail = 0.0
            for row in range(rows.start, rows.stop):
                weight = posterior[state, events[row]]
                in_body[row] = weight * body_shares[state, row] if family > PARETO else 0.0
                weights[row] = weight - in_body[row]
                total, in_tail = total + weight, in_tail + weights[row]
            law[PROBABILITY], everything = total, everything + total
            if family != NONE and in_tail > FLOOR:
                fit_pareto(law, excess[rows], weights[rows], sizes[place])
            if family > PARETO and total > FLOOR:
                fit_body(law, family, body[rows], in_body[rows], total)
        for place in range(len(sizes)):
            share = laws[state, place, PROBABILITY] / max(everything, FLOOR)
            laws[state, place, PROBABILITY] = max(share, FLOOR)
