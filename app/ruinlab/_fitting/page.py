"""The page of `ruinlab fit --report`: one HTML file that holds everything it shows."""

from collections.abc import Iterator, Sequence
from datetime import date
from importlib.metadata import version
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ruinlab_core.errors import InputError
from ruinlab_core.loading.components import Component
from ruinlab_core.values.canonical import as_written
from ruinlab_scheduler import RunError

from .._formats import clipped
from .._html import templates
from .._style import image_attributes, styled
from .._tables.building import Data
from .._tables.cells import Kind
from .._tables.periods import DAY, day_of
from .._tables.source import Log
from .._tables.table import Table
from .analysis import Analysis, Fit
from .data_plots import claims_in, pictures
from .dated_claims import claim_checks
from .digits import as_cell
from .plots import drawn
from .readable import Section, sections

MOST_ROWS_LISTED = 5000
_FIRST_ROWS = 5


class Checks(NamedTuple):
    about: str
    tables: list[Section]
    findings: list[str]


class LeftOut(NamedTuple):
    reason: str
    total: int
    rows: list[tuple[int, str]]


def write_page(fits: Sequence[Fit], table: Table, command: str, path: Path) -> None:
    analyses, source = [fit.analysis for fit in fits], table.source
    # Estimators that were given the same columns share one description of them.
    data = list({(*each.data.labels.values(),): each.data for each in analyses}.values())
    with styled():
        figure = drawn(fits)
        of_data = {p.caption: image_attributes(p.figure) for d in data for p in pictures(d)}
        page = templates.get_template("fit.html").render(
            title=f"{', '.join(each.use for each in analyses)} on {Path(source.name).name}",
            analyses=analyses,
            parameters=[_parameters(each) for each in analyses],
            tables=list(sections(fits)),
            plot=image_attributes(figure) if figure.axes else None,
            pictures=of_data,
            all_checks=_checks(analyses),
            summary=_summary(data),
            first_rows=_first_rows(table),
            left_out=list(_left_out(table)),
            source=source,
            command=command,
            version=version("ruinlab"),
            today=date.today(),
        )
    try:
        path.write_text(page, encoding="utf-8", errors="replace")
    except OSError as error:
        raise InputError(f"--report {path} cannot be written: {error.strerror}.") from None


def _parameters(analysis: Analysis) -> str:
    values = analysis.parameters | analysis.swept
    return ", ".join(f"{name} = {clipped(as_written(v), 200)}" for name, v in values.items())


def _checks(analyses: Sequence[Analysis]) -> list[Checks]:
    """The tests of dated claims, unless they are the result itself."""
    found = ((each.data, claims_in(each.data)) for each in analyses)
    data, claims = next(((d, c) for d, c in found if c and c.dates is not None), (None, None))
    if not (data and claims) or claims.dates is None:
        return []
    columns = {"time": (claims.dates - claims.dates[0]) / DAY, "claims": claims.amounts}
    dated = Data(columns, {}, claims.dates, None, data.before_periods)
    fitted = {each.use for each in analyses}
    return [_checked(use, each, dated) for use, each in claim_checks().items() if use not in fitted]


def _checked(use: str, estimator: Component, dated: Data) -> Checks:
    log = Log(lambda text: None)
    try:
        analysis = Analysis(use, estimator, dated, {}, {}, 0)
        result = analysis.plain(log)
    except (InputError, RunError) as error:
        return Checks(f"The claims could not be tested: {error}", [], [])
    about = " ".join(analysis.paragraphs)
    return Checks(about, list(sections([Fit(analysis, result)])), log.warnings)


def _summary(data: Sequence[Data]) -> Section:
    """The table's columns that were used, after any `--where`, `--derive` and `--sum-by`."""
    rows = {}
    for selected in (each.before_periods for each in data):
        if (dates := selected.dates) is not None:
            ends = [day_of(dates[place]) for place in (0, len(dates) // 2, -1)]
            rows["dates"] = [f"{len(dates):,}", *ends, "", ""]
        for column, values in selected.values.items():
            if column.kind is Kind.NUMBER:
                figures = [*np.quantile(values, [0, 0.5, 1]), values.mean(), values.sum()]
                rows[column.header or str(column)] = [f"{len(values):,}", *map(as_cell, figures)]
    header = ["column", "rows", "least", "median", "greatest", "mean", "sum"]
    return Section(header, [[name, *cells] for name, cells in rows.items()])


def _first_rows(table: Table) -> Section:
    columns = table.columns[:12]
    rows = [
        [str(line), *(_as_shown(column.written[line]) for column in columns)]
        for line in table.lines[:_FIRST_ROWS]
    ]
    return Section([table.source.line_word, *(c.header or str(c) for c in columns)], rows)


def _left_out(table: Table) -> Iterator[LeftOut]:
    grid, comments = table.grid, table.grid.comments or {}
    for reason, lines in table.source.left_out.items():
        shown = grid.cells.loc[list(lines[:MOST_ROWS_LISTED])].itertuples(name=None)
        rows = [
            (line, comments.get(line) or " | ".join(map(_as_shown, cells)).rstrip(" |"))
            for line, *cells in shown
        ]
        if rows:
            yield LeftOut(reason, len(lines), rows)


def _as_shown(cell: str) -> str:
    """A cell as text. A workbook's 487.35 was read as 48735e-2."""
    digits, _, exponent = cell.removeprefix("-").partition("e-")
    return repr(float(cell)) if digits.isdecimal() and exponent.isdecimal() else clipped(cell, 200)
