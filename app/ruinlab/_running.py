"""Runs a study from Python."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from ruinlab_core.errors import InputError
from ruinlab_core.values.parameters import Parameter
from ruinlab_scheduler import Count, Observer, Options, Place, read_study, run_study

from ._results import Results, load

REPLICATIONS = Parameter("replications", Count | None)


def run(
    study: str | Path | Mapping[str, Any],
    /,
    out: str | Path | None = None,
    workers: int | None = None,
    client: Any = None,
    *,
    replications: int | None = None,
    redo: str | Sequence[str] = (),
    keep: bool = False,
    retry: bool = False,
    unlock: bool = False,
) -> Results:
    """Computes what the store `out` lacks of a study, given as a file or a mapping.

    It runs in this process, unless `workers` asks for a local cluster or `client` is a Dask
    client. The other arguments do what the flags of `ruinlab run` do.
    """
    place = Place(workers=workers, client=client)
    checked = read_study(study, REPLICATIONS.validate(replications))
    store = default_store(study) if out is None else out
    run_study(
        checked,
        store,
        place,
        Options([redo] if isinstance(redo, str) else redo, keep, retry, unlock),
        Observer(),
    )
    return load(store)


def default_store(study: str | Path | Mapping[str, Any]) -> str:
    if isinstance(study, Mapping):
        raise InputError('a study given as a mapping needs a store: give out="study.zarr".')
    return f"{Path(study).stem}.zarr"
