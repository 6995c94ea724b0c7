"""The HTML page, and the table that stands for results in a notebook."""

from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import pandas as pd
from jinja2 import Environment, PackageLoader, StrictUndefined

from ruinlab_scheduler import Reader, Status, Subject, subjects

from .._printing.grid import Grid, pivoted_grid
from .._printing.pivot import Pivot
from .captions import share, spread

MOST_ROWS = 24
_MOST_COLUMNS = 4
_PREVIEW_BYTES = 2**29

_templates = Environment(
    loader=PackageLoader(__package__),
    autoescape=True,
    undefined=StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
)
_templates.filters["thousands"] = "{:,}".format


class Table(NamedTuple):
    grid: Grid
    note: str


def write_report(
    reader: Reader,
    out: Path,
    folder: Path | None,
    measure: str,
    outputs: Sequence[str],
    where: str | None,
) -> None:
    """Writes the page, and with a `folder` each figure as a PDF there."""
    from .._style import image_attributes, rendered
    from .chapters import chapters

    found, left_out = chapters(reader, measure, outputs, where)
    tallies = {label: reader.tally(label) for label in reader.labels}
    page = _templates.get_template("report.html").render(
        manifest=reader.manifest,
        scenarios=reader.scenarios,
        tallies=tallies,
        not_run=sum(tally.statuses[Status.NOT_RUN] for tally in tallies.values()),
        runs=reader.runs(),
        where=where,
        chapters=found,
        left_out=left_out,
        table=_table,
        image=image_attributes,
        Status=Status,
    )
    out.write_text(page, encoding="utf-8", errors="replace")
    if folder is not None:
        folder.mkdir(parents=True, exist_ok=True)
        for name, plot in (pair for chapter in found for pair in chapter.plots.items()):
            (folder / f"{name}.pdf").write_bytes(rendered(plot.figure, "pdf"))


def preview(reader: Reader, location: str) -> str:
    """The first output's table, on as many of the first scenarios as are quick to read."""
    shown = reader.first_scenarios(12, _PREVIEW_BYTES)
    where = " or ".join(f"scenario == {each!r}" for each in shown)
    tables = (_table(subject) for subject in subjects(reader, "rmse", (), where))
    return _templates.get_template("preview.html").render(
        name=reader.manifest.name,
        location=location,
        labels=reader.labels,
        table=next(filter(None, tables), None),
        shown=len(shown),
        total=len(reader.scenarios),
    )


def _table(subject: Subject) -> Table | None:
    """Estimators across, with the measures beside the main one if there is room."""
    table = subject.table
    # An element of an array that no estimator ever gives is no part of the model.
    given = table["used"].groupby(level="element").transform("max") > 0
    table = table[given.to_numpy()] if given.any() else table
    if table.empty or subject.is_pointwise:
        return None
    if table["estimator"].nunique() * table["measure"].nunique() > _MOST_COLUMNS:
        table = table[table["measure"] == subject.measure]
    places = pd.MultiIndex.from_frame(table.index.to_frame()[["row", "element"]])
    every = list(places.unique())
    shown = spread(every, MOST_ROWS)
    table = table[places.isin(shown)]
    columns = ["estimator", "measure"] if table["measure"].nunique() > 1 else ["estimator"]
    grid = pivoted_grid(Pivot(table, [], columns))
    return Table(grid, share(len(shown), len(every), "rows"))
