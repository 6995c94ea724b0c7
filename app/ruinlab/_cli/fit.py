"""`ruinlab fit`."""

import sys
from contextlib import redirect_stdout
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from .options import Cluster, Scheduler, Workers

if TYPE_CHECKING:
    import xarray as xr

    from .._fitting.analysis import Analysis

_MARKS = {"point": ".", "comma": ",", ".": ".", ",": ","}


class Format(StrEnum):
    TABLE = "table"
    CSV = "csv"
    JSON = "json"


class Period(StrEnum):
    DAY = "day"
    WEEK = "week"
    MONTH = "month"
    YEAR = "year"


class DateOrder(StrEnum):
    DAY_FIRST = "day-first"
    MONTH_FIRST = "month-first"
    YEAR_FIRST = "year-first"


def _option(
    metavar: str | None, text: str, *names: str, min: int | None = None, max: int | None = None
) -> object:
    return typer.Option(*names, metavar=metavar, help=text, show_default=False, min=min, max=max)


Texts = list[str] | None
Estimator = Annotated[str, typer.Argument(metavar="ESTIMATOR", help="plugin.name or file.py:name.")]
File = Annotated[Path, typer.Argument(metavar="FILE", help="CSV, TSV, aligned text or .xlsx.")]
_COLUMN = (
    "Feed a column of the estimator: a header, a position from 1, several (a,b or 2:9), a formula "
    'such as "x=amount / 1000", or diff(...) for the change from the row before.'
)
_PER = "Sum the amounts of each calendar period, empty ones as 0, before any formula."
_BOOTSTRAP = (
    "Add percentile intervals from N resamples. They are not valid for an estimate at the edge "
    "of the data, such as an endpoint or a frontier."
)
_DATE = "The dates for --per and for the order of the rows; `none` keeps the file's order."


def fit(
    estimator: Estimator,
    file: File,
    column: Annotated[Texts, _option("NAME=HEADER", _COLUMN)] = None,
    where: Annotated[Texts, _option("CONDITION", "Only such rows: \"sex == 'F'\".")] = None,
    per: Annotated[Period | None, _option(None, _PER)] = None,
    sets: Annotated[Texts, _option("NAME=VALUE", "Set a parameter: k=50.", "--set")] = None,
    sweep: Annotated[Texts, _option("NAME=LIST", 'Fit at each value: "k=[20, 50]".')] = None,
    bootstrap: Annotated[int | None, _option("N", _BOOTSTRAP, min=2, max=10**6)] = None,
    block: Annotated[int | None, _option("ROWS", "Resample blocks of so many rows.", min=1)] = None,
    seed: Annotated[int, _option("N", "Decides every random number. Default: 0.", min=0)] = 0,
    plot: Annotated[Path | None, _option("FILE", "Also draw a .png, .pdf or .svg.")] = None,
    form: Annotated[Format, _option(None, "How to print it.", "--format")] = Format.TABLE,
    date: Annotated[str | None, _option("HEADER", _DATE)] = None,
    transpose: Annotated[Texts, _option("NAME", "Feed NAME a row for each column given.")] = None,
    drop_missing: Annotated[
        bool, _option(None, "Leave out rows that lack a value.", "--drop-missing")
    ] = False,
    missing: Annotated[Texts, _option("TEXT", "Another way of writing a missing value.")] = None,
    date_order: Annotated[DateOrder | None, _option(None, "How to read 01/02/03.")] = None,
    decimal: Annotated[str | None, _option("point|comma", "The decimal mark.")] = None,
    separator: Annotated[str | None, _option("MARK", "A character, tab, space or none.")] = None,
    header: Annotated[int | None, _option("LINE", "The header's line; 0 if none.", min=0)] = None,
    sheet: Annotated[str | None, _option("NAME", "A workbook's sheet, or its position.")] = None,
    encoding: Annotated[str | None, _option("NAME", "Such as cp1250 or shift_jis.")] = None,
    workers: Workers = None,
    scheduler: Scheduler = None,
    cluster: Cluster = None,
) -> None:
    """Apply one estimator to a table of your own.

    It works out how the file is saved, and says what it assumed. Sweeps and short bootstraps run
    in this process unless told otherwise.
    """
    from ruinlab_core.errors import InputError
    from ruinlab_core.loading.components import find_component
    from ruinlab_core.loading.signatures import estimator_signature

    from .._fitting.analysis import Analysis
    from .._fitting.set_options import read_parameters
    from .._tables.building import Selection, build
    from .._tables.source import Form, Source
    from .._tables.table import Table

    if decimal is not None and decimal not in _MARKS:
        raise InputError(f"--decimal is {decimal!r}, but must be point or comma.")
    if block and not bootstrap:
        raise InputError("--block is the length of the bootstrap's blocks. Add --bootstrap N.")
    if bootstrap and transpose:
        raise InputError("--bootstrap resamples rows, which --transpose turns. Give one of them.")
    if plot:
        from .._fitting.plots import check_destination, save_plot

        check_destination(plot)
    marks = _MARKS.get(decimal or "")
    saved_as = Form(separator, marks, date_order, encoding, sheet, header, (*(missing or ()),))
    selection = Selection(column or (), where or (), per, date, drop_missing, transpose or ())
    # What users' code prints must not mix with the result.
    with redirect_stdout(sys.stderr):
        component = find_component("estimator", estimator)
        fixed, swept = read_parameters(component, sets or (), sweep or ())
        table = Table.read(file, Source(str(file), saved_as, _note))
        data = build(table, selection, estimator_signature(component))
        analysis = Analysis(estimator, component, data, fixed, swept, seed)
        if swept or bootstrap:
            from ruinlab_scheduler import Place

            from .._fitting.repeating import Bootstrap, repeated

            resampling = Bootstrap(bootstrap, block or 1) if bootstrap else None
            result = repeated(analysis, resampling, Place(workers, scheduler, cluster), _note)
        else:
            result = analysis.plain(_note)
    print(_formatted(result, analysis, form))
    if plot:
        save_plot(result, data, list(swept), f"{estimator} on {file.name}", plot)


def _note(text: str) -> None:
    from .._formats import printable

    print(printable(text), file=sys.stderr)


def _formatted(result: "xr.Dataset", analysis: "Analysis", form: Format) -> str:
    from ruinlab_core.loading.signatures import OBSERVATION

    from .._fitting.outputs import tidy
    from .._fitting.readable import as_text
    from .._formats import as_csv, as_json, printable

    if form is Format.JSON:
        names = [name for name in (*result.data_vars, *result.coords) if name != OBSERVATION]
        return as_json({name: result[name].values for name in names})
    if form is Format.CSV:
        return as_csv(tidy(result))
    return f"{printable(str(analysis))}\n\n{as_text(result, list(analysis.swept))}"
