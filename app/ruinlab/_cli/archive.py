"""`ruinlab archive`."""

from pathlib import Path
from typing import Annotated

import typer

from .options import Store


def archive(
    store: Store,
    out: Annotated[Path, typer.Option(metavar="FILE", help="The .zip file to write.")],
    study: Annotated[
        Path | None, typer.Option(metavar="FILE", help="The study file, if it has moved.")
    ] = None,
) -> None:
    """Pack the results with the study, your code and data, and the libraries' versions."""
    from .._formats import printable
    from .._results import load

    load(store).archive(out, study=study)
    print(printable(str(out)))
