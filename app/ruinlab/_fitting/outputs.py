"""The roles of a fit's outputs, and their values laid out as rows."""

from collections.abc import Hashable, Mapping, Sequence

import numpy as np
import pandas as pd
import xarray as xr

from ruinlab_core.calling.calls import COMPANIONS
from ruinlab_core.loading.signatures import OBSERVATION

BOOTSTRAP = ("_bootstrap_lower", "_bootstrap_upper")
USED = "_used"


def companions(result: xr.Dataset, name: str) -> dict[str, str]:
    """The outputs that go with an estimate, by what they add to its name."""
    found = [end for end in (*COMPANIONS, *BOOTSTRAP) if name + end in result]
    return {end[1:]: name + end for end in found if result[name + end].dims == result[name].dims}


def estimates(result: xr.Dataset) -> list[str]:
    """The outputs that are neither companions nor tuning as used."""
    names = [str(name) for name in result.data_vars]
    attached = {other for name in names for other in companions(result, name).values()}
    return [name for name in names if name not in attached and not name.endswith(USED)]


def labels(result: xr.Dataset, dim: Hashable) -> np.ndarray:
    """A dimension's coordinate, or else its positions from 1."""
    return result[dim].values if dim in result.coords else np.arange(1, result.sizes[dim] + 1)


def as_rows(
    result: xr.Dataset, names: Sequence[str], places: Mapping[Hashable, np.ndarray]
) -> pd.DataFrame:
    """A row for each combination of the places along the dimensions, and a column for each name."""
    mesh = [axis.ravel() for axis in np.meshgrid(*places.values(), indexing="ij")]
    columns: dict[str, np.ndarray] = {}
    for dim, chosen in zip(places, mesh, strict=True):
        values = written(labels(result, dim))[chosen]
        if values.ndim == 1:
            columns[str(dim)] = values
        else:
            columns |= {f"{dim}_{axis}": each for axis, each in enumerate(values.T, 1)}
    return pd.DataFrame(columns | {n: np.ravel(result[n].values[tuple(mesh)]) for n in names})


def written(values: np.ndarray) -> np.ndarray:
    """Dates as text, with the time of day only if any has one. Other values stay as they are."""
    if values.dtype.kind != "M":
        return values
    whole_days = (values == values.astype("datetime64[D]")).all()
    return np.datetime_as_string(values, "D" if whole_days else "s")


def as_mapping(result: xr.Dataset) -> dict[Hashable, np.ndarray]:
    """Each output's values and each dimension's coordinate, by name."""
    names = [name for name in (*result.data_vars, *result.coords) if name != OBSERVATION]
    return {name: result[name].values for name in names}


def tidy(results: Mapping[str, xr.Dataset]) -> pd.DataFrame:
    """Every value on a row: its estimator if there are several, its output, and its dimensions."""
    frames = []
    first = ["estimator", "output"] if len(results) > 1 else ["output"]
    for use, result in results.items():
        for name, variable in result.data_vars.items():
            places = {dim: np.arange(size) for dim, size in variable.sizes.items()}
            frame = as_rows(result, [], places).astype(object)
            frame = frame.assign(value=variable.values.ravel(), output=str(name))
            frames.append(frame.assign(estimator=use) if len(results) > 1 else frame)
    whole = pd.concat(frames or [pd.DataFrame(columns=[*first, "value"])], ignore_index=True)
    return whole[[*first, *whole.columns.drop([*first, "value"]), "value"]]
