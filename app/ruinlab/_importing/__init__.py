"""Results from elsewhere become a store, for `summary` and `report`."""

import sys
from collections.abc import Sequence
from pathlib import Path

import pandas as pd

from ruinlab_core.errors import InputError, advice

from .._results import Results, load
from .._tables.source import Form, Source
from .arranging import Roles, arranged


def from_frame(
    frame: pd.DataFrame,
    /,
    out: str | Path,
    *,
    estimate: str,
    se: str | None = None,
    lower: str | None = None,
    upper: str | None = None,
    pvalue: str | None = None,
    estimator: str | None = None,
    replication: str | None = None,
    by: str | Sequence[str] = (),
    truth: float | str | None = None,
) -> Results:
    """Makes the store `out` from a table with a row for each estimate, as `ruinlab import` does.

    The arguments name columns; `truth` may also be a number.
    """
    names = [by] if isinstance(by, str) else list(by)
    roles = Roles(estimate, se, lower, upper, pvalue, estimator, replication, names, truth)
    source = Source("the frame", Form(), lambda text: print(text, file=sys.stderr))
    source.line_word = "row"
    if not isinstance(frame, pd.DataFrame):
        raise InputError(f"from_frame takes a pandas DataFrame, not a {type(frame).__name__}.")
    headers = [str(each) for each in frame.columns]
    for name in roles.columns:
        if headers.count(name) != 1:
            problem = "several columns" if name in headers else "no column"
            raise source.refusal(
                f"it has {problem} {name!r}. {advice(name, set(headers) - {name})}"
            )
    table = frame.set_axis(headers, axis="columns").reset_index(drop=True)
    arranged(table, roles, source, Path(str(out)).stem).write(out)
    return load(out)
