"""A trial with two arms, and three models for its log hazard ratio. survival.yaml uses them."""

import numpy as np
from numpy.random import Generator
from scipy import optimize, special

from ruinlab_core import Floats, InputError, PositiveFloat, PositiveInt, Probability


def trial(
    rng: Generator,
    *,
    n: PositiveInt = 300,
    rate: PositiveFloat = 0.1,
    gamma: PositiveFloat = 1.0,
    theta: float = -0.5,
    follow_up: PositiveFloat = 5.0,
) -> dict[str, object]:
    """A coin picks each arm. The hazard is rate * gamma * t**(gamma - 1) * exp(theta * arm)."""
    arm = rng.integers(2, size=n)
    time = (rng.exponential(size=n) / (rate * np.exp(theta * arm))) ** (1 / gamma)
    event = time <= follow_up
    return {"time": np.minimum(time, follow_up), "event": event, "arm": arm, "true_theta": theta}


def exponential(
    time: Floats, event: Floats, arm: Floats, *, level: Probability = 0.95
) -> dict[str, float]:
    """A constant hazard in each arm."""
    events = _events_by_arm(event, arm)
    rates = events / _by_arm(time, arm)
    return _wald(np.log(rates[1] / rates[0]), np.sum(1 / events), level)


def weibull(
    time: Floats, event: Floats, arm: Floats, *, level: Probability = 0.95
) -> dict[str, float]:
    """Proportional Weibull hazards. Given gamma, each arm's rate has a closed form."""
    events, log_time = _events_by_arm(event, arm), np.log(time / time.max())

    def moments(gamma: float) -> tuple[Floats, Floats, Floats]:
        """In each arm, the sum of time**gamma, and the first two moments of log time under it."""
        weights = np.exp(gamma * log_time)
        total, first, second = (_by_arm(weights * log_time**power, arm) for power in range(3))
        return total, first / total, second / total

    def score(gamma: float) -> float:
        return events.sum() / gamma + log_time @ event - events @ moments(gamma)[1]

    gamma = optimize.brentq(score, 0.01, 50)
    total, mean, square = moments(gamma)
    information = events.sum() / gamma**2 + events @ (square - mean**2)
    variance = np.sum(1 / events) + (mean[1] - mean[0]) ** 2 / information
    rates = events / total
    return _wald(np.log(rates[1] / rates[0]), variance, level)


def cox(time: Floats, event: Floats, arm: Floats, *, level: Probability = 0.95) -> dict[str, float]:
    """Cox's partial likelihood, with Breslow's rule for tied times."""
    treated_events = _events_by_arm(event, arm)[1]
    controls, treated = (
        np.sum(arm == each) - np.searchsorted(np.sort(time[arm == each]), time[event == 1])
        for each in (0, 1)
    )

    def shares(theta: float) -> Floats:
        """For each event, the chance that it falls to a treated patient among those at risk."""
        return treated / (treated + controls * np.exp(-theta))

    theta = optimize.brentq(lambda theta: shares(theta).sum() - treated_events, -20, 20)
    return _wald(theta, 1 / (shares(theta) @ (1 - shares(theta))), level)


def _by_arm(values: Floats, arm: Floats) -> Floats:
    return np.array([values @ (arm == 0), values @ (arm == 1)])


def _events_by_arm(event: Floats, arm: Floats) -> Floats:
    events = _by_arm(event.astype(float), arm)
    if not events.all():
        raise InputError("an arm has no event, so the hazard ratio has no estimate.")
    return events


def _wald(theta: float, variance: float, level: float) -> dict[str, float]:
    se = np.sqrt(variance)
    margin = special.ndtri((1 + level) / 2) * se
    return {
        "theta": theta,
        "theta_se": se,
        "theta_lower": theta - margin,
        "theta_upper": theta + margin,
    }
