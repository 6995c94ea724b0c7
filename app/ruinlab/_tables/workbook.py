"""Turns one sheet of an .xlsx workbook into a grid of cells."""

import io
import math
import warnings
import zipfile
from datetime import date
from decimal import Decimal

import pandas as pd

from ruinlab_core.errors import InputError, advice

from .numbers import is_number
from .source import Grid, Source, listed

MOST_UNPACKED_BYTES = 10**9


def read_workbook(data: bytes, source: Source) -> Grid:
    try:
        if (
            sum(p.file_size for p in zipfile.ZipFile(io.BytesIO(data)).filelist)
            > MOST_UNPACKED_BYTES
        ):
            raise source.refusal("it unpacks to over 1 GB, the limit. Save the sheet as CSV.")
        # openpyxl warns of styles and extensions, which do not touch the values.
        with (
            warnings.catch_warnings(action="ignore"),
            pd.ExcelFile(io.BytesIO(data), engine="openpyxl") as book,
        ):
            return Grid(_cells(book, _sheet(book, source)))
    except InputError:
        raise
    except Exception as error:  # a damaged archive can fail in any layer
        raise source.refusal(
            f"it is no .xlsx workbook, or is damaged ({error}). Save it as .xlsx or CSV."
        ) from None


def _sheet(book: pd.ExcelFile, source: Source) -> str:
    names = [str(name) for name in book.sheet_names]
    if (wanted := source.form.sheet) is not None:
        known = {str(place): name for place, name in enumerate(names, 1)}
        known |= {name.strip().casefold(): name for name in names}
        if wanted.strip().casefold() not in known:
            raise source.refusal(f"there is no sheet {wanted!r}. {advice(wanted, names)}")
        return known[wanted.strip().casefold()]
    if len(names) == 1:
        return names[0]
    visible = [name for name in names if book.book[name].sheet_state == "visible"]
    numbers = {name: _cells(book, name, 100).map(is_number).sum().max() for name in visible}
    tables = [name for name in visible if numbers[name] >= 3]
    tables = tables or [name for name in visible if numbers[name] > 0] or names
    if len(tables) > 1:
        raise source.refusal(
            f"the sheets {listed(map(repr, tables))} may each hold the table. "
            "Choose one with --sheet."
        )
    source.note(f"read the sheet {tables[0]!r}, the only one with a table (see --sheet).")
    return tables[0]


def _cells(book: pd.ExcelFile, sheet: str, rows: int | None = None) -> pd.DataFrame:
    cells = pd.read_excel(book, sheet, header=None, dtype=object, na_filter=False, nrows=rows)
    texts = {place: [_text(value) for value in cells[place]] for place in cells}
    return pd.DataFrame(texts, index=cells.index + 1, dtype=object)


def _text(value: object) -> str:
    if isinstance(value, date):
        return value.isoformat()
    if not isinstance(value, float):
        return str(value).replace("\0", "").strip()
    if not math.isfinite(value):
        return "#N/A"
    # 487.35 becomes 48735e-2, which stays right beside text cells with either decimal mark.
    negative, digits, exponent = Decimal(repr(value)).as_tuple()
    return f"{'-' * negative}{''.join(map(str, digits))}e{exponent}"
