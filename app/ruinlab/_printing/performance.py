"""A performance table: a row for each scenario and method, and a column for each measure."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from ruinlab_core.measures import MEASURES, TRUE_VALUE
from ruinlab_scheduler import Reader, Subject, subjects

from .design import Design
from .grid import Cell

_ROW = ["scenario", "element", "method", "tuning"]
_FIRST = (TRUE_VALUE.name, "mean", "median", "bias", "relative_bias", "sd", "model_se", "se_ratio")
_ORDER = {name: place for place, name in enumerate(dict.fromkeys([*_FIRST, *MEASURES]))}


class Row(NamedTuple):
    scenario: str
    names: list[str]
    cells: list[str]
    marks: list[int]


@dataclass(frozen=True)
class Performance:
    names: list[str]
    """The headings of the columns that say what a row is about."""
    measures: list[str]
    rows: list[Row]

    @classmethod
    def of(cls, points: pd.DataFrame, design: Design) -> "Performance":
        """From a subject's points, with their column `mark` if they have one."""
        ranks = [pd.factorize(points[name])[0] for name in ("element", "scenario")]
        points = points.iloc[np.lexsort(ranks)]
        row = points.groupby(_ROW, sort=False).ngroup().to_numpy()
        keys = points[_ROW].drop_duplicates()
        measures = sorted(
            points["measure"].unique(), key=lambda each: _ORDER.get(each, len(_ORDER))
        )
        column = pd.Index(measures).get_indexer(pd.Index(points["measure"]))
        counts = points[points["measure"] != TRUE_VALUE.name].groupby(_ROW, sort=False)
        counted = counts.agg({"used": "min", "failed": "max"}).reindex(
            pd.MultiIndex.from_frame(keys)
        )
        headings = [*measures, "used", "failed"]
        cells = np.full((len(keys), len(headings)), "", object)
        cells[row, column] = list(map(_text, points["measure"], points["value"], points["mcse"]))
        cells[:, -2:] = counted.fillna(0).astype(int).astype(str).to_numpy()
        marks = np.zeros(cells.shape, int)
        marks[row, column] = points.get("mark", 0)
        own = [name for name in _ROW[1:] if (keys[name] != "").any()]
        scenarios = design.words.loc[keys["scenario"], design.varying]
        scenarios = scenarios.loc[:, (scenarios != "").any().to_numpy(bool)]
        names = np.column_stack([scenarios.to_numpy(object), keys[own].to_numpy(object)])
        rows = map(Row, keys["scenario"], names.tolist(), cells.tolist(), marks.tolist())
        return cls([*scenarios.columns, *own], headings, list(rows))


def _text(measure: str, value: float, mcse: float) -> str:
    is_exact = measure == TRUE_VALUE.name and not mcse > 0
    return f"{value:.5g}" if is_exact else Cell(value, mcse).text


def conventions(subject: Subject) -> list[str]:
    """What a reader must know of how a subject's numbers were chosen and averaged."""
    sentences = []
    if subject.over != "none" and not subject.is_pointwise:
        sentences.append(f"Each replication is first averaged along {subject.over}.")
    tuned = subject.points.loc[subject.points["tuning"] != "", "label"].unique()
    best = [each for each in tuned if subject.best and subject.outputs[each].allows(subject.best)]
    if best and subject.best:
        is_array = (subject.points["element"] != "").any()
        least = subject.best.name + ", on average over the elements," * bool(is_array)
        sentences.append(
            f"For {', '.join(best)}, the tuning is the one with the least {least} in "
            "that scenario, among those with the fewest failures. "
            "A user of real data cannot know it."
        )
    if middle := [each for each in tuned if each not in best]:
        sentences.append(
            f"For {', '.join(middle)}, the tuning is the middle swept value, "
            "since no error ranks them."
        )
    return sentences


class Glimpse(NamedTuple):
    """The first rows of a study's first table."""

    subject: Subject
    table: Performance
    title: str
    notes: list[str]


def glimpse(reader: Reader, most_rows: int, most_bytes: int) -> Glimpse | None:
    """On as many of the first scenarios as are quick to read."""
    first = reader.first_scenarios(most_rows // len(reader.labels), most_bytes)
    where = " or ".join(f"scenario == {each!r}" for each in first)
    found: Sequence[Subject] = subjects(reader, ["rmse"], where=where)
    subject = next((each for each in found if not each.is_pointwise and len(each.points)), None)
    if subject is None:
        return None
    design = Design(reader)
    whole = Performance.of(subject.points[subject.points["measure"] != TRUE_VALUE.name], design)
    rows = whole.rows[:most_rows]
    if len(rows) < len(whole.rows):  # ends with a whole scenario, if there is one
        rows = [row for row in rows if row.scenario != whole.rows[most_rows].scenario] or rows
    scenarios = {row.scenario for row in rows}
    left_out = [
        (len(design.values) - len(scenarios), f"of {len(design.values):,} scenarios"),
        (sum(row.scenario in scenarios for row in whole.rows) - len(rows), "more rows of this one"),
        (len({each.name for each in found}) - 1, f"of {len({e.name for e in found})} outputs"),
    ]
    notes = conventions(subject)
    if others := [label for label in reader.labels if label not in subject.methods.values()]:
        left_out.append((len(others), f"of {len(reader.labels)} estimators"))
    if parts := [f"{count:,} {things}" for count, things in left_out if count]:
        notes.append(f"Left out: {', '.join(parts)}.")
    title = f"{subject.name}, with Monte Carlo errors in brackets"
    title += f"; {design.constants}" if design.constants else ""
    return Glimpse(subject, Performance(whole.names, whole.measures, rows), title, notes)
