"""`ruinlab report`."""

from pathlib import Path, PurePosixPath
from typing import Annotated

import typer

from .options import Nominal, Store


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
        list[str] | None,
        typer.Option(metavar="NAME", help="Only these measures, with bias, coverage and size."),
    ] = None,
    output: Annotated[
        list[str] | None, typer.Option(metavar="NAME", help="Only these outputs.")
    ] = None,
    where: Annotated[
        str | None, typer.Option(metavar="CONDITION", help='Only such scenarios: "n == 500".')
    ] = None,
    nominal: Nominal = None,
) -> None:
    """Write one HTML page with tables, plots, failures and provenance."""
    from ruinlab_core.errors import InputError
    from ruinlab_scheduler import Reader, subjects

    from .._files import check_destination
    from .._formats import printable
    from .._report.page import write_report
    from .._results import as_list

    reader = Reader.open(store)
    name = (reader.storage.folder.resolve() if reader.storage.folder else PurePosixPath(store)).name
    out = out or Path(f"{name.removesuffix('.zarr').removesuffix('.zip')}.html")
    check_destination(out)
    if figures and figures.exists() and not figures.is_dir():
        raise InputError(f"--figures {figures} is a file. Name a folder.")
    found = subjects(reader, as_list(measure), as_list(output), where, nominal)
    write_report(reader, found, where, bool(output), out, figures)
    print(printable(str(out)))
