"""`ruinlab fit`."""

import shlex
import sys
from contextlib import redirect_stdout
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from .options import Cluster, Scheduler, Workers

if TYPE_CHECKING:
    from .._fitting.analysis import Fit

_MARKS = {"point": ".", "comma": ",", ".": ".", ",": ","}


class Format(StrEnum):
    TABLE = "table"
    CSV = "csv"
    JSON = "json"


class Period(StrEnum):
    DAY = "day"
    WEEK = "week"
    MONTH = "month"
    QUARTER = "quarter"
    YEAR = "year"


class Treatment(StrEnum):
    SKIP = "skip"
    KEEP = "keep"


class DateOrder(StrEnum):
    DAY_FIRST = "day-first"
    MONTH_FIRST = "month-first"
    YEAR_FIRST = "year-first"


def _option(
    metavar: str | None, text: str, *names: str, min: int | None = None, max: int | None = None
) -> object:
    return typer.Option(*names, metavar=metavar, help=text, show_default=False, min=min, max=max)


Texts = list[str] | None
_ESTIMATOR = "plugin.name, file.py:name or file.R:name. Several, joined by commas, are compared."
Estimator = Annotated[str, typer.Argument(metavar="ESTIMATOR", help=_ESTIMATOR)]
File = Annotated[
    Path, typer.Argument(metavar="FILE", help="CSV, TSV, aligned text, .xlsx or Parquet; also .gz.")
]
_COLUMN = (
    "Feed a column of the estimator: a header, a position from 1, several (a,b or 2:9), a formula "
    'such as "x=amount / 1000", or diff(...) for the change from the row before.'
)
_PER = "Sum the amounts of each calendar period, empty ones as 0, before --column."
_DERIVE = 'A new column, row by row, before any sums: "net=min(amount * index, 80)".'
_SUM_BY = "One row for each value, such as a claim's number, with its sums and earliest date."
_TOTALS = "Rows that look like totals. Default: skip those that are sums of other rows."
_CENTURY = "The first of the hundred years in which two-digit years lie. Default: 1969."
_BOOTSTRAP = (
    "Add percentile intervals from N resamples. They are not valid for an estimate at the edge "
    "of the data, such as an endpoint or a frontier."
)
_DATE = "The dates for `time`, --per and the order of the rows; `none` keeps the file's order."


