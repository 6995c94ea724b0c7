"""The hooks through which a plugin announces its components."""

from collections.abc import Callable, Mapping
from typing import Any

import pluggy

from .interfaces import Estimator, Simulator

hookspec = pluggy.HookspecMarker("ruinlab")
hookimpl = pluggy.HookimplMarker("ruinlab")


@hookspec
def ruinlab_simulators() -> Mapping[str, type[Simulator]]:  # type: ignore[empty-body]
    """The plugin's simulators, by name."""


@hookspec
def ruinlab_estimators() -> Mapping[str, Estimator]:  # type: ignore[empty-body]
    """The plugin's estimators, by name."""


@hookspec
def ruinlab_scores() -> Mapping[str, Callable[..., Any]]:  # type: ignore[empty-body]
    """The plugin's score functions, by name."""
