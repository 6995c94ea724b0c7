"""Reads a table as `ruinlab fit` does, short of calling an estimator."""

import tempfile
from pathlib import Path
from types import SimpleNamespace

from ruinlab._tables.building import Selection, build
from ruinlab._tables.source import Form, Source
from ruinlab._tables.table import Table
from ruinlab_core.loading.signatures import Signature


def read(content, *columns, takes=("x",), where=(), per=None, date=None, drop=False, **form):
    """The columns as lists, with `dates`, `headers` and all the `notes` in one text."""
    notes = []
    with tempfile.TemporaryDirectory() as folder:
        path = content if isinstance(content, Path) else Path(folder, "table")
        if path is not content:
            path.write_bytes(content if isinstance(content, bytes) else content.encode())
        table = Table.read(path, Source("table", Form(**form), notes.append))
    signature = Signature(takes, frozenset(), False, None, {})
    data = build(table, Selection(columns, where, per, date, drop), signature)
    return SimpleNamespace(
        **{name: column.tolist() for name, column in data.columns.items()},
        dates=None if data.dates is None else data.dates.astype("M8[D]").astype(str).tolist(),
        headers=[column.header for column in table.columns],
        notes="\n".join(notes),
    )
