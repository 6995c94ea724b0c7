"""`--rows` and `--columns`: one cell for each row of a tidy summary."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from ruinlab_core.errors import InputError, advice

from .._formats import is_gap, value_text

LABELS = ("simulator", "estimator", "output", "measure")
"""The columns whose values speak for themselves."""


class Pivot:
    def __init__(self, table: pd.DataFrame, rows: Sequence[str], columns: Sequence[str]) -> None:
        self.table = table
        names = list(table.columns)
        self.keys, self.results = names[: names.index("value")], names[names.index("value") :]
        swept = self.keys[self.keys.index("estimator") + 1 : self.keys.index("output")]
        self.tuned = swept if table.attrs.get("tuned") else []
        """Swept names whose values `--best` chose, which are results and not places."""
        self._refuse_names([*rows, *columns])
        self.rows, self.columns = list(rows), list(columns)
        if not (rows and columns):
            self._complete(*((self.rows, self.columns) if rows else (self.columns, self.rows)))
        self.row_places, self.row_keys = _places(table, self.rows)
        self.column_places, self.column_keys = _places(table, self.columns)
        self._refuse_crowding()

    def frame(self) -> pd.DataFrame:
        """The columns' outer level is value, mcse, used and failed."""
        blocks = {name: self._spread(name) for name in self.results}
        for block in blocks.values():
            block.index, block.columns = _index(self.row_keys), _index(self.column_keys)
        frame: pd.DataFrame = pd.concat(blocks, axis="columns")
        if not self.columns:
            frame.columns = frame.columns.get_level_values(0)
        frame.attrs = self.table.attrs
        return frame

    def flat(self) -> pd.DataFrame:
        """With one line of headings: `hill`, `hill mcse`, `hill used` and so on."""
        blocks = {name: self._spread(name) for name in self.results}
        parts: list[pd.DataFrame | pd.Series] = [self.row_keys]
        for place, key in enumerate(records(self.column_keys)):
            heading = ", ".join(phrases(key, digits=15))
            for name, block in blocks.items():
                plain = name == "value" and heading and heading not in self.rows
                parts.append(block[place].rename(heading if plain else f"{heading} {name}".strip()))
        flat: pd.DataFrame = pd.concat(parts, axis="columns")
        return flat

    def _spread(self, name: str) -> pd.DataFrame:
        cells = np.full((len(self.row_keys), len(self.column_keys)), np.nan)
        cells[self.row_places, self.column_places] = self.table[name]
        # A place that the study does not fill has no replications.
        return pd.DataFrame(
            cells if name in ("value", "mcse") else np.nan_to_num(cells).astype(int)
        )

    def _refuse_names(self, names: list[str]) -> None:
        for name in names:
            if name not in self.keys:
                raise InputError(
                    f"the summary has no {name!r} to lay out. {advice(name, self.keys)}"
                )
            if names.count(name) > 1:
                raise InputError(f"--rows and --columns name {name!r} twice. Name it once.")

    def _complete(self, named: list[str], other: list[str]) -> None:
        """Gives the other side what still varies. A label that the named side fixes joins that."""
        free = [name for name in self.keys if name not in ("scenario", *named, *self.tuned)]
        other += [name for name in free if self._varies(name, [*named, *self._owners(name)])]
        fixed = [name for name in free if name in LABELS and name not in other]
        named[:0] = [name for name in fixed if self._varies(name, [])]

    def _owners(self, name: str) -> list[str]:
        """A parameter that differs only between simulators adds nothing to their labels."""
        if name in LABELS:
            return []
        of_simulator = self.keys.index(name) < self.keys.index("estimator")
        return ["simulator"] if of_simulator else ["estimator", "output", "measure"]

    def _varies(self, name: str, within: list[str]) -> bool:
        return bool(_groups(self.table, [*within, name]).max() > _groups(self.table, within).max())

    def _refuse_crowding(self) -> None:
        placed = [*self.rows, *self.columns]
        if (most := np.bincount(_groups(self.table, placed)).max()) > 1:
            loose = [name for name in self.keys[1:] if self._varies(name, placed)]
            raise InputError(
                f"a cell would hold {most} results, which differ in: {', '.join(loose)}. "
                "Add these to --rows or --columns, or keep one value of each with --where, "
                "--measure, --output or --best."
            )


def records(keys: pd.DataFrame) -> list[dict[Any, Any]]:
    """Each row as a mapping, even if there are no columns."""
    return keys.to_dict("records") if len(keys.columns) else [{}] * len(keys)


def phrases(key: Mapping[str, object], digits: int = 6) -> list[str]:
    """A row's or a column's values in words, such as `hill` and `k = 50`."""
    return [
        str(value) if name in LABELS else f"{name} = {value_text(value, digits)}"
        for name, value in key.items()
        if not is_gap(value)
    ]


def _groups(table: pd.DataFrame, names: list[str]) -> np.ndarray:
    """Numbers the combinations of some columns, as they first appear."""
    numbers = np.zeros(len(table), np.int64)
    for name in names:
        codes, values = pd.factorize(table[name], use_na_sentinel=False)
        numbers, _ = pd.factorize(numbers * len(values) + codes)
    return numbers


def _places(table: pd.DataFrame, names: list[str]) -> tuple[np.ndarray, pd.DataFrame]:
    """Each result's place along one side, and the side's values, nested in the names' order."""
    nested = np.column_stack([_groups(table, names[:depth]) for depth in range(len(names) + 1)])
    _, first, places = np.unique(nested, axis=0, return_index=True, return_inverse=True)
    return places.ravel(), table[names].iloc[first].reset_index(drop=True)


def _index(keys: pd.DataFrame) -> pd.Index:
    return keys.set_index(list(keys.columns)).index if len(keys.columns) else keys.index
