"""Checks a table with a row for each estimate, and arranges it by estimator and scenario."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import asdict, dataclass, replace

import numpy as np
import pandas as pd

from ruinlab_core import Floats
from ruinlab_core.calling.calls import base_name
from ruinlab_core.errors import InputError, shown
from ruinlab_core.values.canonical import as_written
from ruinlab_scheduler import Imported, checked_label, checked_name

from .._tables.source import Source, listed

_COMPANIONS = ("se", "lower", "upper", "pvalue")
_MOST_LEVELS = 20


@dataclass(frozen=True)
class Roles:
    """What the table's columns hold."""

    estimate: str
    se: str | None
    lower: str | None
    upper: str | None
    pvalue: str | None
    estimator: str | None
    replication: str | None
    by: Sequence[str]
    truth: float | str | None

    def __post_init__(self) -> None:
        if (self.lower is None) != (self.upper is None):
            raise InputError("--lower and --upper are the limits of an interval. Give both.")

    @property
    def numbers(self) -> list[str]:
        given = self.estimate, *(getattr(self, part) for part in _COMPANIONS), self.truth
        return [name for name in given if isinstance(name, str)]

    @property
    def keys(self) -> list[str]:
        return [name for name in (*self.by, self.estimator, self.replication) if name is not None]

    @property
    def columns(self) -> list[str]:
        return list(dict.fromkeys([*self.numbers, *self.keys]))

    def renamed(self, named: Callable[[str], str]) -> "Roles":
        """With each column's name as `named` spells it."""
        single = {role: named(v) for role, v in asdict(self).items() if isinstance(v, str)}
        return replace(self, by=list(map(named, self.by)), **single)


def arranged(table: pd.DataFrame, roles: Roles, source: Source, name: str) -> Imported:
    """The table's index holds the numbers by which messages name its rows."""
    _refuse_keys(table, roles, source)
    output = _free_name(roles.estimate, source)
    numbers = _numbers(table, roles, output, source)
    _note_pooling(table, roles, source)
    scenario, labels = _codes(table, roles.by), _labels(table, roles, source)
    replication = _replications(table, roles, scenario, labels, source)
    counts = replication.groupby(scenario).max().to_numpy() + 1
    results: dict[str, dict[int, dict[str, Floats]]] = defaultdict(dict)
    places, lacking = replication.to_numpy(), 0
    for rows in sorted(
        replication.groupby([labels, scenario]).indices.values(), key=lambda own: own[0]
    ):
        row, label = int(scenario[rows[0]]), labels[rows[0]]
        results[label][row] = arrays = {each: np.full(counts[row], np.nan) for each in numbers}
        for each, values in numbers.items():
            arrays[each][places[rows]] = values[rows]
        lacking += counts[row] - len(rows)
    if lacking:
        source.note(
            f"{lacking:,} rows are lacking where another estimator has one. They count as failed."
        )
    names = [_free_name(each, source) for each in roles.by]
    firsts = table[list(roles.by)].iloc[np.unique(scenario, return_index=True)[1]]
    scenarios = [
        dict(zip(names, map(_plain, each), strict=True)) for each in firsts.to_numpy(object)
    ]
    given = "".join(
        f"{k}: {as_written(v)}\n" for k, v in asdict(roles).items() if v not in (None, [])
    )
    return Imported(
        name, f"# Imported from a table of {len(table):,} rows\n{given}", output, scenarios, results
    )


def _refuse_keys(table: pd.DataFrame, roles: Roles, source: Source) -> None:
    if table.empty:
        raise source.refusal("it has no rows.")
    if len(set(roles.keys)) < len(roles.keys):
        raise InputError("--by, --estimator and --replication name a column twice. Name it once.")
    for name in (roles.estimator, roles.replication):
        if name is not None and (gaps := table[name].isna()).any():
            raise source.refusal(
                f"{name!r} has no value in {source.at(table.index[gaps])}. Fill it in."
            )
    if roles.replication is not None and table.duplicated(roles.keys).any():
        codes = _codes(table, roles.keys)
        repeated = table.duplicated(roles.keys).to_numpy()
        alike = table[codes == codes[repeated][0]]
        key = ", ".join(
            f"{name} = {as_written(_plain(alike[name].iloc[0]))}" for name in roles.keys
        )
        raise source.refusal(
            f"{source.at(alike.index)} each have {key}, and {repeated.sum():,} rows in all repeat "
            "an earlier key. Name the columns that tell them apart with --estimator or --by."
        )


