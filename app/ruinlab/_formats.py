"""Tables as text, CSV and strict JSON. Users' text stays text in each."""

import csv
import io
import json
import math
from collections.abc import Collection, Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

if TYPE_CHECKING:
    import pandas as pd

_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r", "\n")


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


def as_table(table: "pd.DataFrame", digits: int = 6) -> str:
    """Aligned columns for a terminal, with numbers to so many significant digits."""
    cells = [[plain_cell(value, digits) for value in c.tolist()] for _, c in table.items()]
    numeric = {place for place, dtype in enumerate(table.dtypes) if dtype.kind in "iuf"}
    return aligned([list(map(str, table.columns)), *zip(*cells, strict=True)], numeric)


def summary_table(table: "pd.DataFrame") -> str:
    """A summary for a terminal: what all rows share stands once above, and values are rounded."""
    if table.empty:
        return "No row matches."
    identifying = table.columns[: table.columns.get_loc("value")]
    shared = [name for name in identifying if table[name].nunique(dropna=False) == 1]
    heading = ", ".join(
        f"{name} = {plain_cell(table[name].iloc[0])}"
        for name in shared
        if table[name].notna().all()
    )
    shown = table.drop(columns=shared)
    if "scenario" in shown:
        shown["scenario"] = shown["scenario"].str[: 8 if len(shown) < 1000 else 16]
    shown["value"], shown["mcse"] = zip(*map(rounded, table["value"], table["mcse"]), strict=True)
    cells = [[plain_cell(value, 4) for value in c.tolist()] for _, c in shown.items()]
    numeric = {place for place, name in enumerate(shown) if table[name].dtype.kind in "iuf"}
    body = aligned([list(shown.columns), *zip(*cells, strict=True)], numeric)
    return f"{printable(heading)}\n{body}" if heading else body


def rounded(value: float, mcse: float) -> tuple[str, str]:
    """A value and its error, both to the place of the error's second digit."""
    if not (math.isfinite(value) and math.isfinite(mcse) and mcse > abs(value) * 1e-12):
        return f"{value:.6g}", "" if math.isnan(mcse) else f"{mcse:.2g}"
    place = math.floor(math.log10(float(f"{mcse:.1e}"))) - 1
    if -7 <= place <= 3:
        decimals = max(-place, 0)
        return f"{round(value, -place) + 0:.{decimals}f}", f"{round(mcse, -place):.{decimals}f}"
    magnitude = math.floor(math.log10(max(abs(value), mcse)))
    return f"{value:.{magnitude - place}e}", f"{mcse:.1e}"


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
        return f"'{value}" if value.lstrip(" ").startswith(_FORMULA_STARTS) else value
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
