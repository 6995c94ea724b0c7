"""Ruin and level crossings of a growing capital that is hit by proportional losses."""

from ruinlab_core import Estimator, Simulator, hookimpl

from . import crossings, estimators, simulators


@hookimpl
def ruinlab_simulators() -> dict[str, type[Simulator]]:
    return {"losses": simulators.Losses, "paths": simulators.Paths}


@hookimpl
def ruinlab_estimators() -> dict[str, Estimator]:
    return {
        "empirical": estimators.empirical,
        "neumann": estimators.neumann,
        "ruin_time": estimators.ruin_time,
        "transition": estimators.transition,
        "crossing_flow": crossings.crossing_flow,
        "crossing_count": crossings.crossing_count,
        "kac_rice": crossings.kac_rice,
    }
