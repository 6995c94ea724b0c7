"""One chapter for each output: its figures, under names that serve for files."""

import re
import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import chain, count

from ruinlab_scheduler import Subject, method_names

from .._printing.design import Design
from .._style import styled
from .canvas import Plot
from .curves import curve_plots
from .loops import nested_loop_plots
from .overviews import overview_plots
from .replications import box_plots, pair_plots, zip_plots
from .trends import trend_plots
from .tuning import tuning_plots
from .view import View

MOST_DRAWN_OUTPUTS = 10
_OF_MEASURES = (overview_plots, nested_loop_plots, trend_plots, tuning_plots)
_OF_REPLICATIONS = (zip_plots, box_plots, pair_plots)


@dataclass(frozen=True)
class Chapter:
    subject: Subject
    plots: dict[str, Plot]
    note: str
    """What has no figure, and why."""


def chapters(subjects: Sequence[Subject], design: Design, draw_all: bool) -> list[Chapter]:
    found, taken, drawn = [], set[str](), 0
    # NumPy warns of the NaN and infinities that failed replications leave, which are not drawn.
    with styled(), warnings.catch_warnings(action="ignore", category=RuntimeWarning):
        for subject in (each for each in subjects if len(each.points)):
            view, plots, note = View(subject, design, method_names(subject.reader)), {}, ""
            if _is_constant(subject):
                note = "This output never varies, and has no figures."
            elif drawn >= MOST_DRAWN_OUTPUTS and not draw_all:
                note = f"Only the first {drawn} outputs have figures. --output draws this one."
            else:
                plots, drawn = _plots(view, taken), drawn + 1
                if view.left_out:
                    note = f"The figures leave out: {'; '.join(view.left_out)}. --where shows them."
            found.append(Chapter(subject, plots, note))
    return found


def _is_constant(subject: Subject) -> bool:
    points = subject.of(lead := subject.leading[0])
    return lead.name == "mean" and points["value"].nunique() == 1 and not points["mcse"].any()


def _plots(view: View, taken: set[str]) -> dict[str, Plot]:
    plots, others = {}, () if view.subject.is_pointwise else (*_OF_MEASURES, *_OF_REPLICATIONS)
    for plot in chain.from_iterable(kind(view) for kind in (curve_plots, *others)):
        if view.subject.is_partial:
            plot.figure.text(0.995, 0.005, "partial", color="firebrick", ha="right", va="bottom")
        stem = re.sub(r"[^\w-]+", "_", f"{view.name}-{plot.kind}", flags=re.ASCII).lstrip("-")[:150]
        names = chain([stem], (f"{stem}-{number}" for number in count(2)))
        # Some file systems do not tell capitals apart.
        name = next(name for name in names if name.lower() not in taken)
        taken.add(name.lower())
        plots[name] = plot
    return plots
