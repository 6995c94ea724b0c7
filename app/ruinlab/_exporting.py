"""Writes every call's results to a Parquet or CSV file."""

import sys
from collections.abc import Sequence
from pathlib import Path

import pyarrow as pa

from ruinlab_core.errors import InputError
from ruinlab_scheduler import LongTable, Reader

from ._files import drafted
from ._formats import inert

_ROW_GROUP_BYTES = 16 * 2**20


def export(reader: Reader, out: Path, outputs: Sequence[str], where: str | None) -> int:
    """Returns the number of lines."""
    write = {".parquet": _write_parquet, ".csv": _write_csv}.get(out.suffix.lower())
    if write is None:
        raise InputError(f"--out {out} must end in .parquet or .csv.")
    table = LongTable(reader, outputs, where)
    with drafted(out) as draft:
        lines = write(table, draft)
    if table.not_run:
        print(
            f"Partial: {table.not_run:,} calls are not made yet, and have no row.", file=sys.stderr
        )
    return lines


def _write_parquet(table: LongTable, path: Path) -> int:
    from pyarrow import parquet

    keys = table.schema.names[: table.schema.names.index("status") + 1]
    lines, held, size = 0, [], 0
    # Without Arrow's own schema, readers get text as text and not as categories.
    with parquet.ParquetWriter(
        path, table.schema, use_dictionary=keys, store_schema=False
    ) as writer:
        for batch in table.batches():
            held.append(batch)
            lines, size = lines + len(batch), size + batch.nbytes
            if size >= _ROW_GROUP_BYTES:
                writer.write_table(pa.Table.from_batches(held))
                held, size = [], 0
        if held:
            writer.write_table(pa.Table.from_batches(held))
    return lines


def _write_csv(table: LongTable, path: Path) -> int:
    from pyarrow import csv

    schema, lines = pa.schema(each.with_name(inert(each.name)) for each in table.schema), 0
    with csv.CSVWriter(path, schema) as writer:
        for batch in table.batches():
            writer.write_batch(pa.record_batch(list(map(_inert, batch.columns)), schema=schema))
            lines += len(batch)
    return lines


def _inert(column: pa.Array) -> pa.Array:
    if not pa.types.is_dictionary(column.type):
        return column
    texts = pa.array(list(map(inert, column.dictionary.to_pylist())), pa.string())
    return pa.DictionaryArray.from_arrays(column.indices, texts)
