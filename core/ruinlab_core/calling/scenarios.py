"""A scenario: a simulator with values for its parameters, with its samples and true values."""

import inspect
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from functools import cache, cached_property, partial
from types import SimpleNamespace
from typing import Any, Self

from ..errors import ContractError, InputError, shown
from ..kernels import Kernel
from ..loading.components import Component
from ..loading.signatures import simulator_parameters
from ..loading.study_folder import with_data_files
from ..values.canonical import canonical_json, digest
from ..values.formulas import Formula
from .global_generators import finding_users, needs_seeding, seeded
from .samples import Sample, read_only
from .streams import DrawStream, estimator_stream, stream_key


@dataclass(frozen=True, eq=False)
class Scenario:
    id: str
    simulator: Component
    parameters: Mapping[str, Any]
    truth_formulas: Mapping[str, Formula] = field(default_factory=dict)
    seed: int = 0
    """The study's, for the true values that are simulated."""

    @classmethod
    def of(cls, simulator: Component, parameters: Mapping[str, Any]) -> Self:
        return cls(scenario_id(simulator, parameters), simulator, parameters)

    def __reduce__(self) -> tuple[object, ...]:
        return Scenario, (self.id, self.simulator, self.parameters, self.truth_formulas, self.seed)

    @cached_property
    def model(self) -> Any:
        """The simulator's instance. Making it runs the checks in its `__post_init__`."""
        target, parameters = self.simulator.target, with_data_files(self.parameters)
        if isinstance(target, type):
            return target(**parameters)
        draw = partial(target, **parameters)
        return SimpleNamespace(
            draw=draw, compiled_draw=draw if isinstance(target, Kernel) else None
        )

    def sampler(
        self, seed: int, seeds_globals: bool = True, as_drawn: bool = False
    ) -> Callable[[int], Sample]:
        """A function from a replication's number to its sample.

        The columns are read-only arrays, unless a caller that copies them takes them `as_drawn`.
        """
        key = stream_key(seed, self.id, "draw")
        draw, stream_at = self.model.draw, DrawStream(key).at

        def sample(replication: int) -> Sample:
            drawn = draw(stream_at(replication))
            columns = drawn if type(drawn) is dict else self._as_columns(drawn)
            return columns if as_drawn else read_only(columns)

        def seeded_sample(replication: int) -> Sample:
            with seeded(self.simulator, key, replication):
                return sample(replication)

        return seeded_sample if seeds_globals else sample

    @property
    def truths(self) -> dict[str, tuple[inspect.Parameter, ...]]:
        """The outputs that have a true value, each with the arguments that its method takes."""
        return _true_methods(self.simulator.target) | dict.fromkeys(self.truth_formulas, ())

    def truth(self, output: str, available: Mapping[str, Any]) -> Any:
        """The true value, computed once; None if there is none or it lacks an argument."""
        if output in self.truth_formulas:
            return self.truth_formulas[output].evaluate(_Names(self, formulas=False))
        wanted = self.truths.get(output)
        if wanted is None or any(a.default is a.empty and a.name not in available for a in wanted):
            return None
        arguments = {each.name: available[each.name] for each in wanted if each.name in available}
        key = output, canonical_json(arguments)
        if key not in self._known_truths:
            self._known_truths[key] = finding_users(lambda: self._call_truth(output, arguments))
        return self._known_truths[key]

    @property
    def names(self) -> Mapping[str, Any]:
        """What formulas may use: the parameters, then the true values that need no argument."""
        return _Names(self, formulas=True)

    @cached_property
    def _known_truths(self) -> dict[tuple[str, str], Any]:
        return {}

    def _call_truth(self, output: str, arguments: dict[str, Any]) -> Any:
        method = getattr(self.model, f"true_{output}")
        takes_rng = _takes_rng(getattr(method, "__func__", method))
        if not (takes_rng or needs_seeding(self.simulator)):
            return method(**arguments)
        key = stream_key(self.seed, self.id, f"true_{output}")
        with seeded(self.simulator, key, 0):
            return method(**arguments, **({"rng": estimator_stream(key, 0)} if takes_rng else {}))

    def _as_columns(self, drawn: Any) -> Sample:
        if hasattr(drawn, "_asdict"):
            drawn = drawn._asdict()
        if not hasattr(drawn, "items"):
            raise ContractError(
                f"{self.simulator.name} drew {shown(drawn)}. "
                'Return a dict of columns, such as {"x": values}.'
            )
        return dict(drawn.items())


def scenario_id(simulator: Component, parameters: Mapping[str, Any]) -> str:
    """Defaults are left out, so that a simulator can gain parameters and keep its streams."""
    declared = simulator_parameters(simulator)
    special = {
        name: value for name, value in parameters.items() if not declared[name].is_default(value)
    }
    return digest([simulator.name, special]).hex()


@cache
def _true_methods(simulator: object) -> dict[str, tuple[inspect.Parameter, ...]]:
    return {
        name.removeprefix("true_"): tuple(
            each
            for each in list(inspect.signature(method).parameters.values())[1:]
            if each.name != "rng"
        )
        for name, method in inspect.getmembers(simulator, callable)
        if name.startswith("true_") and isinstance(simulator, type)
    }


@cache
def _takes_rng(function: Callable[..., object]) -> bool:
    return "rng" in inspect.signature(function).parameters


class _Names(Mapping[str, Any]):
    """Computes a true value only when a formula asks for it."""

    def __init__(self, scenario: Scenario, formulas: bool) -> None:
        self._scenario = scenario
        truths = [
            name
            for name, arguments in scenario.truths.items()
            if all(argument.default is not argument.empty for argument in arguments)
            and (formulas or name not in scenario.truth_formulas)
        ]
        self._names = dict.fromkeys([*scenario.parameters, *truths])

    def __getitem__(self, name: str) -> Any:
        if name in self._scenario.parameters:
            return self._scenario.parameters[name]
        if name not in self._names:
            raise KeyError(name)
        try:
            return self._scenario.truth(name, {})
        except InputError:
            raise
        except Exception as error:
            owner = self._scenario.simulator.name
            raise InputError(f"{owner}.true_{name} raised {error!r}. Mend it.") from error

    def __contains__(self, name: object) -> bool:
        return name in self._names

    def __iter__(self) -> Iterator[str]:
        return iter(self._names)

    def __len__(self) -> int:
        return len(self._names)
