"""Reads `--set` and `--sweep` as an estimator's fixed and swept parameters."""

from collections.abc import Sequence

from ruinlab_core.errors import InputError
from ruinlab_core.loading.components import Component
from ruinlab_core.loading.signatures import estimator_parameters, estimator_signature

from .._assignments import read_assignment
from .single import listed_values


def read_parameters(
    estimator: Component, sets: Sequence[str], sweeps: Sequence[str]
) -> tuple[dict[str, object], dict[str, list[object]]]:
    """The fixed values as written, and the checked values of each swept parameter."""
    declared = estimator_parameters(estimator)
    fixed: dict[str, object] = {}
    swept: dict[str, list[object]] = {}
    for flag, option in [*(("--set", s) for s in sets), *(("--sweep", s) for s in sweeps)]:
        name, value = read_assignment(option, flag)
        if name in estimator_signature(estimator).columns:
            raise InputError(f"{name} is a column of {estimator.name}. Give it with --column.")
        if name in fixed or name in swept:
            raise InputError(f"{name} is given twice. Keep one --set or --sweep for it.")
        listing = flag == "--sweep"
        values = (
            listed_values(declared[name], value) if listing or declared[name].vectorised else None
        )
        if values is not None:
            swept[name] = values
        elif listing:
            raise InputError(f"--sweep {option} must give a list, or a range {{from, to, step}}.")
        else:
            fixed[name] = value
    declared.resolve(fixed | {name: values[0] for name, values in swept.items()})
    return fixed, swept
