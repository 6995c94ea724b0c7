"""Cuts an array into other chunks: after much growth, or for a new axis or more elements."""

from contextlib import suppress
from typing import Any

import numpy as np

from ruinlab_core.calling.elements import by_name

from ..model.errors import DamageError
from ..model.nans import ABSENT, is_unwritten
from .arrays import ELEMENTS, ArrayPlan
from .chunks import ChunkedArray, Chunking, Region
from .storage import METADATA, Storage

_MOST_CHUNKS_FOR_ONE = 4


def is_well_cut(found: dict[str, Any], plan: ArrayPlan) -> bool:
    best = Chunking(plan.best_chunks()).chunks_in(plan.shape)
    return plan.fits(found) and (
        Chunking.of(found).chunks_in(plan.shape) <= _MOST_CHUNKS_FOR_ONE * best
    )


def recut(storage: Storage, path: str, found: dict[str, Any], plan: ArrayPlan) -> None:
    """Writes the new chunks beside the old ones, and then switches the metadata in one step.

    The old values lie at position 0 of a new axis, and named elements follow their names.
    """
    separator = "." if Chunking.of(found).separator == "/" else "/"
    metadata = plan.metadata(Chunking(plan.best_chunks(), separator))
    elements = found.get("attributes", {}).get(ELEMENTS)
    metadata["attributes"] = found.get("attributes", {}) | metadata["attributes"]
    delete_unused_chunks(storage, path, found)
    old, new = ChunkedArray(storage, path, found), ChunkedArray(storage, path, metadata)
    sizes = dict(zip(found["dimension_names"], old.shape, strict=True))
    leading = [*plan.outer, *plan.swept]
    with storage.syncing():
        for index, within, region in new.overlaps(
            tuple(slice(0, sizes.get(d, 1)) for d in leading)
        ):
            kept = tuple(part for dim, part in zip(leading, region, strict=True) if dim in sizes)
            if (values := _read(old, kept)) is not None:
                chunk = np.full(new.chunks, new.fill, new.dtype)
                if plan.elements is not None:
                    own = elements or list(range(values.shape[-1]))
                    unwritten = is_unwritten(values[..., :1])
                    values = np.where(
                        unwritten, np.nan, by_name(values, own, plan.elements, float(ABSENT))
                    )
                chunk[within] = values.reshape(chunk[within].shape)
                new.put(index, chunk)
        storage.write_metadata(path, metadata)
    delete_unused_chunks(storage, path, metadata)


def delete_unused_chunks(storage: Storage, path: str, metadata: dict[str, Any]) -> None:
    """Deletes the chunks with the other separator."""
    is_nested = Chunking.of(metadata).separator == "/"
    for name in storage.children(path):
        if name != METADATA and (name == "c") != is_nested:
            storage.delete(f"{path}/{name}")


def _read(array: ChunkedArray, region: Region) -> np.ndarray | None:
    """None if no chunk of the region is there."""
    shape = (*(part.stop - part.start for part in region), *array.shape[len(region) :])
    values = None
    for index, within_chunk, within_region in array.overlaps(region):
        with suppress(DamageError):  # its cells stay unwritten, which the next repair finds
            if (chunk := array.get(index)) is not None:
                values = np.full(shape, array.fill, array.dtype) if values is None else values
                values[within_region] = chunk[within_chunk]
    return values