def fit(
    context: typer.Context,
    estimator: Estimator,
    file: File,
    column: Annotated[Texts, _option("NAME=HEADER", _COLUMN)] = None,
    where: Annotated[Texts, _option("CONDITION", "Only such rows: \"sex == 'F'\".")] = None,
    derive: Annotated[Texts, _option("NAME=FORMULA", _DERIVE)] = None,
    sum_by: Annotated[str | None, _option("HEADER", _SUM_BY)] = None,
    per: Annotated[Period | None, _option(None, _PER)] = None,
    sets: Annotated[Texts, _option("NAME=VALUE", "Set a parameter: k=50.", "--set")] = None,
    sweep: Annotated[Texts, _option("NAME=LIST", 'Fit at each value: "k=[20, 50]".')] = None,
    bootstrap: Annotated[int | None, _option("N", _BOOTSTRAP, min=2, max=10**6)] = None,
    block: Annotated[int | None, _option("ROWS", "Resample blocks of so many rows.", min=1)] = None,
    seed: Annotated[int, _option("N", "Decides every random number. Default: 0.", min=0)] = 0,
    plot: Annotated[Path | None, _option("FILE", "Also draw a .png, .pdf or .svg.")] = None,
    report: Annotated[Path | None, _option("FILE", "Also write one .html page to hand on.")] = None,
    form: Annotated[Format, _option(None, "How to print it.", "--format")] = Format.TABLE,
    date: Annotated[str | None, _option("HEADER", _DATE)] = None,
    transpose: Annotated[Texts, _option("NAME", "Feed NAME a row for each column given.")] = None,
    drop_missing: Annotated[
        bool, _option(None, "Leave out rows that lack a value.", "--drop-missing")
    ] = False,
    missing: Annotated[Texts, _option("TEXT", "Another way of writing a missing value.")] = None,
    date_order: Annotated[DateOrder | None, _option(None, "How to read 01/02/03.")] = None,
    century: Annotated[int | None, _option("YEAR", _CENTURY, min=1000, max=2900)] = None,
    totals: Annotated[Treatment | None, _option(None, _TOTALS)] = None,
    hidden: Annotated[
        Treatment | None, _option(None, "Rows that are hidden in a workbook.")
    ] = None,
    decimal: Annotated[str | None, _option("point|comma", "The decimal mark.")] = None,
    separator: Annotated[str | None, _option("MARK", "A character, tab, space or none.")] = None,
    header: Annotated[int | None, _option("LINE", "The header's line; 0 if none.", min=0)] = None,
    sheet: Annotated[str | None, _option("NAME", "A workbook's sheet, or its position.")] = None,
    encoding: Annotated[str | None, _option("NAME", "Such as cp1250 or shift_jis.")] = None,
    workers: Workers = None,
    scheduler: Scheduler = None,
    cluster: Cluster = None,
) -> None:
    """Apply an estimator to a table of your own.

    It works out how the file is saved, and says what it assumed. Sweeps and short bootstraps run
    in this process unless told otherwise.
    """
    from ruinlab_core.errors import InputError

    from .._fitting.analysis import Fit
    from .._fitting.request import Request
    from .._tables.building import Selection
    from .._tables.source import Form, Source
    from .._tables.table import Table

    if decimal is not None and decimal not in _MARKS:
        raise InputError(f"--decimal is {decimal!r}, but must be point or comma.")
    if block and not bootstrap:
        raise InputError("--block is the length of the bootstrap's blocks. Add --bootstrap N.")
    if bootstrap and transpose:
        raise InputError("--bootstrap resamples rows, which --transpose turns. Give one of them.")
    _check_destination("--plot", plot, (".png", ".pdf", ".svg", ".jpg", ".jpeg"))
    _check_destination("--report", report, (".html", ".htm"))
    mark, absent = _MARKS.get(decimal or ""), (*(missing or ()),)
    saved_as = Form(
        separator, mark, date_order, encoding, sheet, header, absent, totals, hidden, century
    )
    selection = Selection(
        column or (), where or (), per, date, drop_missing, transpose or (), derive or (), sum_by
    )
    held: list[str] = []  # notes and warnings, which follow the result
    source = Source(str(file), saved_as, held.append)
    try:
        # What users' code prints must not mix with the result.
        with redirect_stdout(sys.stderr):
            requests = Request.each(estimator, selection, sets or (), sweep or ())
            table = Table.read(file, source)
            fits = []
            for analysis in [request.analysis(table, seed) for request in requests]:
                log = source.log.about(analysis.use) if len(requests) > 1 else source.log
                if analysis.swept or bootstrap:
                    from ruinlab_scheduler import Place

                    from .._fitting.repeating import Bootstrap, repeated

                    _release(held)  # before what may be a long wait
                    resampling = Bootstrap(bootstrap, block or 1) if bootstrap else None
                    result = repeated(analysis, resampling, Place(workers, scheduler, cluster), log)
                else:
                    result = analysis.plain(log)
                fits.append(Fit(analysis, result))
        print(_formatted(fits, form), flush=True)
        if form is Format.TABLE and held and sys.stderr.isatty():
            print(file=sys.stderr)
    finally:
        _release(held)
    if plot:
        from .._fitting.plots import save_plot

        save_plot(fits, f"{estimator} on {file.name}", plot)
    if report:
        from .._fitting.page import write_page

        write_page(fits, table, _command(context), report)


def _check_destination(option: str, path: Path | None, suffixes: tuple[str, ...]) -> None:
    """Refuses before the fit what would fail after it."""
    from ruinlab_core.errors import InputError

    if path and path.suffix.lower() not in suffixes:
        raise InputError(f"{option} {path} must end in one of: {' '.join(suffixes)}.")
    if path and not path.parent.is_dir():
        raise InputError(f"{option} {path}: there is no folder {path.parent}. Create it.")


def _release(held: list[str]) -> None:
    """Prints the notes and then the warnings, and empties the list."""
    from .._formats import printable
    from .._tables.source import WARNING

    for text in sorted(held, key=lambda text: text.startswith(WARNING)):
        print(printable(text), file=sys.stderr)
    held.clear()


def _command(context: typer.Context) -> str:
    """The command line, quoted for a POSIX shell."""
    words = ["ruinlab", "fit"]
    for parameter in context.command.params:
        value, flag = context.params[str(parameter.name)], parameter.opts[0]
        if not flag.startswith("--"):
            words.append(str(value))
        elif value is True:
            words.append(flag)
        elif value is not None and value != parameter.default:
            for each in value if isinstance(value, list | tuple) else [value]:
                words += [flag, str(each)]
    return shlex.join(words)


def _formatted(fits: "list[Fit]", form: Format) -> str:
    from .._fitting.outputs import as_mapping, tidy
    from .._fitting.readable import as_text
    from .._formats import as_csv, as_json

    results = {analysis.use: result for analysis, result in fits}
    if form is Format.JSON:
        each = {use: as_mapping(result) for use, result in results.items()}
        return as_json(each if len(fits) > 1 else each.popitem()[1])
    return as_csv(tidy(results)) if form is Format.CSV else as_text(fits)
