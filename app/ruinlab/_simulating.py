"""One sample of a simulator."""

from typing import Any

import numpy as np

from ruinlab_core import NonNegativeInt
from ruinlab_core.calling.scenarios import Scenario
from ruinlab_core.calling.threads import single_threaded
from ruinlab_core.loading.components import find_component
from ruinlab_core.loading.signatures import simulator_parameters
from ruinlab_core.values.parameters import Parameter

SEED = Parameter("seed", NonNegativeInt)


def simulate(simulator: Any, /, *, seed: int = 0, **parameters: Any) -> dict[str, Any]:
    """The columns of replication 0, as a study with this seed and these parameters draws it."""
    component = find_component("simulator", simulator)
    scenario = Scenario.of(component, simulator_parameters(component).resolve(parameters))
    with single_threaded():
        sample = scenario.sampler(SEED.validate(seed))(0)
    return {name: np.array(column) for name, column in sample.items()}
