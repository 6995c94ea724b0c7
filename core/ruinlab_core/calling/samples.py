"""A sample: read-only columns by name, which a function may also take as a pandas table."""

import copy
from collections.abc import Collection, Mapping
from typing import Any

import numpy as np

from ..errors import ContractError

Sample = dict[str, Any]


class _WithOriginals(Sample):
    """Also holds the pandas objects behind its columns, with their names and categories."""

    originals: dict[str, Any]


def read_only(columns: Mapping[str, Any]) -> Sample:
    """Views that cannot be written, so that no estimator changes another's sample."""
    sample, originals = {}, None
    for name, column in columns.items():
        if type(column) is not np.ndarray and is_pandas(column):
            originals = {**(originals or {}), name: column}
        sample[name] = view = np.asarray(column).view()
        view.setflags(False)  # type: ignore[call-arg]  # by keyword it costs three times as much
    return sample if originals is None else _with_originals(sample, originals)


def extended(sample: Sample, outputs: Mapping[str, Any]) -> Sample:
    """With a step's outputs as further columns. Only arrays can be made read-only."""
    arrays = read_only({k: v for k, v in outputs.items() if isinstance(v, np.ndarray)})
    kept = {name: each for name, each in _originals(sample).items() if name not in outputs}
    return _with_originals({**sample, **outputs, **arrays}, kept)


def copied(sample: Sample, writable: bool) -> Sample:
    twin = copy.deepcopy(sample)
    for column in twin.values():
        if isinstance(column, np.ndarray):
            column.setflags(write=writable)
    return twin


def original(sample: Sample, name: str) -> Any:
    """A column as the simulator gave it, if that was a pandas object."""
    return _originals(sample).get(name, sample[name])


def is_pandas(value: object) -> bool:
    return hasattr(value, "to_numpy") and type(value).__module__.startswith("pandas")


def is_table(value: object) -> bool:
    return is_pandas(value) and hasattr(value, "columns")


def as_table(sample: Sample, name: str, taken_apart: Collection[str], reader: str) -> object:
    """The column of that name if it is a table, and else the whole sample without its truths."""
    import pandas as pd

    if name in sample and np.ndim(column := original(sample, name)) == 2:
        return pd.DataFrame(column, copy=True)
    columns = {
        key: original(sample, key)
        for key, column in sample.items()
        if (isinstance(column, np.ndarray) or is_pandas(column)) and not key.startswith("true_")
    }
    rows = next(
        (len(each) for key, each in columns.items() if each.ndim == 1 and key not in taken_apart),
        None,
    )
    for key in [key for key, each in columns.items() if each.shape not in ((), (rows,))]:
        if key not in taken_apart:
            raise ContractError(
                f"{reader} takes the sample as one table, but the column {key!r} has the shape "
                f"{columns[key].shape}. Take it as an argument of its own, or return a table."
            )
        del columns[key]
    # Without their indexes, which pandas would otherwise match.
    plain = {
        key: each.array if hasattr(each, "array") else each[()] for key, each in columns.items()
    }
    return pd.DataFrame(plain, index=range(rows or 1), copy=True)


def _originals(sample: Sample) -> dict[str, Any]:
    return getattr(sample, "originals", {})


def _with_originals(columns: Sample, originals: dict[str, Any]) -> Sample:
    sample = _WithOriginals(columns)
    sample.originals = originals
    return sample
