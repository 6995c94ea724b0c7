"""Solves for a parameter from Python."""

from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ruinlab_core.values.parameters import Parameter
from ruinlab_scheduler import Goal, Observer, Options, Place, solve_study

from ._printing import check_format
from ._printing.answers import printed_answers
from ._running import default_store

if TYPE_CHECKING:
    import pandas as pd

_BETWEEN = Parameter("between", tuple[int | float, int | float])


def solve(
    study: str | Path | Mapping[str, object],
    /,
    parameter: str,
    *,
    between: Sequence[float],
    measure: str | Callable[..., object],
    equals: float,
    output: str | None = None,
    tolerance: float = 0.02,
    out: str | Path | None = None,
    workers: int | None = None,
    client: Any = None,
    redo: str | Sequence[str] = (),
    keep: bool = False,
    retry: bool = False,
    unlock: bool = False,
    format: str | None = None,
) -> "pd.DataFrame | str":
    """The value of a simulator's parameter at which a measure equals a target, with 95% limits.

    The arguments do what the flags of `ruinlab solve` do, with `parameter` for `--for`. The result
    is a DataFrame, or with a `format` the text that the command prints.
    """
    if format is not None:
        check_format(format)
    low, high = _BETWEEN.validate(between)
    target = Parameter("equals", float).validate(equals)
    goal = Goal(
        parameter,
        low,
        high,
        output,
        measure,
        target,
        Parameter("tolerance", float).validate(tolerance),
    )
    table = solve_study(
        study,
        goal,
        search_store(study) if out is None else out,
        Place(workers=workers, client=client),
        Options([redo] if isinstance(redo, str) else redo, keep, retry, unlock),
        Observer(),
    )
    return table if format is None else printed_answers(table, format)


def search_store(study: str | Path | Mapping[str, object]) -> str:
    """The default differs from that of `run`, whose summary would otherwise change."""
    return f"{default_store(study).removesuffix('.zarr')}.solve.zarr"
