"""Finds rows that hold totals, which would otherwise pass for the largest claims."""

import re

import numpy as np
import pandas as pd

from ruinlab_core import Floats

from .cells import Kind, kind_of
from .numbers import plain_numbers
from .source import Source

_STEMS = ("tota", "sum", "somm", "gesamt", "i alt", "average", "mean", "count", "合计", "合計")
_WORD = (
    r"(?:grand |sub-?)?tota(?:l|le|al|ux|ls)|sum|summ?a|(?:zwischen|gesamt)?summe|somme"
    r"|(?:ins)?gesamt|i alt|average|mean|count|合计|合計"
)
_BARE_LABEL = re.compile(rf"\s*(?:{_WORD})[\s:]*", re.IGNORECASE)
_LABEL = re.compile(rf"(?:\w+[ -]){{0,2}}(?:{_WORD})\b.{{0,40}}", re.IGNORECASE)


def is_total_word(cell: str) -> bool:
    return bool(_BARE_LABEL.fullmatch(cell))


def total_lines(rows: pd.DataFrame, kinds: list[Kind], source: Source) -> list[int]:
    """A word such as "Total" among text is not enough: it may be a kind of loss, or a client."""
    numeric = [place for place, kind in enumerate(kinds) if kind is Kind.NUMBER]
    if not numeric:
        return []
    totals, labelled = np.zeros((2, len(rows)), dtype=bool)
    for place, kind in enumerate(kinds):
        (totals if kind.is_value else labelled)[_labelled(rows[place].tolist())] = True
    labelled |= totals
    if Kind.DATE in kinds:
        dates = rows[kinds.index(Kind.DATE)].to_numpy()[labelled]
        totals[labelled] = [not kind_of(cell).is_value for cell in dates]
    elif (labelled & ~totals).any():
        for place in numeric:
            totals |= _are_sums(plain_numbers(rows[place]), labelled)
        totals |= _close_the_table(rows, labelled)
        if (kept := labelled & ~totals).any():
            source.note(f"kept {source.at(rows.index[kept])}, labelled like totals but no sums.")
    if not totals[-3:].any() and _ends_with_sum(rows[~totals], kinds, numeric, source):
        totals[-1] = True
    return list(rows.index[totals])


def _close_the_table(rows: pd.DataFrame, labelled: np.ndarray) -> np.ndarray:
    """The rows labelled with nothing but a word such as "Mean", if they all stand at the end."""
    bare = labelled.copy()
    bare[labelled] = [any(map(is_total_word, row)) for row in rows[labelled].to_numpy()]
    return bare if labelled[bare.argmax() :].all() else np.zeros_like(bare)


def _labelled(cells: list[str]) -> list[int]:
    whole = "\n".join(cells).lower()
    if not any(stem in whole for stem in _STEMS):
        return []
    labels = {cell for cell in set(cells) if _LABEL.fullmatch(cell.strip())}
    return [row for row, cell in enumerate(cells) if cell in labels]


def _are_sums(values: Floats, labelled: np.ndarray) -> np.ndarray:
    """The labelled rows, if all of them add up their section or everything above."""
    running = np.nancumsum(np.where(labelled, 0, values))[labelled]
    adds_up = np.isclose(values[labelled], running, rtol=1e-4) | np.isclose(
        values[labelled], np.diff(running, prepend=0), rtol=1e-4
    )
    result = labelled.copy()
    # One match among many labels is chance; one miss is the client called Total.
    result[labelled] = adds_up & (running != 0) & (adds_up.mean() >= 0.5)
    return result


def _ends_with_sum(
    rows: pd.DataFrame, kinds: list[Kind], numeric: list[int], source: Source
) -> bool:
    """Whether the last row is a total without a known label: it adds up, and lacks other cells."""
    if len(rows) < 4:
        return False
    last = [kind_of(cell) for cell in rows.iloc[-1]]
    odd = any(own is not kind for own, kind in zip(last, kinds, strict=True))
    for place in numeric:
        if not odd and np.argmax(np.abs(plain_numbers(rows[place][-50:]))) < min(len(rows), 50) - 1:
            continue  # spares reading a long column whose last value is nothing special
        values = plain_numbers(rows[place])
        if np.count_nonzero(values) > 3 and np.isclose(values[-1], np.nansum(values[:-1]), 1e-6, 0):
            if not odd:
                line = source.at([rows.index[-1]])
                source.note(f"kept {line}, but it equals the sum of those above. Is it a total?")
            return odd
    return False
