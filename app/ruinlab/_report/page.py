"""The HTML page, and the table that stands for results in a notebook."""

from collections.abc import Sequence
from pathlib import Path

from ruinlab_scheduler import Reader, Status, Subject, full_tally

from .._files import drafted
from .._formats import value_texts
from .._html import templates
from .._printing.design import Design
from .._printing.performance import conventions, glimpse
from .legend import explanations

_PREVIEW_ROWS = 24
_PREVIEW_BYTES = 2**29


def write_report(
    reader: Reader,
    subjects: Sequence[Subject],
    where: str | None,
    draw_all: bool,
    out: Path,
    folder: Path | None,
) -> None:
    """Writes the page, and with a `folder` each figure as a PDF there."""
    from .._style import image_attributes, rendered
    from .chapters import chapters
    from .tables import Tables, verdicts, with_marks

    design = Design(reader)
    found, tables = chapters(subjects, design, draw_all), Tables(design)
    marked = [(each.subject, with_marks(each.subject, each.subject.points)) for each in found]
    # Every output's main table takes its room before any other does.
    main = [tables.main(*each) for each in marked]
    further = [tables.further(*each) for each in marked]
    tallies = {label: full_tally(reader, label) for label in reader.labels}
    page = templates.get_template("report.html").render(
        manifest=reader.manifest,
        scenarios=reader.scenarios,
        design=design,
        imported=reader.is_imported,
        swept=lambda axis: value_texts([axis.values[at] for at in axis.active]),
        tallies=tallies,
        not_run=sum(tally.statuses[Status.NOT_RUN] for tally in tallies.values()),
        runs=reader.runs(),
        where=where,
        chapters=found,
        main=main,
        further=further,
        verdicts=[verdicts(*each) for each in marked],
        conventions=conventions,
        explanations=explanations,
        image=image_attributes,
        Status=Status,
    )
    with drafted(out) as draft:
        draft.write_text(page, encoding="utf-8", errors="replace")
    if folder is not None:
        folder.mkdir(parents=True, exist_ok=True)
        for name, plot in (pair for chapter in found for pair in chapter.plots.items()):
            (folder / f"{name}.pdf").write_bytes(rendered(plot.figure, "pdf"))


def preview(reader: Reader, location: str) -> str:
    return templates.get_template("preview.html").render(
        name=reader.manifest.name,
        location=location,
        labels=reader.labels,
        first=glimpse(reader, _PREVIEW_ROWS, _PREVIEW_BYTES),
    )
