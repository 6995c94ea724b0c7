"""The simulators' true adjustment coefficients, or NaN where there is none to give."""

import math
from collections.abc import Callable

import numpy as np

from ruinlab_core import Floats, Law

Curve = Callable[[float], float]

_CELLS = 1500
_NEGLIGIBLE_TAIL = 1e-12


def linear(innovation: Law, premium: float, ar: float, ma: float) -> float:
    """The coefficient of independent losses, divided by the total moving-average weight."""
    limit = _tail_rate(innovation)
    if not limit or not innovation.mean() < premium < innovation.support()[1]:
        return math.nan
    cumulant = _law_cumulant(innovation)

    def growth(t: float) -> float:
        return cumulant(t) - t * premium

    total = (1 + ma) / (1 - ar)
    root = _positive_root(growth, (premium - innovation.mean()) / innovation.var(), limit) / total
    # The innovations at the two ends of a sum count with other weights; these are the largest.
    heaviest = max(1, 1 + ar + ma, total - 1, total - 1 - ar - ma)
    return root if root * heaviest < limit else math.nan


def quadratic(
    innovation: Law, premium: float, curvature: float, noise: float, floor: float
) -> float:
    """The t at which the transition kernel, tilted by exp(t·loss), has spectral radius 1."""
    limit = _tail_rate(innovation) / noise
    if not limit:
        return math.nan
    top = noise * (float(innovation.ppf(1 - _NEGLIGIBLE_TAIL)) - premium)
    if not floor < 0 < top:
        return math.nan
    # Cells widen away from 0, so that a distant floor does not use them all up.
    spread = noise * math.sqrt(innovation.var())
    even = np.linspace(math.asinh(floor / spread), math.asinh(top / spread), _CELLS + 1)
    edges = spread * np.sinh(even)
    states = np.append(floor, (edges[:-1] + edges[1:]) / 2)
    beyond = innovation.sf(premium + (edges - curvature * states[:, None] ** 2) / noise)
    moves = -np.diff(beyond, axis=1, prepend=1.0)

    def growth(t: float) -> float:
        return _spectral_radius(moves, np.exp(t * states)) - 1 if t * top < 600 else math.nan

    return _positive_root(growth, 1 / spread, limit)


def markov(transition: Floats, rates: Floats, losses: Floats, claim_law: Law) -> float:
    """The t at which `transition`, tilted by each state's E exp(t·loss), has spectral radius 1."""
    limit = _tail_rate(claim_law) if rates.any() else math.inf
    if not limit:
        return math.nan
    means = losses + rates * claim_law.mean() if rates.any() else losses
    if stationary(transition) @ means >= 0:
        return math.nan
    cumulant = _law_cumulant(claim_law) if rates.any() else lambda t: 0.0

    def growth(t: float) -> float:
        exponents = t * losses + rates * math.expm1(min(cumulant(t), 600))
        largest = float(exponents.max())
        radius = np.abs(np.linalg.eigvals(transition * np.exp(exponents - largest))).max()
        return largest + math.log(radius) if radius else math.nan

    return _positive_root(growth, 1 / float(np.abs([*means, *losses]).max()), limit)


def stationary(transition: Floats) -> Floats:
    """The long-run shares of an irreducible chain's states."""
    ones = np.ones(len(transition))
    return np.asarray(np.linalg.solve(np.diag(ones) - transition.T + 1, ones), dtype=np.float64)


def _tail_rate(law: Law) -> float:
    """The t up to which E exp(t·innovation) is finite, and 0 for a law that is not covered."""
    rates = [math.inf]
    for _, part in law.parts:
        if part.dist.name in ("expon", "gamma"):
            rates.append(1 / part.kwds.get("scale", 1))
        elif part.dist.name != "norm" and not np.isfinite(part.support()).all():
            return 0.0
    return min(rates)


def _law_cumulant(law: Law) -> Curve:
    """ln E exp(t·innovation), for t > 0."""
    from scipy.special import logsumexp

    weights = [weight for weight, _ in law.parts]
    cumulants = [_part_cumulant(law, index) for index in range(len(weights))]
    return lambda t: float(logsumexp([each(t) for each in cumulants], b=weights))


def _part_cumulant(law: Law, index: int) -> Curve:
    from scipy.special import logsumexp

    part = law.parts[index][1]
    loc, scale = part.kwds.get("loc", 0), part.kwds.get("scale", 1)
    if part.dist.name == "norm":
        return lambda t: loc * t + (scale * t) ** 2 / 2
    if part.dist.name in ("expon", "gamma"):
        return lambda t: loc * t - part.kwds.get("a", 1) * math.log1p(-scale * t)
    low, high = part.support()
    if hasattr(part.dist, "pmf"):
        values = low + np.arange(round(high - low) + 1)
        chances = part.pmf(values)
        return lambda t: float(logsumexp(t * values, b=chances))
    # By parts, exp(t·low) + t·∫ exp(t·x)·P(innovation > x) dx, which bears an infinite density.
    edges = low + (high - low) * np.sin(np.linspace(0, math.pi / 2, 501)) ** 2
    nodes, shares = np.polynomial.legendre.leggauss(8)
    halves = np.diff(edges)[:, None] / 2
    points = edges[:-1, None] + halves * (1 + nodes)
    masses = halves * shares * part.sf(points)
    return lambda t: float(np.logaddexp(t * low, math.log(t) + logsumexp(t * points, b=masses)))


def _spectral_radius(moves: Floats, tilt: Floats) -> float:
    """Power iteration. Keeping part of the old vector damps a chain that alternates."""
    shares, radius = np.full(len(tilt), 1 / len(tilt)), 0.0
    for _ in range(2000):
        moved = shares @ moves * tilt
        radius = float(moved.sum())
        change = moved / radius - shares
        if np.abs(change).sum() < 1e-11:
            break
        shares += 0.8 * change
    return radius


def _positive_root(growth: Curve, guess: float, limit: float) -> float:
    """Where a convex curve that starts at 0 comes back up to it. It is infinite from `limit` on."""
    from scipy.optimize import brentq

    low = min(guess, limit / 2)
    for _ in range(20):
        if growth(low) < 0:
            break
        low /= 2
    else:
        return math.nan
    for _ in range(45):
        high = min(2 * low, (low + limit) / 2)
        value = growth(high)
        if value >= 0:
            return float(brentq(growth, low, high, xtol=1e-12 * low))
        if math.isnan(value):
            return math.nan
        low = high
    return low if math.isfinite(limit) else math.nan
