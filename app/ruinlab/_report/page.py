"""The HTML page, and the table that stands for results in a notebook."""

import base64
import io
import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

import pandas as pd
from jinja2 import Environment, PackageLoader, StrictUndefined

from ruinlab_scheduler.model.tasks import Status
from ruinlab_scheduler.store.lock import run_records
from ruinlab_scheduler.store.reader import Reader

from .._printing.grid import Grid, pivoted_grid
from .._printing.pivot import Pivot
from .subjects import Subject, share, spread, subjects

if TYPE_CHECKING:
    from matplotlib.figure import Figure

MOST_ROWS = 24
_MOST_COLUMNS = 4
_PREVIEW_BYTES = 2**29
_PIXELS_AN_INCH = 100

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
    from .chapters import chapters

    found, left_out = chapters(reader, measure, outputs, where)
    tallies = {label: reader.tally(label) for label in reader.labels}
    page = _templates.get_template("report.html").render(
        manifest=reader.manifest,
        scenarios=[each for each in reader.manifest.scenarios if each.replications],
        tallies=tallies,
        not_run=sum(tally.statuses[Status.NOT_RUN] for tally in tallies.values()),
        runs=run_records(reader.storage),
        where=where,
        chapters=found,
        left_out=left_out,
        table=_table,
        image=_image,
        Status=Status,
    )
    out.write_text(page, encoding="utf-8", errors="replace")
    if folder is not None:
        folder.mkdir(parents=True, exist_ok=True)
        for name, plot in (pair for chapter in found for pair in chapter.plots.items()):
            (folder / f"{name}.pdf").write_bytes(_rendered(plot.figure, "pdf"))


def preview(reader: Reader, location: str) -> str:
    """The first output's table, on as many of the first scenarios as are quick to read."""
    active = sorted(
        (each for each in reader.manifest.scenarios if each.replications),
        key=lambda each: each.position,
    )
    cell_bytes = sum(
        len(reader.cells_of(label)) * reader.manifest.entries[label].layout.cell_bytes
        for label in reader.labels
    )
    quick = _PREVIEW_BYTES // max(cell_bytes * max(each.replications for each in active), 1)
    shown = active[: max(min(quick, 12), 1)]
    where = " or ".join(f"scenario == {each.id!r}" for each in shown)
    tables = (_table(subject) for subject in subjects(reader, "rmse", (), where))
    return _templates.get_template("preview.html").render(
        name=reader.manifest.name,
        location=location,
        labels=reader.labels,
        table=next(filter(None, tables), None),
        shown=len(shown),
        total=len(active),
    )


def _table(subject: Subject) -> Table | None:
    """Estimators across, with the measures beside the main one if there is room."""
    table = subject.table
    # An entry of an array that no estimator ever gives is no part of the model.
    given = table["used"].groupby(level="entry").transform("max") > 0
    table = table[given.to_numpy()] if given.any() else table
    if table.empty or subject.is_pointwise:
        return None
    if table["estimator"].nunique() * table["measure"].nunique() > _MOST_COLUMNS:
        table = table[table["measure"] == subject.measure]
    places = pd.MultiIndex.from_frame(table.index.to_frame()[["row", "entry"]])
    every = list(places.unique())
    shown = spread(every, MOST_ROWS)
    table = table[places.isin(shown)]
    columns = ["estimator", "measure"] if table["measure"].nunique() > 1 else ["estimator"]
    grid = pivoted_grid(Pivot(table, [], columns))
    return Table(grid, share(len(shown), len(every), "rows"))


def _image(figure: "Figure") -> dict[str, Any]:
    """An image cannot run scripts or fetch anything, whatever text it holds."""
    content = base64.b64encode(_rendered(figure, "svg")).decode()
    width, height = (round(inches * _PIXELS_AN_INCH) for inches in figure.get_size_inches())
    return {"src": f"data:image/svg+xml;base64,{content}", "width": width, "height": height}


def _rendered(figure: "Figure", form: str) -> bytes:
    import matplotlib as mpl

    from .canvas import STYLE

    # With text kept as text, a browser finds fonts for the scripts that matplotlib's lacks.
    settings: Any = STYLE | {"svg.fonttype": "none", "svg.hashsalt": "ruinlab", "pdf.fonttype": 42}
    content, undated = io.BytesIO(), {"Date" if form == "svg" else "CreationDate": None}
    with mpl.rc_context(settings), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        figure.savefig(content, format=form, dpi=200, metadata=undated)
    return content.getvalue()
