"""`ruinlab report`."""

from pathlib import Path, PurePosixPath
from typing import Annotated

import typer

from .options import Store


def report(
    store: Store,
    out: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="By default the store's name with .html, here."),
    ] = None,
    figures: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Also save each figure here as a PDF.")
    ] = None,
    measure: Annotated[
        str, typer.Option(metavar="NAME", help="The error: rmse, mae, median_ae or mise.")
    ] = "rmse",
    output: Annotated[
        list[str] | None, typer.Option(metavar="NAME", help="Only these outputs.")
    ] = None,
    where: Annotated[
        str | None, typer.Option(metavar="CONDITION", help='Only such scenarios: "n == 500".')
    ] = None,
) -> None:
    """Write one HTML page with tables, plots, failures and provenance."""
    from ruinlab_core.errors import InputError
    from ruinlab_scheduler import Reader

    from .._formats import printable
    from .._report.page import write_report
    from .._results import as_list

    reader = Reader.open(store)
    name = (reader.storage.folder.resolve() if reader.storage.folder else PurePosixPath(store)).name
    out = out or Path(f"{name.removesuffix('.zarr')}.html")
    if out.is_dir() or not out.parent.is_dir():
        raise InputError(f"--out {out} must name a file in a folder that exists.")
    if figures and figures.exists() and not figures.is_dir():
        raise InputError(f"--figures {figures} is a file. Name a folder.")
    write_report(reader, out, figures, measure, as_list(output), where)
    print(printable(str(out)))
