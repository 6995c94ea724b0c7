"""`--versus`: the entry and swept values that the others are compared with."""

from collections.abc import Iterator

import numpy as np

from ruinlab_core.errors import InputError, advice

from ..store.reader import Reader
from .conditions import Condition
from .items import Items, Places
from .keys import Columns, KeyColumns
from .outputs import Output
from .reduction import Reference
from .selection import Selection


class Versus:
    def __init__(self, reader: Reader, keys: KeyColumns, text: str, ratio: bool) -> None:
        """`text` is a label, or a condition that some swept values of one entry meet."""
        self._reader, self._keys, self._ratio = reader, keys, ratio
        self._named: set[str] = set()
        if text in reader.labels:
            self.label, self._cells = text, reader.cells_of(text)
        elif set(text) & set("=<>"):
            self.label, self._cells = self._meeting(text)
        else:
            raise InputError(f"the study has no estimator {text!r}. {advice(text, reader.labels)}")

    def is_whole(self, label: str) -> bool:
        """Whether all of an entry is the reference, so that it has nothing to compare."""
        return label == self.label and len(self._cells) == len(self._reader.cells_of(label))

    def others(self, output: Output, items: Items) -> Items:
        return items[~np.isin(items.cells, self._cells)] if output.label == self.label else items

    def paired(
        self, output: Output, items: Items, other: Output, selection: Selection, tuned: bool
    ) -> tuple[Items, Reference]:
        """The items that have a partner in the reference, and those partners."""
        rows = np.intersect1d(items.rows, self._reader.manifest.rows_of(self.label))
        theirs = Items.of_scenarios(self._reader, self.label, rows.astype(np.intp))
        theirs = theirs[np.isin(theirs.cells, self._cells)]
        theirs = selection.chosen(other, selection.narrowed(other, theirs))
        mine = self._keys.swept(output.arrays.record, items.cells)
        swept = self._keys.swept(other.arrays.record, theirs.cells)
        shared = [] if tuned else [name for name in swept if name in set(mine) - self._named]
        cells = dict(zip(_keys(theirs, swept, shared), theirs.cells.tolist(), strict=True))
        if len(cells) < len(theirs):
            loose = [n for n, v in swept.items() if n not in shared and len(set(v.tolist())) > 1]
            raise InputError(
                f"{other.label} has several values of {' and '.join(loose)} to compare "
                f"{output.label} with. Add --best MEASURE, which takes its best one, or give "
                "--versus a condition that picks one."
            )
        found = np.array([cells.get(key, -1) for key in _keys(items, mine, shared)], np.intp)
        return items[found >= 0], Reference(other, found[found >= 0], self._ratio)

    def _meeting(self, text: str) -> tuple[str, Places]:
        condition = Condition(text, self._keys.all)
        self._named = condition.columns
        if others := sorted(self._named - set(self._keys.of_entries)):
            raise InputError(
                f"--versus uses {others[0]!r}, but estimators are compared within a scenario. "
                f"Use only: {', '.join(self._keys.of_entries)}."
            )
        found = {}
        for label in self._reader.labels:
            cells = self._reader.cells_of(label)
            columns = self._keys.swept(self._reader.manifest.entries[label], cells)
            columns["estimator"] = np.full(len(cells), label, dtype=object)
            if (meets := condition.holds(columns, len(cells), self._keys.of_entries)).any():
                found[label] = cells[meets]
        if not found:
            raise InputError(f"no estimator meets --versus {text!r}. Check its values.")
        if len(found) > 1:
            raise InputError(
                f"--versus {text!r} is met by {' and '.join(found)}. "
                f"Add one, as in: and estimator == {next(iter(found))!r}."
            )
        return found.popitem()


def _keys(items: Items, swept: Columns, names: list[str]) -> Iterator[tuple[object, ...]]:
    # NaN stands for the value `null`, and would not equal itself.
    values = ([None if each != each else each for each in swept[name].tolist()] for name in names)
    return zip(items.rows.tolist(), *values, strict=True)
