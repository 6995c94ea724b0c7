"""How well a fit recovers what the simulator hid."""

import numpy as np

from ruinlab_core import Floats, revision


@revision(1)
def decoded_share(decoded_state: Floats, state: Floats) -> float:
    """The share of events whose `decoded_state` is the simulated `state`."""
    return float(np.mean(decoded_state == state))
