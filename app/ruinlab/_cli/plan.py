"""`ruinlab plan`."""

import sys
from collections.abc import Iterable
from contextlib import redirect_stdout
from typing import Annotated

import typer

from .options import Replications, StudyFile

_START_SECONDS = 3
_HEAVY_BYTES_A_SECOND = 100e6


def plan(
    study: StudyFile,
    replications: Replications = None,
    workers: Annotated[
        int | None, typer.Option(min=0, metavar="N", help="Predict for N workers. Default: local.")
    ] = None,
) -> None:
    """Check a study, try a few calls, and predict its time and disk."""
    from ruinlab_scheduler import read_study

    from .._formats import printable

    with redirect_stdout(sys.stderr):
        checked = read_study(study, replications)

        from ruinlab_scheduler import forecast, mismatched_defaults, usable_cores

        for warning in mismatched_defaults(checked):
            print(f"warning: {printable(warning)}")
        least, most = forecast(checked)
    count = usable_cores() if workers is None else max(workers, 1)
    print(printable(f"{checked.name} is valid."))
    print(f"Scenarios: {len(checked.scenarios):,}. Estimators: {len(checked.entries)}.")
    print(f"Calls: {_between(f'{cost.calls:,.0f}' for cost in (least, most))}")
    waits = (_duration(_START_SECONDS + cost.seconds / count) for cost in (least, most))
    print(f"Time: about {_between(waits)} on {count} worker{'s' * (count > 1)}")
    print(f"Disk: at most {_between(_size(cost.bytes) for cost in (least, most))}")
    if most.bytes * count > _HEAVY_BYTES_A_SECOND * most.seconds and most.bytes > 1e9:
        print(
            f"warning: results would come at {_size(most.bytes * count / most.seconds)} a second, "
            "near what the driver can write. Store less, with `outputs` or `scores`.",
            file=sys.stderr,
        )


def _between(texts: Iterable[str]) -> str:
    return " to ".join(dict.fromkeys(texts))


def _duration(seconds: float) -> str:
    for unit, length in (("days", 86400), ("h", 3600), ("min", 60)):
        if seconds >= 2 * length:
            return f"{seconds / length:,.1f} {unit}"
    return f"{seconds:.0f} s"


def _size(count: float) -> str:
    for unit, length in (("TB", 1e12), ("GB", 1e9), ("MB", 1e6)):
        if count >= length:
            return f"{count / length:,.1f} {unit}"
    return f"{count / 1e3:.0f} kB"
