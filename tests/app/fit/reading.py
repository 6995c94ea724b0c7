"""Reads a table as `ruinlab fit` does, short of calling an estimator."""

import io
import tempfile
from dataclasses import fields
from pathlib import Path
from types import SimpleNamespace

import openpyxl

from ruinlab._tables.building import Selection, build
from ruinlab._tables.source import Form, Source
from ruinlab._tables.table import Table
from ruinlab_core.loading.signatures import Signature

TRAPS = Path(__file__).parents[2] / "data/traps"


def read(content, *columns, takes=("x",), drop=False, **options):
    """The columns as lists, with `dates`, `headers`, and the `notes` and `warnings` as texts."""
    notes = []
    chosen = {f.name: options.pop(f.name) for f in fields(Selection) if f.name in options}
    source = Source("table", Form(**options), notes.append)
    with tempfile.TemporaryDirectory() as folder:
        path = content if isinstance(content, Path) else Path(folder, "table")
        if path is not content:
            path.write_bytes(content if isinstance(content, bytes) else content.encode())
        table = Table.read(path, source)
    signature = Signature(takes, frozenset(), False, None, {})
    data = build(table, Selection(columns, drop_missing=drop, **chosen), signature)
    return SimpleNamespace(
        **{name: column.tolist() for name, column in data.columns.items()},
        dates=None if data.dates is None else data.dates.astype("M8[D]").astype(str).tolist(),
        headers=[column.header for column in table.columns],
        notes="\n".join(notes),
        warnings="\n".join(source.log.warnings),
    )


def workbook(hidden=(), epoch=None, **sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    book.epoch = epoch or book.epoch
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    for number in hidden:
        sheet.row_dimensions[number].hidden = True
    book.save(stream := io.BytesIO())
    return stream.getvalue()
