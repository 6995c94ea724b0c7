"""Titles of panels, and the choice of panels when there are too many."""

from collections.abc import Sequence
from typing import TypeVar

import numpy as np

from ruinlab_scheduler import Subject

from .._printing.pivot import phrases

MOST_PANELS = 12
_Item = TypeVar("_Item")


def scenario_title(subject: Subject, scenario: str) -> str:
    return ", ".join(phrases(subject.settings[scenario]))


def element_title(subject: Subject, label: str, element: int) -> str:
    return ", ".join(phrases(subject.element(label, element)))


def spread(items: Sequence[_Item], most: int = MOST_PANELS) -> list[_Item]:
    """All the items if they are few, or else the first, the last and some between."""
    if len(items) <= most:
        return list(items)
    return [items[round(place)] for place in np.linspace(0, len(items) - 1, most)]


def share(shown: int, total: int, things: str) -> str:
    """The sentence that says how many were left out, if any were."""
    if shown >= total:
        return ""
    return f" Shown are {shown} of {total:,} {things}; --where chooses others."
