"""The right endpoint of a distribution: the largest value that it can take."""

from ruinlab_core import Estimator, Simulator, hookimpl

from . import estimators, simulators


@hookimpl
def ruinlab_simulators() -> dict[str, type[Simulator]]:
    return {"burr": simulators.Burr, "loggamma": simulators.LogGamma}


@hookimpl
def ruinlab_estimators() -> dict[str, Estimator]:
    return {
        "maximum": estimators.maximum,
        "moments": estimators.moments,
        "exp_moments": estimators.exp_moments,
        "ev_moment": estimators.ev_moment,
        "pwm": estimators.pwm,
        "gpd": estimators.gpd,
        "hall": estimators.hall,
        "interval": estimators.interval,
    }
