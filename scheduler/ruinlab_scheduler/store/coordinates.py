"""The coordinates and the `scenarios` group, which are derived from the manifest."""

from typing import Any

import numpy as np

from ruinlab_core.calling.calls import COVARIATE
from ruinlab_core.values.canonical import as_written

from .manifest import Manifest, ScenarioRecord
from .storage import Storage

Variables = dict[str, tuple[tuple[str, ...], np.ndarray]]
_NOT_FINITE = ("Infinity", "-Infinity", "NaN")


def column(values: list[Any]) -> np.ndarray:
    """Plain values as one array: numbers or booleans if all are, else text. None is a gap."""
    present = [value for value in values if value is not None]
    whole = len(present) == len(values)
    if whole and all(isinstance(value, bool) for value in values):
        return np.array(values, dtype=bool)
    if whole and all(type(value) is int and abs(value) < 2**63 for value in values):
        return np.array(values, dtype=np.int64)
    if all(type(value) in (int, float) or value in _NOT_FINITE for value in present):
        return np.array([np.nan if value is None else float(value) for value in values])
    return np.array(["" if value is None else as_written(value) for value in values], dtype=object)


def coordinate(dim: str, values: list[Any]) -> tuple[tuple[str, ...], np.ndarray]:
    """The coordinate of an output's dimension: a list, or a table of points."""
    if isinstance(values[0], list):
        flat = column([number for point in values for number in point])
        return (dim, COVARIATE), flat.reshape(len(values), -1)
    return (dim,), column(values)


def parameter_columns(scenarios: list[ScenarioRecord]) -> dict[str, np.ndarray]:
    """Each parameter, and each swept value that is no parameter."""
    values = [
        each.parameters | each.helpers if each.helpers else each.parameters for each in scenarios
    ]
    names = dict.fromkeys(name for each in values for name in each)
    return {name: column([each.get(name) for each in values]) for name in names}


def scenario_variables(manifest: Manifest) -> Variables:
    columns = {
        "scenario": np.array([each.id for each in manifest.scenarios], dtype=object),
        "simulator": np.array([each.label for each in manifest.scenarios], dtype=object),
        "replications": np.array([each.replications for each in manifest.scenarios]),
    }
    columns |= parameter_columns(manifest.scenarios)
    return {name: (("scenario",), values) for name, values in columns.items()}


def entry_coordinates(manifest: Manifest, label: str) -> Variables:
    record = manifest.entries[label]
    ids = np.array([each.id for each in manifest.scenarios], dtype=object)
    variables: Variables = {"scenario": (("scenario",), ids)}
    variables |= {axis.name: ((axis.name,), column(axis.values)) for axis in record.axes}
    return variables | {dim: coordinate(dim, v) for dim, v in record.layout.coordinates.items()}


def ensure_variable(storage: Storage, path: str, dims: tuple[str, ...], values: np.ndarray) -> None:
    """Writes a small array afresh, unless it holds these values already."""
    import zarr
    from zarr.codecs import Crc32cCodec, ZstdCodec

    keys: dict[str, Any] = {}
    zarr.create_array(
        keys,
        shape=values.shape,
        chunks=values.shape,
        dtype=str if values.dtype == object else values.dtype,
        compressors=[ZstdCodec(), Crc32cCodec()],
        dimension_names=dims,
    )[...] = values
    contents = {f"{path}/{key}": buffer.to_bytes() for key, buffer in keys.items()}
    found = {key: storage.read(key) for key in contents}
    if found != contents or set(storage.children(path)) != {key.split("/")[0] for key in keys}:
        storage.delete_node(path)
        for key, content in contents.items():
            storage.write(key, content)
