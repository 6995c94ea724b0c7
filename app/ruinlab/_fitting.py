"""One estimator on a user's own columns."""

from typing import Any

import xarray as xr

from ruinlab_core.calling import Call
from ruinlab_core.components import find_component
from ruinlab_core.errors import InputError
from ruinlab_core.scenarios import read_only
from ruinlab_core.signatures import estimator_parameters, estimator_signature
from ruinlab_core.streams import estimator_stream, stream_key
from ruinlab_core.threads import single_threaded

from ._simulating import SEED


def fit(estimator: Any, /, *, seed: int = 0, **given: Any) -> xr.Dataset:
    """Applies an estimator to columns and parameters, both given by name."""
    component = find_component("estimator", estimator)
    signature = estimator_signature(component)
    columns = {name: given.pop(name) for name in signature.columns if name in given}
    parameters = estimator_parameters(component).resolve(given)
    if missing := sorted(set(signature.columns) - set(columns) - signature.optional_columns):
        raise InputError(f"{component.name} needs the column {missing[0]}. Give {missing[0]}=...")
    call = Call(component, signature, parameters)
    sample = read_only({name: column for name, column in columns.items() if column is not None})
    seed = SEED.validate(seed)
    with single_threaded():
        outputs = call(sample, lambda: estimator_stream(stream_key(seed, "", "estimator"), 0))
    variables = {name: (call.dims_of(name, value), value) for name, value in outputs.items()}
    coordinates = {name: variables.pop(name) for name in outputs if name in call.dims}
    return xr.Dataset(variables, coordinates)
