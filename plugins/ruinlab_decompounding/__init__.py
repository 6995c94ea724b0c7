"""Decompounding: the density of single claims, from the totals of periods."""

from ruinlab_core import Estimator, Simulator, hookimpl

from . import estimators, simulators


@hookimpl
def ruinlab_simulators() -> dict[str, type[Simulator]]:
    return {"compound_poisson": simulators.CompoundPoisson}


@hookimpl
def ruinlab_estimators() -> dict[str, Estimator]:
    return {"intensity": estimators.intensity, "density": estimators.density}
