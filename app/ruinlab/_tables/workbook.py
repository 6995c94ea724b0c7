"""Turns one sheet of an .xlsx workbook into a grid of cells."""

import io
import math
import posixpath
import re
import warnings
import zipfile
from datetime import date
from decimal import Decimal
from xml.etree import ElementTree

import numpy as np
import pandas as pd

from ruinlab_core.errors import InputError, advice

from .numbers import is_number
from .source import Grid, Source, listed

MOST_UNPACKED_BYTES = 10**9


def read_workbook(data: bytes, source: Source) -> Grid:
    try:
        archive = zipfile.ZipFile(io.BytesIO(data))
        _refuse_other_archives(archive, source)
        # openpyxl warns of styles and extensions, which do not touch the values.
        with (
            warnings.catch_warnings(action="ignore"),
            pd.ExcelFile(io.BytesIO(data), engine="openpyxl") as book,
        ):
            sheet = _sheet(book, source)
            epoch = np.datetime64(book.book.epoch, "us")
            return Grid(_cells(book, sheet), hidden=_hidden_rows(archive, sheet), epoch=epoch)
    except InputError:
        raise
    except Exception as error:  # a damaged archive can fail in any layer
        raise source.refusal(
            f"it is no .xlsx workbook, or is damaged ({error}). Save it as .xlsx or CSV."
        ) from None


def _refuse_other_archives(archive: zipfile.ZipFile, source: Source) -> None:
    names = archive.namelist()
    if sum(part.file_size for part in archive.filelist) > MOST_UNPACKED_BYTES:
        raise source.refusal("it unpacks to over 1 GB, the limit. Save the sheet as CSV.")
    if "content.xml" in names or "xl/workbook.bin" in names:
        kind = "an OpenDocument file (.ods)" if "content.xml" in names else "an .xlsb workbook"
        raise source.refusal(f"it is {kind}. Save it as .xlsx or CSV.")
    if "[Content_Types].xml" not in names:
        raise source.refusal("it is a zip archive. Unpack it, and give the table's file.")
    book = [name for name in names if name.endswith(("_rels/.rels", "workbook.xml"))]
    if any(b"purl.oclc.org/ooxml" in archive.read(name) for name in book):
        raise source.refusal(
            "it is a Strict Open XML workbook. Save it as an ordinary Excel Workbook, or as CSV."
        )


def _hidden_rows(archive: zipfile.ZipFile, sheet: str) -> list[int]:
    """openpyxl knows them only when it loads a whole workbook, which takes far more memory."""

    def attributes(part: str, tag: str) -> list[dict[str, str]]:
        found = ElementTree.fromstring(archive.read(part)).iterfind(f".//{{*}}{tag}")
        return [{key.rpartition("}")[2]: value for key, value in each.items()} for each in found]

    def path(target: str, folder: str) -> str:
        return posixpath.normpath(posixpath.join("/", folder, target))[1:]

    links = attributes("_rels/.rels", "Relationship")
    book = next(path(e["Target"], "") for e in links if e["Type"].endswith("/officeDocument"))
    folder, name = posixpath.split(book)
    key = next(each["id"] for each in attributes(book, "sheet") if each["name"] == sheet)
    links = attributes(path(f"_rels/{name}.rels", folder), "Relationship")
    content = archive.read(next(path(e["Target"], folder) for e in links if e["Id"] == key))
    hidden, row = [], 0
    for tag in re.findall(rb"<(?:\w+:)?row\b[^>]*", content):
        number = re.search(rb"\sr=.(\d+)", tag)
        row = int(number[1]) if number else row + 1
        if re.search(rb"\shidden=.(1|true)", tag):
            hidden.append(row)
    return hidden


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
        return value.isoformat().removesuffix("T00:00:00")
    if not isinstance(value, float):
        return str(value).replace("\0", "").strip()
    if not math.isfinite(value):
        return "#N/A"
    # 487.35 becomes 48735e-2, which stays right beside text cells with either decimal mark.
    negative, digits, exponent = Decimal(repr(value)).as_tuple()
    return f"{'-' * negative}{''.join(map(str, digits))}e{exponent}"
