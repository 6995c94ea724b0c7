"""Tells a file's format by its first bytes, and turns the file into a grid of cells."""

import bz2
import gzip
import hashlib
import io
import lzma
import zlib
from collections.abc import Callable
from pathlib import Path

import pandas as pd

from ruinlab_core.errors import advice

from .source import Grid, Source
from .text import check_size, read_text
from .workbook import read_workbook

MOST_BYTES = 500 * 10**6
_COMPRESSED: dict[bytes, Callable[[io.BytesIO], io.BufferedIOBase]] = {
    b"\x1f\x8b": lambda stream: gzip.GzipFile(fileobj=stream),
    b"BZh9": bz2.BZ2File,
    b"\xfd7zXZ": lzma.LZMAFile,
}
_FROM_R = "In R, save the table with write.csv"
_OTHER_FORMATS = {
    (b"\xd0\xcf\x11\xe0",): "an old .xls workbook, or has a password. Save it as .xlsx or CSV",
    (b"%PDF",): "a PDF. Export the table as CSV or .xlsx",
    (b"RDX2\n", b"RDX3\n", b"RDA2\n", b"RDA3\n"): f"an R data file (.rda, .RData). {_FROM_R}",
    (b"X\n\0\0\0",): f"an R object (.rds). {_FROM_R}",
    (b"ARROW1",): "an Arrow or Feather file. Save it as Parquet or CSV",
    (b"SQLite format",): "an SQLite database. Export the table as CSV",
    (b"<stata_dta>",): "a Stata file. Export the table as CSV",
    (b"$FL2@", b"$FL3@"): "an SPSS file. Export the table as CSV",
    (bytes(12) + b"\xc2\xea\x81\x60",): "a SAS file. Export the table as CSV",
}


def read_grid(path: Path, source: Source) -> Grid:
    data = _contents(path, source)
    source.digest = hashlib.sha256(data).hexdigest()
    data = _unpacked(data, source)
    for starts, what in _OTHER_FORMATS.items():
        if data.startswith(starts):
            raise source.refusal(f"it is {what}.")
    for start, read in ((b"PK\x03\x04", read_workbook), (b"PAR1\x15", _read_parquet)):
        if data.startswith(start):
            source.line_word = "row"
            return read(data, source)
    return read_text(data, source)


def _contents(path: Path, source: Source) -> bytes:
    try:
        with path.open("rb") as stream:
            _check_bytes(path.stat().st_size, source)
            return _limited(stream, source)
    except FileNotFoundError:
        nearby = [file.name for file in path.parent.glob("*.*")]
        cure = advice(path.name, nearby) if nearby else "Check its folder."
        raise source.refusal(f"there is no such file. {cure}") from None
    except OSError as error:
        raise source.refusal(
            f"it cannot be read ({error.strerror}). Give a table's file."
        ) from None


def _limited(stream: io.BufferedIOBase, source: Source) -> bytes:
    data = stream.read(MOST_BYTES + 1)
    _check_bytes(len(data), source)
    return data


def _check_bytes(size: int, source: Source) -> None:
    if size > MOST_BYTES:
        raise source.refusal(
            f"it is larger than {MOST_BYTES // 10**6} MB, the limit. Save only the columns that "
            "you need, or read it in Python and give its columns to ruinlab.fit."
        )


def _unpacked(data: bytes, source: Source) -> bytes:
    for start, opened in _COMPRESSED.items():
        if data.startswith(start):
            try:
                return _limited(opened(io.BytesIO(data)), source)
            except (OSError, EOFError, zlib.error, lzma.LZMAError) as error:
                raise source.refusal(
                    f"it is compressed, and damaged or cut short ({error}). Copy it again."
                ) from None
    return data


def _read_parquet(data: bytes, source: Source) -> Grid:
    import pyarrow as pa
    from pyarrow.parquet import ParquetFile

    try:
        file = ParquetFile(pa.BufferReader(data))
        check_size(file.metadata.num_rows, file.metadata.num_columns, source)
        table = file.read()
        stored = [
            (name, column)
            for name, column in zip(table.column_names, table.columns, strict=True)
            if not pa.types.is_nested(column.type)
            and not (name.startswith("__index_level_") and pa.types.is_integer(column.type))
        ]
        texts = [column.cast(pa.string()).fill_null("").to_numpy() for _, column in stored]
    except (pa.ArrowException, OSError) as error:
        raise source.refusal(
            f"it is a Parquet file that cannot be read ({error}). Export the table again."
        ) from None
    return Grid(
        pd.DataFrame(dict(enumerate(texts)), pd.RangeIndex(1, len(table) + 1), dtype=object),
        names=[name for name, _ in stored],
        typed=frozenset(
            place
            for place, (_, column) in enumerate(stored)
            if pa.types.is_floating(column.type) or pa.types.is_decimal(column.type)
        ),
    )
