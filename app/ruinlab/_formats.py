"""Tables as text, CSV and strict JSON. Users' text stays text in each."""

import csv
import io
import json
import math
import re
from collections.abc import Collection, Iterable, Mapping, Sequence
from fractions import Fraction
from typing import TYPE_CHECKING

import numpy as np

if TYPE_CHECKING:
    import pandas as pd

# Where a cell may start, whichever separator a spreadsheet assumes.
_BEFORE_FORMULA = re.compile(r"(?:^|(?<=[;\t\n]))(?=\s*[=+\-@])")
_LONGEST_SHARED = 40


def as_json(data: object) -> str:
    """Strict JSON: NaN is null, and infinities are "Infinity" and "-Infinity"."""
    return json.dumps(_strict(data), allow_nan=False, ensure_ascii=False)


def as_csv(table: "pd.DataFrame") -> str:
    """Full precision. Text that a spreadsheet would run as a formula gets an apostrophe."""
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(map(_csv_cell, table.columns))
    writer.writerows(zip(*(map(_csv_cell, c.tolist()) for _, c in table.items()), strict=True))
    return text.getvalue().removesuffix("\n")


def summary_table(table: "pd.DataFrame") -> str:
    """A summary for a terminal: what all rows share stands once above, and values are rounded."""
    if table.empty:
        return "\n".join(["No row matches.", *remarks(table)])
    title, shared = shared_settings(table)
    shown = table.drop(columns=shared)
    if "scenario" in shown:
        shown["scenario"] = shown["scenario"].str[:8]
    shown["value"], shown["mcse"] = zip(*map(rounded, table["value"], table["mcse"]), strict=True)
    cells = [value_texts(column.tolist()) for _, column in shown.items()]
    numeric = {place for place, name in enumerate(shown) if table[name].dtype.kind in "iuf"}
    body = aligned([list(shown.columns), *zip(*cells, strict=True)], numeric)
    return "\n".join(filter(None, [printable(title), body, *remarks(table)]))


def shared_settings(table: "pd.DataFrame") -> tuple[str, list[str]]:
    """What all the rows of a summary are about, in words, and the columns that say it."""
    keys = table.columns[: list(table.columns).index("value")]
    shared = [name for name in keys if table[name].nunique(dropna=False) == 1]
    texts = {name: value_text(table[name].iloc[0]) for name in shared}
    words = (f"{name} = {clipped(text, _LONGEST_SHARED)}" for name, text in texts.items() if text)
    return ", ".join(words), shared


def remarks(table: "pd.DataFrame") -> list[str]:
    """What a reader must know about a summary's values."""
    versus, partial = table.attrs.get("versus"), table.attrs.get("partial")
    contrast = "ratios to" if table.attrs.get("ratio") else "differences from"
    return [
        *([printable(f"Paired {contrast} {versus}.")] if versus else []),
        *(["Partial: the run has not finished."] if partial else []),
    ]


def rounded(
    value: float, mcse: float, tight: bool = False, most_decimals: int = 7
) -> tuple[str, str]:
    """A value and its error, both to the place of the error's second digit.

    If `tight`, to that of its first, unless it is a 1, which alone could be a third off.
    """
    if not (math.isfinite(value) and math.isfinite(mcse) and mcse > abs(value) * 1e-12):
        return f"{value:.6g}", "" if math.isnan(mcse) else "inf" if math.isinf(mcse) else "0"
    digits, exponent = f"{mcse:.1e}".split("e")
    place = int(exponent) - 1
    if tight and not digits.startswith("1"):
        place = int(exponent)
    if -most_decimals <= place <= 3:
        decimals = max(-place, 0)
        return f"{round(value, -place) + 0:.{decimals}f}", f"{round(mcse, -place):.{decimals}f}"
    value = round(value, -place) + 0
    magnitude = int(f"{value:.15e}".partition("e")[2]) if value else place
    return f"{value:.{magnitude - place}e}", f"{mcse:.{int(exponent) - place}e}"


def value_text(value: object, digits: int = 6) -> str:
    """A parameter's value, as a fraction such as 5/6 where decimals would not end."""
    return value_texts([value], digits)[0]


def value_texts(values: Sequence[object], digits: int = 6) -> list[str]:
    """One parameter's values, all in one way: fractions, decimals or powers of ten."""
    numbers = {v for v in values if type(v) in (int, float) and isinstance(v, int | float)}
    texts = _number_texts({each for each in numbers if math.isfinite(each)}, digits)
    is_number = (type(each) in (int, float) and each in texts for each in values)
    return [
        texts[v] if known else plain_cell(v) for v, known in zip(values, is_number, strict=True)
    ]


def _number_texts(numbers: set[float], digits: int) -> dict[object, str]:
    if any(float(f"{each:.{digits}g}") != each for each in numbers if each % 1):
        fractions = {each: Fraction(each).limit_denominator(100) for each in numbers}
        if all(float(fraction) == each for each, fraction in fractions.items()):
            return {each: str(fraction) for each, fraction in fractions.items()}
    powers = any(each and not 1e-6 <= abs(each) < 1e15 for each in numbers if type(each) is float)
    while True:
        texts: dict[object, str] = {each: _decimal(each, digits, powers) for each in numbers}
        if len(set(texts.values())) == len(texts) or digits > 17:
            return texts
        digits += 1


def _decimal(number: float, digits: int, powers: bool) -> str:
    if powers and number:
        return np.format_float_scientific(float(number), digits - 1, trim="-")
    if number % 1 == 0:
        return str(int(number))
    return np.format_float_positional(number, digits, fractional=False, trim="-")


def as_words(table: "pd.DataFrame", names: Iterable[str]) -> "pd.DataFrame":
    """The table with these columns of parameters as text."""
    return table.assign(**{n: np.array(value_texts(table[n].tolist()), object) for n in names})


def is_gap(value: object) -> bool:
    """Whether a row of a summary lacks this parameter or dimension."""
    return bool(value is None or value != value or value == "")


def clipped(text: str, length: int) -> str:
    return text if len(text) <= length else f"{text[: length - 3]}..."


def plain_cell(value: object, digits: int = 6) -> str:
    if value is None or value != value:
        return ""
    if isinstance(value, bool | np.bool_):
        return str(value).lower()
    if isinstance(value, float):
        return (
            str(int(value)) if value.is_integer() and abs(value) < 1e15 else f"{value:.{digits}g}"
        )
    return str(value)


def aligned(rows: Sequence[Sequence[str]], right: Collection[int] = ()) -> str:
    cells = [[printable(cell) for cell in row] for row in rows]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    lines = (
        "  ".join(
            cell.rjust(widths[place]) if place in right else cell.ljust(widths[place])
            for place, cell in enumerate(row)
        )
        for row in cells
    )
    return "\n".join(line.rstrip() for line in lines)


def printable(text: str) -> str:
    """Text without control characters, which could move a terminal's cursor or recolour it."""
    return text if text.isprintable() else "".join(c if c.isprintable() else " " for c in text)


def inert(text: str) -> str:
    """With an apostrophe wherever a spreadsheet would start a formula."""
    return _BEFORE_FORMULA.sub("'", text.replace("\r", "\n"))


def _csv_cell(value: object) -> str:
    if isinstance(value, str):
        return inert(value)
    if isinstance(value, float) and math.isfinite(value) and not value.is_integer():
        return repr(value)
    return plain_cell(value, digits=17)


def _strict(value: object) -> object:
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, Mapping):
        return {str(key): _strict(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_strict(item) for item in value]
    if isinstance(value, float) and not math.isfinite(value):
        return None if math.isnan(value) else json.dumps(value)
    return value
