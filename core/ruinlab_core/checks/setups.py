"""An estimator set up to run on a scenario's samples, as a study would run it."""

import copy
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

from ..calling.calls import Call, Outputs
from ..calling.samples import Sample, copied
from ..calling.scenarios import Scenario
from ..calling.streams import estimator_stream
from ..errors import ContractError, InputError
from ..loading.components import Component
from ..loading.signatures import estimator_parameters, estimator_signature
from .guesses import accepted, resolved
from .simulators import SEED
from .verdicts import Gap, described


@dataclass(frozen=True)
class Setup:
    estimator: Component
    scenario: Scenario
    samples: list[Sample]
    chosen: Mapping[str, Any]
    """The parameters that do not take their defaults."""

    @cached_property
    def call(self) -> Call:
        parameters = resolved(estimator_parameters(self.estimator), self.chosen)
        return Call(self.estimator, estimator_signature(self.estimator), parameters)

    @cached_property
    def first(self) -> Outputs:
        return self.outputs(0)

    def outputs(self, replication: int, call: Call | None = None) -> Outputs:
        """Works on a copy of the sample, which a kernel could write to although it is read-only."""
        try:
            return self.on(copied(self.samples[replication], writable=False), replication, call)
        except InputError as error:
            if replication == 0 or isinstance(error, ContractError):
                raise
            simulator = self.scenario.simulator.name
            raise Gap(f"it refuses some samples of {simulator}: {described(error)}") from None

    def on(self, sample: Sample, replication: int, call: Call | None = None) -> Outputs:
        outputs = (call or self.call)(sample, lambda: estimator_stream(SEED, replication))
        return copy.deepcopy(outputs)

    def writable(self, replication: int) -> Sample:
        return copied(self.samples[replication], writable=True)

    def works_on_writable_parameters(self) -> bool:
        call = Call(self.estimator, self.call.signature, copy.deepcopy(self.call.parameters))
        try:
            self.on(self.writable(0), 0, call)
        except Exception:
            return False
        return True

    def given(self, **parameters: Any) -> Self:
        return replace(self, chosen={**self.chosen, **parameters})

    def pinned(self) -> Self:
        """With each grid that the data chose given outright, as a study must give it."""
        declared = estimator_parameters(self.estimator)
        chosen_by_data = {
            dim: self.first[dim]
            for dim in self.call.dims & self.first.keys() & declared.keys()
            if isinstance(self.call.parameters[dim], str | None)
            and accepted(declared[dim], [self.first[dim]])
        }
        return self.given(**chosen_by_data) if chosen_by_data else self
