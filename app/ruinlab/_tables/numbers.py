"""Numbers as people write them: 1,250.00 and 1 250,00 €, (1250) and 1.25K.

A column has few shapes, such as 9,999.99, however long it is. Each is examined once.
"""

import re
import unicodedata
from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np
import pandas as pd

from ruinlab_core import Floats
from ruinlab_core.errors import shown

from .source import Grid, Source

MARKS = {".": "point", ",": "comma"}
_SPACES = " '’\u00a0\u202f\u2009"
_UNIT = (
    r"[A-Z]{0,2}[$€£¥₹₽₩₺₪₦฿]|%|kr\.?|zł|Kč|Fr\.|EUR|USD|GBP|CHF|JPY|CNY|CAD|AUD|NZD|DKK|SEK|NOK"
    r"|PLN|CZK|HUF|INR|BRL|MXN|ZAR|SGD|HKD|KRW|RUB|TRY"
)
_SCALES = {"k": 3, "K": 3, "m": 6, "M": 6, "mn": 6, "Mio": 6, "Mio.": 6, "B": 9, "bn": 9}
_NUMBER = re.compile(
    rf"(?P<before>[-+−–(]?\s*(?:{_UNIT})?\s*[-+−–(]?)"
    rf"(?P<digits>[.,]?9(?:[9.,{_SPACES}]*9)?[.,]?(?:[eE][-+]?9+)?)"
    rf"(?P<scale>\s?(?:{'|'.join(map(re.escape, _SCALES))}))??"
    rf"(?P<after>\)?\s*(?:{_UNIT})?\s*[-)]?)"
)
_SIGNS = {"": 1, "+": 1, "-": -1, "−": -1, "–": -1, "()": -1}
_DIGITS = {
    mark: re.compile(
        rf"(?:9*|9{{1,3}}([{other}{_SPACES}])(?:99\1|999\1)*999)(?:[{mark}]9*)?(?:[eE][-+]?9+)?"
    )
    for mark, other in (".,", ",.")
}
_TO_NINES = str.maketrans("0123456789０１２３４５６７８９．，－", "9" * 20 + ".,-")
# Neither 0.125 nor 1234.125 can hold a mark between thousands.
_EITHER_WAY = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}|[^.,]*")
_STARTS_WITH_ZERO = re.compile(r"^0[.,]", re.MULTILINE)


class _Shape(NamedTuple):
    digits: slice
    sign: int
    unit: str
    marks: frozenset[str]
    """The decimal marks with which it can be read."""
    power: int = 0
    """The power of ten that a suffix such as K stands for."""


_NO_NUMBER = _Shape(slice(0, 0), 1, "", frozenset())


def shapes_of(texts: Sequence[str]) -> tuple[np.ndarray, list[str]]:
    """Each text's place among the distinct shapes, and those: every digit is a 9 in them."""
    nines = "\0".join(texts).translate(_TO_NINES).split("\0") if texts else []
    codes, distinct = pd.factorize(np.array(nines, dtype=object))
    return codes, distinct.tolist()


def is_number(cell: str) -> bool:
    return bool(_shape(cell.strip().translate(_TO_NINES)).marks)


def is_abbreviated(cell: str) -> bool:
    return bool(_shape(cell.strip().translate(_TO_NINES)).power)


def rough_readings(cells: list[str]) -> list[Floats]:
    """The numbers under each decimal mark that reads most, with NaN for whatever is no number."""
    if (values := _as_python_reads([cell or "nan" for cell in cells], None)) is not None:
        return [values]
    codes, shapes, digits = _analysed([cell.strip() for cell in cells])
    votes = {mark: _readable(codes, shapes, mark).sum() for mark in MARKS}
    return [_values(codes, shapes, digits, m) for m in MARKS if votes[m] == max(votes.values())]


def read_numbers(
    cells: "pd.Series[str]", name: str, mark: str | None, grid: Grid, source: Source
) -> Floats:
    """The numbers in stripped, non-missing cells, with NaN where one cannot be read.

    `mark` is the decimal mark, if it is known.
    """
    texts = cells.tolist()
    if (values := _as_python_reads(texts, mark)) is not None:
        return values
    if mark != "." and (values := _with_plain_commas(texts, mark)) is not None:
        if mark is None:
            source.note(f"read {name} with decimal commas.")
        return values
    codes, shapes, digits = _analysed(texts)
    units = sorted({shape.unit for shape in shapes if shape.unit})
    if len(units) > 1:
        first = [cells.index[[shapes[c].unit == unit for c in codes]][0] for unit in units[:2]]
        raise source.refusal(
            f"{name} mixes {units[0]} and {units[1]} ({source.at(first)}). Convert it to one unit."
        )
    if units == ["%"]:
        source.note(f"read the percentages of {name} as fractions, so that 5% is 0.05.")
        if len(bare := cells.index[np.take([not shape.unit for shape in shapes], codes)]):
            source.warn(f"{name} has no % on {source.at(bare)}, where 5 stays 5. Add it if meant.")
    if any(shape.power for shape in shapes):
        source.note(f"read K, M and B in {name} as thousands, millions and billions.")
    mark = mark or _decimal_mark(cells, name, grid, source, codes, shapes, digits)
    return _values(codes, shapes, digits, mark)


def _as_python_reads(texts: list[str], mark: str | None) -> Floats | None:
    """The quick way, for a column that leaves no doubt about its decimal point."""
    if mark == ",":
        return None
    try:
        values = np.array(texts, dtype=np.float64)
    except ValueError:
        return None
    whole = "".join(texts)
    doubtful = "." in whole and not mark and all(map(_EITHER_WAY.fullmatch, texts))
    return None if doubtful or "_" in whole else np.where(np.isfinite(values), values, np.nan)


