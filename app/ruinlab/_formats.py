"""Tables as text, CSV and strict JSON. Users' text stays text in each."""

import csv
import io
import json
import math
import re
from collections.abc import Collection, Mapping, Sequence
from fractions import Fraction
from typing import TYPE_CHECKING, Any

import numpy as np

if TYPE_CHECKING:
    import pandas as pd

# Where a cell may start, whichever separator a spreadsheet assumes.
_BEFORE_FORMULA = re.compile(r"(?:^|(?<=[;\t\n]))(?=\s*[=+\-@])")
_LONGEST_SHARED = 40


def as_json(data: Any) -> str:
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
    cells = [[value_text(value) for value in column.tolist()] for _, column in shown.items()]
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
    return [
        *([printable(f"Paired differences from {versus}.")] if versus else []),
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


def value_text(value: Any, digits: int = 6) -> str:
    """A parameter's value, as a fraction such as 5/6 where decimals would not end."""
    text = plain_cell(value, digits)
    if isinstance(value, float) and math.isfinite(value) and float(text) != value:
        fraction = Fraction(value).limit_denominator(100)
        return str(fraction) if float(fraction) == value else text
    return text


def is_gap(value: Any) -> bool:
    """Whether a row of a summary lacks this parameter or dimension."""
    return value is None or value != value or value == ""


def clipped(text: str, length: int) -> str:
    return text if len(text) <= length else f"{text[: length - 3]}..."


def plain_cell(value: Any, digits: int = 6) -> str:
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


def _csv_cell(value: Any) -> str:
    if isinstance(value, str):
        return _BEFORE_FORMULA.sub("'", value.replace("\r", "\n"))
    if isinstance(value, float) and math.isfinite(value) and not value.is_integer():
        return repr(value)
    return plain_cell(value, digits=17)


def _strict(value: Any) -> Any:
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, Mapping):
        return {str(key): _strict(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_strict(item) for item in value]
    if isinstance(value, float) and not math.isfinite(value):
        return None if math.isnan(value) else json.dumps(value)
    return value
