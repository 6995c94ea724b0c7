"""A method is an entry with one choice of its swept words. Its swept numbers are its tuning."""

from collections.abc import Mapping

import numpy as np

from ruinlab_core.values.canonical import as_written

from ..store.manifest import EntryRecord
from ..store.reader import Reader
from .items import Places
from .outputs import swept_values


def is_tuning(name: str, value: object) -> bool:
    """Whether a swept value is a number that only tunes. A confidence level does not."""
    is_number = type(value) in (int, float) or value in ("Infinity", "-Infinity")
    return is_number and name != "level"


def words_of(record: EntryRecord, cell: int) -> dict[str, object]:
    """The swept values that tell a cell's method from the entry's other methods."""
    several = {axis.name for axis in record.axes if len(axis.active) > 1}
    swept = swept_values(record, cell).items()
    return {name: value for name, value in swept if name in several and not is_tuning(name, value)}


def method_numbers(record: EntryRecord, cells: Places) -> Places:
    """For each cell, a number that the cells of one method share."""
    numbers = np.zeros(len(cells), np.intp)
    positions = np.unravel_index(cells, record.swept_shape) if record.axes else ()
    for axis, places in zip(record.axes, positions, strict=True):
        own = [0 if is_tuning(axis.name, each) else at + 1 for at, each in enumerate(axis.values)]
        numbers = numbers * (len(own) + 1) + np.array(own)[places]
    return numbers


def tuning_of(record: EntryRecord, cell: int) -> dict[str, object]:
    several = {axis.name for axis in record.axes if len(axis.active) > 1}
    swept = swept_values(record, cell).items()
    return {name: value for name, value in swept if name in several and is_tuning(name, value)}


def method_name(label: str, record: EntryRecord, cell: int) -> str:
    """Such as `hill`, or `mice, method = norm`."""
    return ", ".join(filter(None, [label, in_words(words_of(record, cell))]))


def method_names(reader: Reader) -> list[str]:
    """Those of the whole study, in its order."""
    names = []
    for label in reader.labels:
        record, cells = reader.manifest.entries[label], reader.cells_of(label)
        _, firsts = np.unique(method_numbers(record, cells), return_index=True)
        names += [method_name(label, record, cell) for cell in cells[np.sort(firsts)].tolist()]
    return names


def in_words(values: Mapping[str, object], digits: int = 12) -> str:
    """Such as `k = 20, kernel = flat`."""
    return ", ".join(
        f"{name} = {f'{value:.{digits}g}' if isinstance(value, float) else as_written(value)}"
        for name, value in values.items()
    )
