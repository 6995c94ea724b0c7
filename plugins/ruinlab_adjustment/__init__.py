"""The adjustment coefficient: how fast the probability of ruin falls as the capital grows."""

from ruinlab_core import Estimator, Simulator, hookimpl

from . import autoregression, estimators, simulators


@hookimpl
def ruinlab_simulators() -> dict[str, type[Simulator]]:
    return {
        "linear": simulators.Linear,
        "quadratic": simulators.Quadratic,
        "markov": simulators.Markov,
    }


@hookimpl
def ruinlab_estimators() -> dict[str, Estimator]:
    return {
        "autoregression": autoregression.autoregression,
        "blocks": estimators.blocks,
        "ratio": estimators.ratio,
        "profile": estimators.profile,
    }
