"""The absorption estimators against vectorised NumPy, on 100 losses or paths."""

from functools import partial

import numpy as np

import ruinlab
from ruinlab_absorption.crossings import crossing_flow, kac_rice
from ruinlab_absorption.estimators import empirical, neumann
from tests.support.plain import absorption as baseline

from .timing import speedup


def figures():
    yield from ruin_figures()
    yield from crossing_figures()


def ruin_figures():
    given = ruinlab.simulate("absorption.losses") | {"grid": np.linspace(1, 2, 101)}

    def seeded(estimator, **parameters):
        return estimator(**given, **parameters, rng=np.random.default_rng(0))

    for work, resamples in (("199 resamples", 199), ("no intervals", 0)):
        ours = partial(seeded, empirical, resamples=resamples)
        # NumPy cuts the tails short, which saves it time and costs it some accuracy.
        options = {"resamples": resamples, "together": True, "reach": 6}
        theirs = partial(seeded, baseline.empirical, **options)
        assert_agree(ours(), theirs(), 1e-4 if resamples else 1e-7)
        yield speedup(f"absorption.empirical, {work}", ours, theirs)
    ours, theirs = partial(neumann, **given), partial(baseline.neumann, **given, reflect=False)
    assert_agree(ours(), theirs())
    yield speedup("absorption.neumann", ours, theirs)


def crossing_figures():
    given = ruinlab.simulate("absorption.paths", step=0.01)
    given["grid"] = np.array([1.05, 1.1, 1.15, 1.2])
    for estimator in kac_rice, crossing_flow:
        name = estimator.__name__
        ours, theirs = partial(estimator, **given), partial(getattr(baseline, name), **given)
        np.testing.assert_allclose(np.squeeze(ours()[:-1]), theirs(), atol=1e-9)
        yield speedup(f"absorption.{name}, step 0.01", ours, theirs)


def assert_agree(ours, theirs, tolerance=1e-7):
    for name, expected in theirs.items():
        np.testing.assert_allclose(getattr(ours, name), expected, atol=tolerance, err_msg=name)
