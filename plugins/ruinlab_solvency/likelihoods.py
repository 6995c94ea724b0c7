"""The likelihood of two or three hidden states with a trend and a season, from counts by period.

A point holds the log of the quiet state's claims a year, the log of the busy state's ratio to
that, the logs of the rates of leaving the quiet and the busy state, the trend, and the
coefficients of the season's cosine and sine.

With three states there follow the log of the top state's ratio to the busy one, the log of the
rate of leaving it, and for each state the chance that a switch leads to the higher of the others.
"""

import math

import numpy as np

from ruinlab_core import Floats, kernel

QUIET, RATIO, LEAVE_QUIET, LEAVE_BUSY, TREND, COSINE, SINE, TOP_RATIO, LEAVE_TOP, UPWARD = range(10)
_HALVINGS = 6


@kernel
def switching_chances(point: Floats, width: float) -> tuple[float, float]:
    """Of leaving the quiet and the busy state from one period to the next."""
    up, down = math.exp(point[LEAVE_QUIET]), math.exp(point[LEAVE_BUSY])
    factor = -math.expm1(-(up + down) * width) / (up + down)
    return up * factor, down * factor


@kernel
def log_likelihood_of_two(point: Floats, counts: Floats, terms: Floats, width: float) -> float:
    """Over the paths that switch at least once, and without the factorials of the counts.

    A state that the record never visits could have any intensity, and would inflate the limits.
    """
    up, down = switching_chances(point, width)
    always_quiet, always_busy, quiet, busy = down / (up + down), up / (up + down), 0.0, 0.0
    level, extra = point[QUIET] + math.log(width), math.expm1(point[RATIO])
    trend, cosine, sine, total = point[TREND], point[COSINE], point[SINE], 0.0
    for i in range(len(counts)):
        if i:
            rising, falling = (quiet + always_quiet) * up, (busy + always_busy) * down
            quiet, busy = quiet * (1 - up) + falling, busy * (1 - down) + rising
            always_quiet, always_busy = always_quiet * (1 - up), always_busy * (1 - down)
        log_mean = level + trend * terms[i, 0] + cosine * terms[i, 1] + sine * terms[i, 2]
        mean = math.exp(log_mean)
        evidence = counts[i] * point[RATIO] - mean * extra
        total += counts[i] * log_mean - mean + max(evidence, 0.0)
        odds = math.exp(-abs(evidence))
        if_quiet, if_busy = (odds, 1.0) if evidence > 0 else (1.0, odds)
        quiet, always_quiet = quiet * if_quiet, always_quiet * if_quiet
        busy, always_busy = busy * if_busy, always_busy * if_busy
        if i % 8 == 0:
            scale = quiet + busy + always_quiet + always_busy
            quiet, busy = quiet / scale, busy / scale
            always_quiet, always_busy = always_quiet / scale, always_busy / scale
            total += math.log(scale)
    return total + math.log(quiet + busy) if quiet + busy > 0 else -math.inf


@kernel
def generator_at(point: Floats) -> Floats:
    """The rates a year of switching between three states."""
    rates = np.empty((3, 3))
    for state, axis in enumerate((LEAVE_QUIET, LEAVE_BUSY, LEAVE_TOP)):
        leaving, upward = math.exp(point[axis]), point[UPWARD + state]
        rates[state, state] = -leaving
        rates[state, 1 if state == 2 else 2] = leaving * upward
        rates[state, 1 if state == 0 else 0] = leaving * (1 - upward)
    return rates


@kernel
def log_likelihood_of_three(point: Floats, counts: Floats, terms: Floats, width: float) -> float:
    """Over the paths that reach the top state, and without the factorials of the counts."""
    rates = generator_at(point)
    moves = _moves(rates, width)
    # Each stationary share is in proportion to a principal minor of the generator.
    early_quiet = rates[1, 1] * rates[2, 2] - rates[1, 2] * rates[2, 1]
    early_busy = rates[0, 0] * rates[2, 2] - rates[0, 2] * rates[2, 0]
    top = rates[0, 0] * rates[1, 1] - rates[0, 1] * rates[1, 0]
    # The early paths have not yet been in the top state.
    quiet, busy, total = 0.0, 0.0, -math.log(early_quiet + early_busy + top)
    level, busy_log, top_log = point[QUIET] + math.log(width), point[RATIO], point[TOP_RATIO]
    top_log += busy_log
    busy_extra, top_extra = math.expm1(busy_log), math.expm1(top_log)
    for i in range(len(counts)):
        if i:
            reaching = (quiet + early_quiet) * moves[0, 2] + (busy + early_busy) * moves[1, 2]
            quiet, busy, top = (
                quiet * moves[0, 0] + busy * moves[1, 0] + top * moves[2, 0],
                quiet * moves[0, 1] + busy * moves[1, 1] + top * moves[2, 1],
                reaching + top * moves[2, 2],
            )
            early_quiet, early_busy = (
                early_quiet * moves[0, 0] + early_busy * moves[1, 0],
                early_quiet * moves[0, 1] + early_busy * moves[1, 1],
            )
        log_mean = level + point[TREND] * terms[i, 0]
        log_mean += point[COSINE] * terms[i, 1] + point[SINE] * terms[i, 2]
        mean = math.exp(log_mean)
        for_busy = counts[i] * busy_log - mean * busy_extra
        for_top = counts[i] * top_log - mean * top_extra
        most = max(0.0, for_busy, for_top)
        total += counts[i] * log_mean - mean + most
        if_quiet, if_busy = math.exp(-most), math.exp(for_busy - most)
        quiet, early_quiet = quiet * if_quiet, early_quiet * if_quiet
        busy, early_busy = busy * if_busy, early_busy * if_busy
        top *= math.exp(for_top - most)
        if i % 8 == 0:
            scale = quiet + busy + top + early_quiet + early_busy
            quiet, busy, top = quiet / scale, busy / scale, top / scale
            early_quiet, early_busy = early_quiet / scale, early_busy / scale
            total += math.log(scale)
    return total + math.log(quiet + busy + top) if quiet + busy + top > 0 else -math.inf


@kernel
def _moves(rates: Floats, width: float) -> Floats:
    """The chances of each state a period later, by squaring those of a short step."""
    moves: Floats = np.eye(3) + rates * (width / 2**_HALVINGS)
    squared: Floats = np.empty((3, 3))
    for _ in range(_HALVINGS):
        for i in range(3):
            for j in range(3):
                squared[i, j] = (
                    moves[i, 0] * moves[0, j]
                    + moves[i, 1] * moves[1, j]
                    + moves[i, 2] * moves[2, j]
                )
        moves, squared = squared, moves
    return moves
