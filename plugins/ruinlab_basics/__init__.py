"""Independent draws from any law, and their mean: enough for many studies of one's own methods."""

from ruinlab_core import Estimator, Simulator, hookimpl

from . import estimators, simulators


@hookimpl
def ruinlab_simulators() -> dict[str, type[Simulator]]:
    return {"iid": simulators.Iid}


@hookimpl
def ruinlab_estimators() -> dict[str, Estimator]:
    return {"mean": estimators.mean}
