"""Numbers with the digits that their uncertainty supports."""

import math
from collections.abc import Mapping


def as_cell(value: object) -> str:
    """Six significant digits, and amounts in full."""
    if type(value) is int:
        return f"{value:,}"
    if not isinstance(value, float):
        return "" if value is None else str(value)
    return f"{value:,.0f}" if 1e5 <= abs(value) < 1e15 else f"{value:,.6g}"


def supported(estimate: float, companions: Mapping[str, float]) -> list[str]:
    """An estimate, then its companions, to the second digit of the distance to the nearest limit.

    The keys are such as `lower`, `se` and `pvalue`. Each number keeps two digits of its own.
    """
    limits = [value for word, value in companions.items() if word.endswith(("lower", "upper"))]
    distances = [abs(limit - estimate) for limit in limits] or [2 * companions.get("se", 0)]
    distance = min((d for d in distances if 1e-7 * abs(estimate) < d < math.inf), default=None)
    if distance is None and "pvalue" in companions and not limits:
        distance = abs(estimate) / 10
    cells = [_rounded(estimate, distance)]
    for word, value in companions.items():
        own = abs(value - estimate) / 5  # a far limit supports fewer digits
        coarser = own if distance and distance < own < math.inf else distance
        cells.append(_rounded(value, abs(value) if word in ("se", "pvalue") else coarser))
    return cells


def _rounded(value: float, distance: float | None) -> str:
    if not (distance and value and math.isfinite(value) and math.isfinite(distance)):
        return as_cell(value)
    size = math.floor(math.log10(abs(value)))
    place = min(math.floor(math.log10(distance)), size) - 1
    if not -5 < size < 15:
        return f"{value:.{size - place}e}"
    return f"{round(value, -place):,.{max(-place, 0)}f}"
