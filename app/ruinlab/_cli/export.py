"""`ruinlab export`."""

from pathlib import Path
from typing import Annotated

import typer

from .options import Store


def export(
    store: Store,
    out: Annotated[Path, typer.Option(metavar="FILE", help="A .parquet or .csv file.")],
    output: Annotated[
        list[str] | None, typer.Option(metavar="NAME", help="Only these outputs.")
    ] = None,
    where: Annotated[
        str | None, typer.Option(metavar="CONDITION", help='Only such calls: "n == 500".')
    ] = None,
) -> None:
    """Write a row for each call, with its parameters, outputs and true values."""
    from .._formats import printable
    from .._results import load

    rows = load(store).export(out, output, where=where)
    print(printable(f"{out}: {rows:,} rows"))
