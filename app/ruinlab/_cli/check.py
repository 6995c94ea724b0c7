"""`ruinlab check`."""

import sys
from contextlib import redirect_stdout
from typing import TYPE_CHECKING, Annotated

import typer

if TYPE_CHECKING:
    from ruinlab_core.checks.verdicts import Verdict


def check(
    name: Annotated[
        str,
        typer.Argument(metavar="NAME", help="A plugin, a .py or .R file, or one component."),
    ],
    on: Annotated[
        list[str] | None,
        typer.Option(metavar="SIMULATOR", help="Try estimators on this one, not on their own."),
    ] = None,
    sets: Annotated[
        list[str] | None,
        typer.Option("--set", metavar="NAME=VALUE", help="Set a parameter wherever it occurs."),
    ] = None,
) -> None:
    """Check that components keep the contract that studies rely on. Exit status 1 on a fault."""
    from ruinlab_core.checks.inspection import inspected

    from .._assignments import read_assignment
    from .._formats import printable

    verdicts, results = [], sys.stdout
    # What users' code prints must not mix with the verdicts.
    with redirect_stdout(sys.stderr):
        for verdict in inspected(name, on or (), dict(map(read_assignment, sets or ()))):
            verdicts.append(verdict)
            print("\n".join(map(printable, _lines(verdict))), file=results, flush=True)
    faulty = sum(bool(verdict.faults) for verdict in verdicts)
    untried = sum(not (verdict.faults or verdict.tried_on) for verdict in verdicts)
    print(f"{len(verdicts) - faulty - untried} passed, {faulty} faulty, {untried} not checked.")
    if faulty:
        raise typer.Exit(1)


def _lines(verdict: "Verdict") -> list[str]:
    word = "FAULT" if verdict.faults else "ok" if verdict.tried_on else "skipped"
    tried = f": {verdict.kind}, tried on {'; '.join(verdict.tried_on)}" if verdict.tried_on else ""
    findings = [*verdict.faults, *(f"not checked: {gap}" for gap in verdict.gaps)]
    return [f"{word:8}{verdict.name}{tried}", *(f"{'':8}- {finding}" for finding in findings)]
