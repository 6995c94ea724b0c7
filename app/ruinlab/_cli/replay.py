"""`ruinlab replay`."""

import sys
from contextlib import redirect_stdout
from pathlib import Path
from typing import Annotated, Any

import typer

from .options import StudyFile


def replay(
    study: StudyFile,
    scenario: Annotated[str, typer.Option(metavar="ID", help="An ID, or a unique start of one.")],
    replication: Annotated[int, typer.Option(min=0, max=10**8, metavar="I", help="From 0.")],
    estimator: Annotated[
        str | None, typer.Option(metavar="LABEL", help="Only this estimator.")
    ] = None,
    pdb: Annotated[bool, typer.Option("--pdb", help="Open the debugger on an exception.")] = False,
    save_sample: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Save the sample as .npz or .csv.")
    ] = None,
) -> None:
    """Redo one replication in this process, and print its outputs and tracebacks."""
    import faulthandler

    from ruinlab_scheduler import Replay, read_study

    from .._formats import aligned, printable

    faulthandler.enable(file=2)
    with redirect_stdout(sys.stderr):
        chosen = Replay(read_study(study), scenario, replication)
        if save_sample:
            _save(chosen.sample(), save_sample)
        tables, tracebacks = chosen.results(estimator, _debug if pdb else lambda _: None)
    print(printable(str(chosen)))
    for label, table in tables.items():
        print(f"\n{label}\n{aligned(table)}")
    print(*tracebacks, sep="", end="", file=sys.stderr)


def _debug(error: BaseException) -> None:
    import pdb
    import traceback

    traceback.print_exception(error)
    pdb.post_mortem(error.__traceback__)


def _save(sample: dict[str, Any], path: Path) -> None:
    import numpy as np
    import pandas as pd

    from ruinlab_core.errors import InputError

    from .._formats import as_csv

    shapes = {column.shape for column in sample.values()}
    if path.suffix == ".npz":
        np.savez(path, **sample)
    elif path.suffix == ".csv" and len(shapes) == 1 and len(*shapes) == 1:
        path.write_text(as_csv(pd.DataFrame(sample)) + "\n", encoding="utf-8")
    else:
        raise InputError(f"{path} must end in .npz, or in .csv for 1-D columns of one length.")
