"""The capital that a file of claims calls for, allowing for busy spells, trend, season and tail."""

from ruinlab_core import Estimator, Simulator, hookimpl

from . import estimators, simulators


@hookimpl
def ruinlab_simulators() -> dict[str, type[Simulator]]:
    return {"claims": simulators.Claims}


@hookimpl
def ruinlab_estimators() -> dict[str, Estimator]:
    return {
        "capital": estimators.capital,
        "steady_capital": estimators.steady_capital,
        "checks": estimators.checks,
        "arrivals": estimators.arrivals,
    }
