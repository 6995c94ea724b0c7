"""`ruinlab import`."""

import sys
from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from .fit import Treatment


class Decimal(StrEnum):
    POINT = "point"
    COMMA = "comma"


def _form(metavar: str | None, text: str, least: int | None = None) -> object:
    return typer.Option(metavar=metavar, help=text, min=least)


def _column(text: str) -> object:
    return typer.Option(metavar="COLUMN", help=text)


def import_results(
    file: Annotated[
        Path, typer.Argument(metavar="FILE", help="A table with a row for each estimate.")
    ],
    out: Annotated[str, typer.Option(metavar="STORE", help="The store to make.")],
    estimate: Annotated[str, _column("The estimates. The output takes this name.")],
    se: Annotated[str | None, _column("Their standard errors.")] = None,
    lower: Annotated[str | None, _column("The lower limits of intervals.")] = None,
    upper: Annotated[str | None, _column("The upper limits.")] = None,
    pvalue: Annotated[str | None, _column("The p-values.")] = None,
    estimator: Annotated[str | None, _column("The method's name.")] = None,
    replication: Annotated[str | None, _column("The sample's number, which pairs methods.")] = None,
    by: Annotated[list[str] | None, _column("What tells scenarios apart. May be repeated.")] = None,
    truth: Annotated[str | None, _column("The true value: a column or a number.")] = None,
    missing: Annotated[list[str] | None, _form("TEXT", "Another way of writing no value.")] = None,
    decimal: Annotated[Decimal | None, _form(None, "The decimal mark.")] = None,
    separator: Annotated[str | None, _form("MARK", "A character, tab, space or none.")] = None,
    header: Annotated[int | None, _form("LINE", "The header's line; 0 if none.", least=0)] = None,
    sheet: Annotated[str | None, _form("NAME", "A workbook's sheet, or its position.")] = None,
    encoding: Annotated[str | None, _form("NAME", "Such as cp1250 or shift_jis.")] = None,
    totals: Annotated[Treatment, _form(None, "Rows that look like totals.")] = Treatment.KEEP,
    hidden: Annotated[Treatment | None, _form(None, "Rows that are hidden in a workbook.")] = None,
) -> None:
    """Make a store of results from elsewhere, for summary and report.

    It works out how the file is saved, as fit does, and says what it assumed.
    """
    from .._formats import printable
    from .._importing.arranging import Roles
    from .._importing.files import import_file
    from .._results import as_list
    from .._tables.source import Form, Source

    mark = {Decimal.POINT: ".", Decimal.COMMA: ",", None: None}[decimal]
    form = Form(separator, mark, None, encoding, sheet, header, (*(missing or ()),), totals, hidden)
    source = Source(str(file), form, lambda text: print(printable(text), file=sys.stderr))
    roles = Roles(estimate, se, lower, upper, pvalue, estimator, replication, as_list(by), truth)
    imported = import_file(file, out, roles, source)
    counts = f"Scenarios: {len(imported.scenarios):,}. Estimators: {len(imported.results):,}."
    print(printable(f"{out}: imported {imported.output}. {counts}"))
