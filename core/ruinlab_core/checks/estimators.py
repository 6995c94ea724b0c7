"""The checks of an estimator on one scenario."""

from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np

from ..calling.batches import check_batch
from ..calling.calls import Call, Outputs, as_numbers
from ..calling.elements import is_series, matched, names_of
from ..calling.samples import copied, read_only
from ..calling.scores import truth_arguments
from ..loading.signatures import OBSERVATION, estimator_parameters
from ..values.canonical import as_written, canonical_json
from .guesses import values_near
from .repeating import check_repeatable, differing
from .setups import Setup
from .verdicts import Fault, Gap, Verdict, described

ROUNDING = 1e-8
_SHARED_VALUES = 3
_WORK_ON_A_COPY = "Work on a copy, as with np.sort(x) or x = x - 1 instead of x.sort() or x -= 1."


def check_estimator(setup: Setup, verdict: Verdict) -> None:
    """Stops at a fault that would only cause the later ones."""
    with verdict.noting():
        _check_inputs_untouched(setup)
        check_repeatable(
            setup.outputs, lambda t: replace(setup, estimator=t).outputs, setup.estimator
        )
        pinned = setup.pinned()
        for each_check in (_check_shapes, _check_vectorised, _check_batches, _check_truths):
            with verdict.noting():
                each_check(pinned)


def _check_inputs_untouched(setup: Setup) -> None:
    call = setup.given().call
    parameters, sample = canonical_json(call.parameters), copied(setup.samples[0], writable=False)
    try:
        setup.on(sample, 0, call)
    except Exception as error:
        # It is known to work on columns that can be written.
        setup.on(sample := setup.writable(0), 0, call)
        if not differing(setup.samples[0], sample):
            raise Fault(
                f"it fails on read-only columns, with {described(error)} {_WORK_ON_A_COPY}"
            ) from None
    if name := differing(setup.samples[0], sample):
        raise Fault(f"it changes the column {name!r}, which others share. {_WORK_ON_A_COPY}")
    if canonical_json(call.parameters) != parameters:
        raise Fault("it changes a parameter, which the next call receives. Work on a copy.")


def _check_shapes(setup: Setup) -> None:
    call = setup.call
    shapes: dict[str, Any] = {}
    for replication in range(len(setup.samples)):
        outputs = setup.outputs(replication) if replication else setup.first
        _check_lengths(call, outputs)
        for name, value in outputs.items():
            shape = canonical_json(value) if name in call.dims else np.shape(value)
            stored = not {OBSERVATION, *call.named} & {*call.dims_of(name, value)}
            if stored and shapes.setdefault(name, shape) != shape:
                raise Fault(
                    f"the {'values' if name in call.dims else 'shape'} of {name!r} changed from "
                    "sample to sample, so a study cannot store it. Let a parameter fix it, pad "
                    "with NaN, or mark an output with a row for each observation PerObservation."
                )


def _check_lengths(call: Call, outputs: Outputs) -> None:
    lengths = {dim: len(outputs[dim]) for dim in call.dims if dim in outputs}
    for name, value in outputs.items():
        for dim, length in zip(call.dims_of(name, value), np.shape(value), strict=False):
            if name not in call.dims and lengths.setdefault(dim, length) != length:
                raise Fault(
                    f"{name!r} has {length} values along {dim!r}, which has {lengths[dim]}. "
                    "Mend its shape, or the order of the names in Along(...)."
                )


def _check_vectorised(setup: Setup) -> None:
    name = setup.call.signature.vectorised
    if name is None:
        return
    singly = _outputs_singly(setup, name)
    if len(singly) < 2:
        raise Gap(f"no two values of the Vectorised {name} worked. Name one: --set {name}=VALUE.")
    parameters = {**setup.call.parameters, **read_only({name: list(singly)})}
    shared = Call(setup.estimator, setup.call.signature, parameters)
    try:
        together = setup.outputs(0, shared)
    except Exception as error:
        raise Fault(
            f"{name} is Vectorised, but {as_written(list(singly))} raises {described(error)} "
            "Accept a 1-D array, or remove Vectorised."
        ) from None
    for index, (value, alone) in enumerate(singly.items()):
        if output := differing(alone, shared.one_of(together, index), ROUNDING):
            raise Fault(
                f"at {name} = {value}, {output!r} differs between a call with that value alone and "
                f"one with {as_written(list(singly))}. Give each value its own row, in the order "
                "given and whatever the others are, or remove Vectorised."
            )


def _check_batches(setup: Setup) -> None:
    if batches := setup.call.signature.batches:
        check_batch(setup.call, setup.samples, exactly=batches == "any")


def _outputs_singly(setup: Setup, name: str) -> dict[Any, Outputs]:
    usual = setup.call.parameters[name]
    if not isinstance(usual, int | float):
        usual = setup.first.get(f"{name}_used")
    singly: dict[Any, Outputs] = {}
    for value in values_near(estimator_parameters(setup.estimator)[name], usual):
        if len(singly) < _SHARED_VALUES:
            with suppress(Exception):  # a guessed value may well be out of range for this sample
                singly[value] = setup.given(**{name: value}).first
    return singly


def _check_truths(setup: Setup) -> None:
    scenario, arguments = setup.scenario, truth_arguments(setup.call, setup.first)
    for name in setup.first.keys() & scenario.truths.keys() - setup.call.dims:
        method = f"{scenario.simulator.name}.true_{name}"
        if lacking := [
            each.name
            for each in scenario.truths[name]
            if each.default is each.empty and each.name not in arguments
        ]:
            raise Gap(f"{method} takes {lacking[0]}, which is no parameter here. Use one name.")
        try:
            truth = scenario.truth(name, arguments)
        except Exception as error:
            raise Fault(f"{method} raises {described(error)} Mend it, or return NaN.") from None
        names = setup.call.element_names(name, setup.first)
        if names and is_series(truth) and not {*names} & {*names_of(truth, method)}:
            raise Fault(
                f"{method} names none of the elements of {name!r}, {names}. Use one naming."
            )
        shape = () if truth is None else as_numbers(matched(truth, names, method), method).shape
        if shape not in ((), np.shape(setup.first[name])):
            raise Fault(
                f"{name!r} has the shape {np.shape(setup.first[name])}, but {method} gives "
                f"{shape}. Return that shape from both, or one number as the truth."
            )
