"""One chapter for each output: its figures, under names that serve for files."""

import re
import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import chain, count, islice

from ruinlab_scheduler import Reader, Subject, subjects

from .._style import styled
from .boxes import box_plots
from .canvas import Plot
from .curves import curve_plots
from .overviews import overview_plots
from .trends import trend_plots
from .tuning import tuning_plots

MOST_CHAPTERS = 10
_KINDS = (curve_plots, overview_plots, trend_plots, box_plots, tuning_plots)


@dataclass(frozen=True)
class Chapter:
    subject: Subject
    plots: dict[str, Plot]


def chapters(
    reader: Reader, measure: str, outputs: Sequence[str], where: str | None
) -> tuple[list[Chapter], list[str]]:
    """The chapters, and the outputs left out for room. Those asked for by name all have one."""
    found = (each for each in subjects(reader, measure, outputs, where) if len(each.table))
    kept = list(found if outputs else islice(found, MOST_CHAPTERS))
    taken: set[str] = set()
    # NumPy warns of the NaN and infinities that failed replications leave, which are not drawn.
    with styled(), warnings.catch_warnings(action="ignore", category=RuntimeWarning):
        drawn = [Chapter(subject, _plots(subject, taken)) for subject in kept]
    return drawn, list(dict.fromkeys(subject.name for subject in found))


def _plots(subject: Subject, taken: set[str]) -> dict[str, Plot]:
    plots, kinds = {}, () if subject.is_constant else _KINDS
    for plot in chain.from_iterable(kind(subject) for kind in kinds):
        if subject.table.attrs["partial"]:
            plot.figure.text(0.995, 0.005, "partial", color="firebrick", ha="right", va="bottom")
        stem = re.sub(r"[^\w-]+", "_", f"{subject.name}-{plot.kind}", flags=re.ASCII).lstrip("-")
        names = chain([stem], (f"{stem}-{number}" for number in count(2)))
        # Some file systems do not tell capitals apart.
        name = next(name for name in names if name.lower() not in taken)
        taken.add(name.lower())
        plots[name] = plot
    return plots