def _numbers(table: pd.DataFrame, roles: Roles, output: str, source: Source) -> dict[str, Floats]:
    def refuse(wrong: np.ndarray, text: str) -> None:
        if wrong.any():
            raise source.refusal(
                f"{text} in {source.at(table.index[wrong])}. Correct it, or leave it empty."
            )

    def read(name: str) -> Floats:
        column = table[name]
        if column.dtype.kind not in "biuf":
            numeric = column.map(lambda cell: isinstance(cell, int | float | np.number))
            wrong = (column.notna() & ~numeric.astype(bool)).to_numpy()
            example = shown(next(iter(column[wrong]), ""))
            refuse(wrong, f"{name!r} holds no number, but such as {example},")
        return column.to_numpy(np.float64, na_value=np.nan)

    parts = {part: read(name) for part in _COMPANIONS if (name := getattr(roles, part))}
    if "se" in parts:
        refuse(parts["se"] < 0, f"the standard error {roles.se!r} is negative")
    if "pvalue" in parts:
        refuse(np.abs(parts["pvalue"] - 0.5) > 0.5, f"{roles.pvalue!r} is not between 0 and 1")
    if "lower" in parts:
        refuse(parts["lower"] > parts["upper"], f"{roles.lower!r} is above {roles.upper!r}")
    numbers = {output: read(roles.estimate)} | {f"{output}_{k}": v for k, v in parts.items()}
    if (truth := roles.truth) is not None:
        values = read(truth) if isinstance(truth, str) else np.full(len(table), float(truth))
        numbers[f"true_{output}"] = values
    return numbers


def _note_pooling(table: pd.DataFrame, roles: Roles, source: Source) -> None:
    """Without a replication's number, no repeated key shows that a column was forgotten."""
    others = (column for name, column in table.items() if name not in roles.columns)
    most = min(_MOST_LEVELS, len(table) // 2)
    pooled = [repr(each.name) for each in others if 1 < each.astype(str).nunique() <= most]
    if pooled and roles.replication is None:
        source.note(
            f"rows with different values of {listed(pooled)} are pooled. "
            "To keep them apart, use --estimator or --by."
        )


def _codes(table: pd.DataFrame, names: Sequence[str]) -> np.ndarray:
    """Numbers the combinations of some columns, as they first appear."""
    if not names:
        return np.zeros(len(table), np.intp)
    return table.groupby(list(names), sort=False, dropna=False, observed=True).ngroup().to_numpy()


def _labels(table: pd.DataFrame, roles: Roles, source: Source) -> np.ndarray:
    if roles.estimator is None:
        return np.full(len(table), "imported", object)
    codes, values = pd.factorize(table[roles.estimator])
    labels = [as_written(_plain(each)) for each in values]
    for code, label in enumerate(labels):
        try:
            checked_label(label)
            if label.casefold() in map(str.casefold, labels[:code]):
                raise InputError(f"{label!r} differs from another label only in case. Rename one.")
        except InputError as error:
            raise source.refusal(f"{source.at(table.index[codes == code][:1])}: {error}") from None
    return np.array(labels, object)[codes]


def _replications(
    table: pd.DataFrame, roles: Roles, scenario: np.ndarray, labels: np.ndarray, source: Source
) -> "pd.Series[int]":
    """Each row's place among its scenario's replications, which pairs the estimators."""
    if roles.replication is not None:
        codes = pd.Series(pd.factorize(table[roles.replication], sort=True)[0])
        return codes.groupby(scenario).rank(method="dense").astype(int) - 1
    groups = pd.Series(scenario).groupby([scenario, labels])
    if (groups.size().groupby(level=0).nunique() > 1).any():
        raise source.refusal(
            "the estimators have different numbers of rows, so their order cannot pair them. "
            "Name the column that numbers the samples with --replication."
        )
    if len(set(labels)) > 1:
        source.note("without --replication, the estimators' rows are paired in their order.")
    return groups.cumcount()


def _free_name(name: str, source: Source) -> str:
    """A column's name, changed if ruinlab gives that name a meaning of its own."""
    plain = "".join(c if c.isalnum() else "_" for c in name).strip("_")[:50]
    for each in (name, f"{plain}_"):
        try:
            if base_name(checked_name(each, "column")) == each != "pvalue":
                break
        except InputError:
            continue
    else:
        each = f"column_{plain}_"
    if each != name:
        source.note(f"{name!r} is called {each} in the store, which cannot use that name.")
    return each


def _plain(value: object) -> object:
    """A cell as a parameter's value."""
    if value is None or value is pd.NA or value != value:
        return None
    value = value.item() if isinstance(value, np.number | np.bool_) else value
    return value if isinstance(value, bool | int | float | str) else str(value)
