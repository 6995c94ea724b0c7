"""Ruin and level crossings of a growing capital that is hit by proportional losses."""

from ruinlab_core import Estimator, Simulator, hookimpl

from . import crossing_estimators, ruin_estimators, simulators


@hookimpl
def ruinlab_simulators() -> dict[str, type[Simulator]]:
    return {"losses": simulators.Losses, "paths": simulators.Paths}


@hookimpl
def ruinlab_estimators() -> dict[str, Estimator]:
    return {
        "empirical": ruin_estimators.empirical,
        "neumann": ruin_estimators.neumann,
        "ruin_time": ruin_estimators.ruin_time,
        "transition": ruin_estimators.transition,
        "crossing_flow": crossing_estimators.crossing_flow,
        "crossing_count": crossing_estimators.crossing_count,
        "kac_rice": crossing_estimators.kac_rice,
    }
