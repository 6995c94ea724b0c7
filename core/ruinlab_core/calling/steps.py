"""A step: a function whose outputs are further columns for the entries after it."""

from collections.abc import Callable

from numpy.random import Generator

from .calls import Call
from .samples import Sample, extended


def after_step(step: Call, sample: Sample, new_stream: Callable[[], Generator]) -> Sample:
    """The sample with the step's outputs, which may be any objects."""
    outputs = step.unchecked(sample, new_stream)
    return extended(sample, {name: value for name, value in outputs if value is not None})
