"""Markov-modulated losses: a hidden regime sets how often events come and what they cost."""

from collections.abc import Callable

from ruinlab_core import Estimator, Simulator, hookimpl

from . import estimators, scores, simulators


@hookimpl
def ruinlab_simulators() -> dict[str, type[Simulator]]:
    return {"events": simulators.Events, "shocks": simulators.Shocks}


@hookimpl
def ruinlab_estimators() -> dict[str, Estimator]:
    return {"em": estimators.em, "select": estimators.select}


@hookimpl
def ruinlab_scores() -> dict[str, Callable[..., float]]:
    return {"decoded_share": scores.decoded_share}
