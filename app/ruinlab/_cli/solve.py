"""`ruinlab solve`."""

import sys
from contextlib import redirect_stdout
from typing import Annotated

import typer

from .options import Cluster, Keep, Redo, Retry, Scheduler, StudyFile, Unlock, Workers, chosen_place
from .summary import Format


def solve(
    study: StudyFile,
    unknown: Annotated[
        str, typer.Option("--for", metavar="NAME", help="A simulator's parameter or swept name.")
    ],
    between: Annotated[
        tuple[str, str], typer.Option(metavar="LOW HIGH", help="The values to search.")
    ],
    measure: Annotated[
        str, typer.Option(metavar="NAME", help="As for summary: rejection, width, rmse...")
    ],
    equals: Annotated[float, typer.Option(metavar="TARGET", help="What the measure should be.")],
    output: Annotated[
        str | None, typer.Option(metavar="NAME", help="Default: each one that has the measure.")
    ] = None,
    tolerance: Annotated[
        float, typer.Option(metavar="SHARE", help="How far a limit may lie from the value.")
    ] = 0.02,
    form: Annotated[Format, typer.Option("--format", help="How to print it.")] = Format.TABLE,
    out: Annotated[
        str | None,
        typer.Option(
            metavar="STORE", help="A path or fsspec URL. Default: STUDY's stem + .solve.zarr."
        ),
    ] = None,
    redo: Redo = None,
    keep: Keep = False,
    retry: Retry = False,
    unlock: Unlock = False,
    workers: Workers = None,
    scheduler: Scheduler = None,
    cluster: Cluster = None,
) -> None:
    """Find the value of a parameter at which a measure meets a target.

    Such as the n that gives a power of 0.8. Solving again resumes.
    """
    from ruinlab_scheduler import Goal, Options, solve_study

    from .._printing.answers import printed_answers
    from .._solving import search_store
    from .driving import driving

    low, high = map(_number, between)
    goal = Goal(unknown, low, high, output, measure, equals, tolerance)
    store, place = out or search_store(study), chosen_place(workers, scheduler, cluster)
    # What users' code prints must not mix with the table.
    with redirect_stdout(sys.stderr), driving(place, "Solve") as observer:
        options = Options(redo or (), keep, retry, unlock)
        table = solve_study(study, goal, store, place, options, observer)
    print(printed_answers(table, form.value))


def _number(text: str) -> float:
    """An integer unless it has a decimal point, which makes a name without a type real."""
    try:
        number = float(text)
    except ValueError:
        raise typer.BadParameter(f"{text!r} is not a number.", param_hint="--between") from None
    return int(number) if number.is_integer() and "." not in text else number
