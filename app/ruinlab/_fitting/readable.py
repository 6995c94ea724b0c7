"""A fit as short tables for a person to read."""

from collections.abc import Hashable, Iterator, Sequence

import numpy as np
import pandas as pd
import xarray as xr

from ruinlab_core.loading.signatures import OBSERVATION

from .._formats import aligned
from .outputs import USED, as_rows, companions, estimates, labels, written

MOST_ROWS = 24
Section = tuple[str, pd.DataFrame]


def as_text(result: xr.Dataset, swept: Sequence[str]) -> str:
    parts = []
    for caption, table in _sections(result, swept):
        cells = [[as_cell(value) for value in column.tolist()] for _, column in table.items()]
        right = {place for place, name in enumerate(table) if name not in ("output", "tuning")}
        rows = [list(table.columns), *zip(*cells, strict=True)]
        parts.append(aligned(rows, right) + (f"\n({caption})" if caption else ""))
    return "\n\n".join(parts)


def _sections(result: xr.Dataset, swept: Sequence[str]) -> Iterator[Section]:
    """Captions and tables: single numbers, the tuning as used, then each array."""
    names = estimates(result)
    tuning = [str(name) for name in result.data_vars if str(name).endswith(USED)]
    tuning = [name for name in tuning if not _repeats_sweep(result, name)]
    if numbers := [name for name in names if not result[name].dims]:
        yield "", _numbers(result, numbers)
    steady = {n: found[0] for n in tuning if len(found := np.unique(result[n].values)) == 1}
    if steady:
        rows = [(name.removesuffix(USED), value) for name, value in steady.items()]
        yield "", pd.DataFrame(rows, columns=["tuning", "used"])
    arrays = [name for name in [*names, *tuning] if result[name].dims and name not in steady]
    # Outputs without companions share a table with those of the same shape.
    groups: dict[Hashable, list[str]] = {}
    for name in arrays:
        alone = companions(result, name) or OBSERVATION in result[name].dims
        groups.setdefault(name if alone else result[name].dims, []).append(name)
    for group in groups.values():
        yield _spells(result, group[0]) or _array(result, group, swept)


def _repeats_sweep(result: xr.Dataset, name: str) -> bool:
    dim = name.removesuffix(USED)
    return dim in result[name].dims and bool((result[name] == result[dim]).all())


def as_cell(value: object) -> str:
    """Six significant digits, and amounts in full."""
    if not isinstance(value, float):
        return "" if value is None else str(value)
    return f"{value:,.0f}" if 1e5 <= abs(value) < 1e15 else f"{value:,.6g}"


def _numbers(result: xr.Dataset, names: list[str]) -> pd.DataFrame:
    rows = [
        {"output": name, "estimate": result[name].item()}
        | {word: result[other].item() for word, other in companions(result, name).items()}
        for name in names
    ]
    columns = dict.fromkeys(word for row in rows for word in row)
    return pd.DataFrame(
        [[row.get(word) for word in columns] for row in rows], None, [*columns], object
    )


def _array(result: xr.Dataset, names: list[str], swept: Sequence[str]) -> Section:
    attached = companions(result, names[0])
    sizes = dict(result[names[0]].sizes)
    places = {dim: _spread(sizes[dim], count) for dim, count in _shown(sizes, swept).items()}
    rows = as_rows(result, [*names, *attached.values()], places)
    whole = result[names[0]].size
    caption = f"{len(rows)} of {whole:,} rows; --format csv gives all" if len(rows) < whole else ""
    if not swept and len(sizes) > 1 and rows[names].notna().any(axis=None):
        rows = rows.dropna(subset=names, how="all")  # combinations that do not apply
    return caption, rows.rename(columns={other: word for word, other in attached.items()})


def _shown(sizes: dict[Hashable, int], swept: Sequence[str]) -> dict[Hashable, int]:
    """How many places of each dimension to show. Swept values were asked for, and all stay."""
    counts = {dim: min(size, 4) if dim == OBSERVATION else size for dim, size in sizes.items()}
    while long := [dim for dim in counts if dim not in swept and counts[dim] > 4]:
        if np.prod([*counts.values()]) <= MOST_ROWS:
            break
        longest = max(long, key=counts.__getitem__)
        counts[longest] = min(counts[longest] - 1, 11)
    return counts


def _spread(size: int, count: int) -> np.ndarray:
    return np.linspace(0, size - 1, count).round().astype(int)


def _spells(result: xr.Dataset, name: str) -> Section | None:
    """An output that stays on one value for long stretches of rows, as those stretches."""
    if result[name].dims != (OBSERVATION,) or companions(result, name):
        return None
    values = result[name].values
    starts = np.flatnonzero(np.diff(values, prepend=np.nan) != 0)
    if not 0 < len(starts) <= min(2 * MOST_ROWS, len(values) / 2):
        return None
    ends = np.append(starts[1:], len(values))
    places = written(labels(result, OBSERVATION))
    spells = {"from": places[starts], "to": places[ends - 1], "rows": ends - starts}
    return "", pd.DataFrame(spells | {name: values[starts]})
