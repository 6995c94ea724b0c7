"""`ruinlab replay`."""

import sys
from contextlib import redirect_stdout
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from .options import StudyFile

if TYPE_CHECKING:
    from ruinlab_scheduler.model.tasks import Outcome, Piece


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

    from ruinlab_scheduler.executors.kinds import on_one_thread
    from ruinlab_scheduler.run.replay import replay as redo
    from ruinlab_scheduler.run.replay import setting_named
    from ruinlab_scheduler.study import read_study

    from .._formats import printable

    faulthandler.enable(file=2)
    with redirect_stdout(sys.stderr):
        checked = read_study(study)
        setting = setting_named(checked, scenario)
        if save_sample:
            with on_one_thread():
                _save(setting.scenario.sampler(checked.seed)(replication), save_sample)
        outcome = redo(checked, setting, replication, estimator, _debug if pdb else lambda _: None)
    print(printable(f"{setting.scenario.id}: {setting}, replication {replication}"))
    axes = {entry.label: entry.sweep.axes for entry in checked.entries}
    for piece in outcome.pieces:
        print(f"\n{piece.label}\n{_table(piece, axes[piece.label], outcome)}")
    for message in outcome.messages.values():
        print(message.traceback, end="", file=sys.stderr)


def _debug(error: BaseException) -> None:
    import pdb
    import traceback

    traceback.print_exception(error)
    pdb.post_mortem(error.__traceback__)


def _table(piece: "Piece", axes: dict[str, list[Any]], outcome: "Outcome") -> str:
    import itertools

    import numpy as np

    from ruinlab_core.values.canonical import as_written

    from .._formats import aligned

    def shown(value: Any) -> str:
        return " ".join(np.array2string(value, threshold=6).split()) if value.ndim else str(value)

    points = list(itertools.product(*axes.values()))
    outputs = list(piece.layout.outputs)
    rows = [[*axes, *outputs, "note" if piece.values["note"].any() else ""]]
    for column in np.argsort(piece.cells):
        message = outcome.messages.get(int(piece.values["note"][0, column]))
        values = [shown(piece.values[name][0, column]) for name in outputs]
        rows.append(
            [
                *map(as_written, points[piece.cells[column]]),
                *values,
                message.text if message else "",
            ]
        )
    return aligned(rows)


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