def _with_plain_commas(texts: list[str], mark: str | None) -> Floats | None:
    """The quick way for decimal commas, where the cells hold no other sign than a minus."""
    whole = "\0".join(texts)
    if "," not in whole or whole.encode().translate(None, b"0123456789,-\0"):
        return None
    return _as_python_reads(whole.replace(",", ".").split("\0"), mark and ".")


@lru_cache(maxsize=4096)
def _shape(nines: str) -> _Shape:
    match = _NUMBER.fullmatch(nines) if len(nines) < 100 else None
    if match is None:
        return _NO_NUMBER
    around = match["before"] + match["after"]
    units, sign = re.findall(_UNIT, around), re.sub(rf"{_UNIT}|\s", "", around)
    scale = match["scale"] or ""
    # Without a currency, 5m may be a length, and "42 M" an age and a sex.
    unclear = not units and (scale == "m" or (len(scale) == 2 and scale[0].isspace()))
    if (
        len(units) > 1
        or sign not in _SIGNS
        or unclear
        or (scale and "e" in match["digits"].lower())
    ):
        return _NO_NUMBER
    marks = frozenset(mark for mark in MARKS if _DIGITS[mark].fullmatch(match["digits"]))
    span = slice(*match.span("digits"))
    power = _SCALES.get(scale.strip(), 0)
    return _Shape(span, _SIGNS[sign], "".join(units), marks, power) if marks else _NO_NUMBER


def _analysed(texts: Sequence[str]) -> tuple[np.ndarray, list[_Shape], list[str]]:
    """Each cell's place among the distinct shapes, those shapes, and each cell's digits."""
    codes, distinct = shapes_of(texts)
    shapes = [_shape(each) for each in distinct]
    spans = [shape.digits for shape in shapes]
    digits = [text[spans[code]] for text, code in zip(texts, codes.tolist(), strict=True)]
    return codes, shapes, digits


def _readable(codes: np.ndarray, shapes: list[_Shape], mark: str) -> np.ndarray:
    return np.array([mark in shape.marks for shape in shapes], dtype=bool).take(codes)


def _values(codes: np.ndarray, shapes: list[_Shape], digits: list[str], mark: str) -> Floats:
    readable = _readable(codes, shapes, mark)
    values = np.full(len(codes), np.nan)
    if readable.any():
        text = unicodedata.normalize("NFKC", "\n".join(np.array(digits, dtype=object)[readable]))
        for between_thousands in _SPACES + ("," if mark == "." else "."):
            text = text.replace(between_thousands, "")
        plain = text.replace(",", ".").split("\n")
        if any(powers := [shape.power for shape in shapes]):
            own = np.take(powers, codes[readable]).tolist()
            plain = [f"{t}e{power}" if power else t for t, power in zip(plain, own, strict=True)]
        values[readable] = plain
    divisors = np.array([shape.sign * (100 if shape.unit == "%" else 1) for shape in shapes])
    return np.where(np.isfinite(values), values / divisors[codes], np.nan)


def _decimal_mark(
    cells: "pd.Series[str]",
    name: str,
    grid: Grid,
    source: Source,
    codes: np.ndarray,
    shapes: list[_Shape],
    digits: list[str],
) -> str:
    """The mark with which most cells can be read. The rest are then reported as unreadable."""
    readable = {mark: _readable(codes, shapes, mark) for mark in MARKS}
    point, comma = readable["."].sum(), readable[","].sum()
    if point != comma or (readable["."] != readable[","]).any():
        mark = "." if point >= comma else ","
    elif zero := _STARTS_WITH_ZERO.search("\n".join(digits)):
        mark = zero[0][-1]
    elif marked := [row for row, text in enumerate(digits) if "." in text or "," in text]:
        example = f"{shown(cells.iloc[marked[0]])} on {source.at([cells.index[marked[0]]])}"
        return _ambiguous_mark(digits, marked, f"{example} of {name}", grid, source)
    else:
        return "."
    if mark == ",":
        source.note(f"read {name} with decimal commas.")
    return mark


def _settled_elsewhere(grid: Grid) -> str:
    """The mark of the other columns, if they show just one."""
    shapes = [_shape(cell.strip().translate(_TO_NINES)) for cell in grid.cells[:200].values.flat]
    marks = {mark for shape in shapes if len(shape.marks) == 1 for mark in shape.marks}
    return marks.pop() if len(marks) == 1 else ""


def _ambiguous_mark(
    digits: list[str], marked: list[int], example: str, grid: Grid, source: Source
) -> str:
    """The decimal mark of a column in which three digits follow every mark, as in 1,250."""
    commas = any("," in digits[row] for row in marked)
    # A program that writes 487 without decimals does not write 1.25 as 1.250.
    thousands = len(marked) < len(digits) and any(digits[row].endswith("0") for row in marked)
    # Files with commas between their cells have decimal points, unless the digits say otherwise.
    mark = _settled_elsewhere(grid) or (
        "." if grid.separator == "," and commas == thousands else ""
    )
    if mark:
        source.note(f"took the {MARKS[mark]} as the decimal mark in {example} (see --decimal).")
        return mark
    doubt = "may stand before decimals or between thousands"
    cure = "Say which is the decimal mark: --decimal point or --decimal comma."
    if grid.separator != "," and (grid.separator == ";" or commas or thousands):
        raise source.refusal(f"the mark in {example} {doubt}. {cure}")
    source.warn(f"took the point as the decimal mark in {example}, whose mark {doubt}. {cure}")
    return "."
