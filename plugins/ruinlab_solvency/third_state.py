"""Decides whether the arrivals need a third state, by how much better three fit them than two."""

import math
import warnings

from .likelihoods import LEAVE_BUSY, RATIO, TOP_RATIO
from .regimes import RegimeFit

# Of twice the log posterior. Records of two states pass the first in up to a quarter of cases,
# which only widens their limits, and the second in up to a twentieth.
_POSSIBLE_GAIN, _CLEAR_GAIN = 4.0, 8.0
_LEAST_RATIO, _FEWEST_PERIODS = 1.25, 3.25


def with_enough_states(two: RegimeFit) -> RegimeFit:
    """Three states if the record hints at them, with a warning if it shows them."""
    three = two.with_third_state()
    gain = _gain(two, three)
    if gain > _CLEAR_GAIN:
        warnings.warn(
            "The arrivals have more than two levels of activity. Three are allowed for, but a "
            "record says little of its busiest level, so even the upper limit may be too low."
        )
    return three if gain > _POSSIBLE_GAIN else two


def warn_of_third_state(two: RegimeFit) -> None:
    if _gain(two, two.with_third_state()) > _CLEAR_GAIN:
        warnings.warn(
            "Two levels of activity, with a trend and one yearly wave, do not describe these "
            "arrivals. The limits are likely too narrow."
        )


def _gain(two: RegimeFit, three: RegimeFit) -> float:
    """Twice the rise in the log posterior's mode, or 0 if the middle state is not a real one.

    A real one lasts, and differs from both others. Otherwise it merely holds the periods that have
    a switch in them.
    """
    lasts = math.exp(-three.mode[LEAVE_BUSY]) > _FEWEST_PERIODS * three.periods.width
    differs = three.mode[[RATIO, TOP_RATIO]].min() > math.log(_LEAST_RATIO)
    return 2 * (three.height - two.height) if lasts and differs else 0.0
