"""`ruinlab summary`."""

from enum import StrEnum
from typing import Annotated

import typer

from .options import Nominal, Store


class Format(StrEnum):
    TABLE = "table"
    CSV = "csv"
    JSON = "json"
    MARKDOWN = "markdown"
    LATEX = "latex"


def summary(
    store: Store,
    measure: Annotated[
        list[str] | None,
        typer.Option(
            metavar="NAME", help="Such as bias, rmse, coverage, quantile:0.025 or my.py:f."
        ),
    ] = None,
    output: Annotated[
        list[str] | None, typer.Option(metavar="NAME", help="Only these outputs.")
    ] = None,
    where: Annotated[
        str | None, typer.Option(metavar="CONDITION", help='Only such rows: "n == 500".')
    ] = None,
    best: Annotated[
        str | None,
        typer.Option(
            metavar="MEASURE",
            help="Only the swept value where this is smallest, or for coverage and "
            "se_ratio nearest nominal.",
        ),
    ] = None,
    over: Annotated[
        str, typer.Option(metavar="DIM", help="Average errors along DIM; `none` for pointwise.")
    ] = "grid",
    versus: Annotated[
        str | None,
        typer.Option(
            metavar="LABEL",
            help="Paired differences from this estimator, or from the one that a "
            "condition picks: \"kind == 'ridge'\".",
        ),
    ] = None,
    rows: Annotated[
        list[str] | None,
        typer.Option(metavar="NAMES", help="A paper's table, with a row for each of these."),
    ] = None,
    columns: Annotated[
        list[str] | None,
        typer.Option(metavar="NAMES", help="Its columns. Either defaults to what still varies."),
    ] = None,
    form: Annotated[Format, typer.Option("--format", help="How to print it.")] = Format.TABLE,
    ratio: Annotated[
        bool, typer.Option("--ratio", help="With --versus: ratios, not differences.")
    ] = False,
    score: Annotated[
        list[str] | None,
        typer.Option(
            metavar="NAME=FORMULA", help='A further output: "close=abs(b - true_b) < 0.1".'
        ),
    ] = None,
    nominal: Nominal = None,
) -> None:
    """Print measures with their Monte Carlo standard errors."""
    from .._results import load

    print(
        load(store).summary(
            measure,
            output,
            where=where,
            best=best,
            over=over,
            versus=versus,
            rows=rows,
            columns=columns,
            format=form.value,
            ratio=ratio,
            score=score,
            nominal=nominal,
        )
    )
