"""A summary as text, tidy or laid out in rows and columns as a paper's table."""

from collections.abc import Sequence

import pandas as pd

from ruinlab_core.errors import InputError, advice

from .._formats import as_csv, as_json, summary_table
from .grid import pivoted_grid, tidy_grid
from .latex import as_latex
from .pivot import Pivot
from .plain import as_markdown, as_text

WRITERS = {"table": as_text, "markdown": as_markdown, "latex": as_latex}
_FORMATS = ("csv", "json", *WRITERS)


def check_format(form: str) -> None:
    if form not in _FORMATS:
        raise InputError(f"there is no format {form!r}. {advice(form, _FORMATS)}")


def printed(table: pd.DataFrame, rows: Sequence[str], columns: Sequence[str], form: str) -> str:
    check_format(form)
    pivot = Pivot(table, rows, columns) if (rows or columns) and len(table) else None
    if form not in WRITERS:
        flat = pivot.flat() if pivot else table
        return as_csv(flat) if form == "csv" else as_json(flat.to_dict("records"))
    if table.empty or (form == "table" and pivot is None):
        return summary_table(table)
    return WRITERS[form](pivoted_grid(pivot) if pivot else tidy_grid(table))
