"""Fits as short tables for a person to read."""

import textwrap
from collections.abc import Hashable, Iterable, Iterator, Sequence
from typing import NamedTuple

import numpy as np
import xarray as xr

from ruinlab_core.loading.signatures import OBSERVATION

from .._formats import aligned, printable
from .analysis import Fit
from .digits import as_cell, supported
from .outputs import USED, as_rows, companions, estimates, labels, written

MOST_ROWS = 24
_LINE_WIDTH = 100


class Section(NamedTuple):
    header: list[str]
    rows: list[list[str]]
    caption: str = ""
    title: str = ""

    @property
    def numeric(self) -> set[int]:
        words = ("output", "estimator", "tuning", "column")
        return {place for place, name in enumerate(self.header) if name not in words}


def as_text(fits: Sequence[Fit]) -> str:
    """The results, and under them what each estimator was given and what it assumes."""
    parts = []
    for section in sections(fits):
        table = aligned([section.header, *section.rows], section.numeric)
        caption = section.caption and f"({section.caption})"
        parts.append("\n".join(filter(None, [printable(section.title), table, caption])))
    for analysis, _ in fits:
        assumptions = textwrap.wrap(printable(analysis.assumptions), _LINE_WIDTH)
        parts.append("\n".join([printable(str(analysis)), *assumptions]))
    return "\n\n".join(parts)


def sections(fits: Sequence[Fit]) -> Iterator[Section]:
    """The single numbers of all the fits, and each one's arrays and tuning. A sweep comes first."""
    fits = [Fit(analysis, _steady_once(result, analysis.swept)) for analysis, result in fits]
    numbers = [section] if (section := _numbers(fits)).rows else []
    swept = any(analysis.swept for analysis, _ in fits)
    yield from [] if swept else numbers
    for analysis, result in fits:
        for place, section in enumerate(_details(result, list(analysis.swept))):
            yield section._replace(title=analysis.use if len(fits) > 1 and not place else "")
    yield from numbers if swept else []


def _steady_once(result: xr.Dataset, swept: Iterable[str]) -> xr.Dataset:
    """A single number for each estimate that, with its limits, is the same all along a sweep."""
    dims = {dim for dim in swept if result.sizes.get(dim, 0) > 1}
    for name in (name for name in estimates(result) if dims and set(result[name].dims) == dims):
        group = [name, *companions(result, name).values()]
        if all(len(np.unique(result[each])) == 1 for each in group):
            result = result.assign({each: result[each].values.flat[0] for each in group})
    return result


def _numbers(fits: Sequence[Fit]) -> Section:
    """Outputs of one name stand together, and those that several estimators give come first."""
    by_output: dict[str, list[dict[str, str]]] = {}
    for analysis, result in fits:
        for name in (name for name in estimates(result) if not result[name].dims):
            attached = {word: result[n].item() for word, n in companions(result, name).items()}
            row = {"output": name} | ({"estimator": analysis.use} if len(fits) > 1 else {})
            cells = supported(result[name].item(), attached)
            row |= zip(["estimate", *attached], cells, strict=True)
            by_output.setdefault(name, []).append(row)
    rows = [row for each in sorted(by_output.values(), key=lambda e: len(e) == 1) for row in each]
    header = list(dict.fromkeys(word for row in rows for word in row))
    return Section(header, [[row.get(word, "") for word in header] for row in rows])


def _details(result: xr.Dataset, swept: Sequence[str]) -> Iterator[Section]:
    tuning = [str(name) for name in result.data_vars if str(name).endswith(USED)]
    tuning = [name for name in tuning if not _repeats_sweep(result, name)]
    steady = {n: found[0] for n in tuning if len(found := np.unique(result[n].values)) == 1}
    arrays = [n for n in [*estimates(result), *tuning] if result[n].dims and n not in steady]
    # Outputs without companions share a table with those of the same shape.
    groups: dict[Hashable, list[str]] = {}
    for name in arrays:
        alone = companions(result, name) or OBSERVATION in result[name].dims
        groups.setdefault(name if alone else result[name].dims, []).append(name)
    for group in groups.values():
        yield _spells(result, group[0]) or _array(result, group, swept)
    if rows := [[n.removesuffix(USED), as_cell(v)] for n, v in steady.items() if np.isfinite(v)]:
        yield Section(["tuning", "used"], rows)


def _repeats_sweep(result: xr.Dataset, name: str) -> bool:
    dim = name.removesuffix(USED)
    return dim in result[name].dims and bool((result[name] == result[dim]).all())


def _array(result: xr.Dataset, names: list[str], swept: Sequence[str]) -> Section:
    attached = companions(result, names[0])
    sizes = dict(result[names[0]].sizes)
    places = {dim: _spread(sizes[dim], count) for dim, count in _shown(sizes, swept).items()}
    frame = as_rows(result, [*names, *attached.values()], places)
    whole = result[names[0]].size
    caption = (
        f"{len(frame)} of {whole:,} rows; --format csv gives all" if len(frame) < whole else ""
    )
    if not swept and len(sizes) > 1 and frame[names].notna().any(axis=None):
        frame = frame.dropna(subset=names, how="all")  # combinations that do not apply
    last = frame.shape[1] - len(attached) - 1
    rows = [
        [
            *map(as_cell, row[:last]),
            *supported(row[last], dict(zip(attached, row[last + 1 :], strict=True))),
        ]
        for row in frame.itertuples(index=False, name=None)
    ]
    return Section([*frame.columns[: last + 1], *attached], rows, caption)


def _shown(sizes: dict[Hashable, int], swept: Sequence[str]) -> dict[Hashable, int]:
    """How many places of each dimension to show. Swept values were asked for, and all stay."""
    rows = 4 if len(sizes) > 1 else 11
    counts = {dim: min(size, rows) if dim == OBSERVATION else size for dim, size in sizes.items()}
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
    columns = (places[starts], places[ends - 1], ends - starts, values[starts])
    rows = [[*map(as_cell, row)] for row in zip(*(c.tolist() for c in columns), strict=True)]
    return Section(["from", "to", "rows", name], rows)
