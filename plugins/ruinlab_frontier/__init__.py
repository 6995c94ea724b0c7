"""The frontier of a cloud of points: the largest y that can occur at each x."""

from ruinlab_core import Estimator, Simulator, hookimpl

from . import estimators, simulators


@hookimpl
def ruinlab_simulators() -> dict[str, type[Simulator]]:
    return {
        "power": simulators.Power,
        "contaminated": simulators.Contaminated,
        "beta": simulators.Beta,
        "surface": simulators.Surface,
    }


@hookimpl
def ruinlab_estimators() -> dict[str, Estimator]:
    return {
        "moments": estimators.moments,
        "girard_jacob": estimators.girard_jacob,
        "geffroy": estimators.geffroy,
        "two_stage": estimators.two_stage,
        "interval": estimators.interval,
        "dea": estimators.dea,
    }
