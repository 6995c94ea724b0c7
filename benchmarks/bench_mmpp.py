"""A whole `mmpp.em` fit against NumPy's scans, on one sample of each shipped study."""

from functools import partial
from pathlib import Path

import numpy as np
from ruamel.yaml import YAML

import ruinlab
from ruinlab_mmpp.estimators import em
from tests.support.plain import mmpp as baseline

from .timing import speedup

CONFIGS = Path(__file__).parents[1] / "configs"


def figures():
    for states, name in ((2, "two"), (3, "three")):
        study = YAML(typ="safe", pure=True).load(CONFIGS / f"mmpp_{name}_states.yaml")
        sample = ruinlab.simulate("mmpp.shocks", **study["simulators"][name]["with"])
        arguments = {"time": sample["time"], "claims": sample["claims"], "states": states}
        ours, theirs = partial(em, **arguments), partial(baseline.em, **arguments)
        fit = ours()
        for output, expected in theirs().items():
            np.testing.assert_allclose(getattr(fit, output), expected, rtol=1e-4, atol=1e-4)
        yield speedup(f"mmpp.em, {states} states", ours, theirs, rounds=3)
