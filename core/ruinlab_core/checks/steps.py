"""Finds the functions of a file that serve as steps, and checks them."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from functools import partial

from ..calling.samples import Sample, copied
from ..calling.scenarios import Scenario
from ..calling.steps import after_step
from ..calling.streams import estimator_stream
from ..loading.components import Component
from ..loading.signatures import estimator_parameters
from . import guesses
from .repeating import check_repeatable
from .setups import Setup
from .simulators import SEED


def steps_giving(
    needed: set[str],
    functions: list[Component],
    scenario: Scenario,
    samples: list[Sample],
    given: Mapping[str, object],
    depth: int = 2,
) -> list[tuple[Setup, list[Sample]]]:
    """Up to `depth` steps after which the samples have the needed columns, with those samples."""
    tried = []
    for function in functions:
        with suppress(Exception, SystemExit):  # then it is no step, or its own verdict says why
            declared = estimator_parameters(function)
            chosen = next(guesses.choices(declared, given, scenario.parameters, guesses.TUNINGS))
            setup = Setup(function, scenario, samples, chosen)
            tried.append((setup, [_after(setup, each) for each in range(len(samples))]))
            if tried[-1][1][0].keys() >= needed:
                return tried[-1:]
    for setup, after in tried if depth > 1 else ():
        rest = [
            each for each in functions if all(each is not other.estimator for other, _ in tried)
        ]
        if later := steps_giving(needed, rest, scenario, after, given, depth - 1):
            return [(setup, after), *later]
    return []


def check_step(setup: Setup) -> None:
    def afresh(twin: Component) -> partial[Sample]:
        return partial(_after, replace(setup, estimator=twin))

    check_repeatable(partial(_after, setup), afresh, setup.estimator)


def _after(setup: Setup, replication: int) -> Sample:
    sample = copied(setup.samples[replication], writable=False)
    return after_step(setup.call, sample, lambda: estimator_stream(SEED, replication))
