"""Simulates the model claim by claim, for samples and true values."""

import math

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

from ruinlab_core import Floats, kernel


@kernel
def event_times(
    rng: Generator,
    states: NDArray[np.int64],
    intensity: Floats,
    generator: Floats,
    shape: tuple[float, float, float, float],
    start: float,
    end: float,
) -> tuple[Floats, NDArray[np.int64]]:
    """The events of one path from each of the `states`, joined, and each path's count.

    `shape` holds the trend, the time at which it has no effect, the season and its peak. Events
    are proposed at the highest intensity of the period, and thinned.
    """
    trend, middle, season, peak = shape
    ceiling = max(trend * (start - middle), trend * (end - middle)) + season
    times, counts = [0.0 for _ in range(0)], np.zeros(len(states), np.int64)
    for path, state in enumerate(states):
        began = start
        while began < end:
            leaving = -generator[state, state]
            ended = min(began + rng.standard_exponential() / leaving, end) if leaving else end
            gap = math.exp(-ceiling) / intensity[state]
            time = began + gap * rng.standard_exponential()
            while time < ended:
                wave = season * math.cos(2 * math.pi * (time - peak)) if season else 0.0
                shortfall = ceiling - trend * (time - middle) - wave
                if shortfall <= 0 or rng.standard_exponential() > shortfall:
                    times.append(time)
                    counts[path] += 1
                time += gap * rng.standard_exponential()
            began, left, chosen = ended, state, leaving * rng.random()
            for other in range(len(intensity)):
                if other != left and generator[left, other] > 0 and chosen >= 0:
                    state, chosen = other, chosen - generator[left, other]
    return np.array(times), counts


@kernel
def outcomes(
    times: Floats, claims: Floats, counts: NDArray[np.int64], horizon: float, income: float
) -> Floats:
    """Each path's largest loss, total of claims and largest claim. Times start at 0."""
    results, first = np.empty((3, len(counts))), 0
    for path, count in enumerate(counts):
        total = worst = largest = 0.0
        for event in range(first, first + count):
            total, largest = total + claims[event], max(largest, claims[event])
            worst = max(worst, total - income * times[event] / horizon)
        results[0, path], results[1, path] = max(worst, total - income), total
        results[2, path], first = largest, first + count
    return results
