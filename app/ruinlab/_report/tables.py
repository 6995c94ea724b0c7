"""An output's tables: every scenario and method, folded into parts where they are many."""

from itertools import groupby
from typing import NamedTuple

import pandas as pd

from ruinlab_core.measures import TRUE_VALUE
from ruinlab_scheduler import Subject

from .._printing.design import Design
from .._printing.performance import Performance, Row
from .marks import marked

MOST_OPEN_ROWS = 80
PART_ROWS = 200
MOST_CELLS = 600_000
"""For the whole page, which a browser then still opens in a few seconds."""
_MOST_SWEPT_ROWS = 2000
_MAIN = ("bias", "sd", "rmse", "mise", "model_se", "coverage", "width", "rejection")


class Part(NamedTuple):
    title: str
    """Empty if the table is short enough to stand whole."""
    rows: list[Row]

    @property
    def marks(self) -> tuple[int, int]:
        """How many cells have a mark, and how many a strong one."""
        sizes = [abs(mark) for row in self.rows for mark in row.marks if mark]
        return len(sizes), sizes.count(2)


class Table(NamedTuple):
    title: str
    names: list[str]
    measures: list[str]
    parts: list[Part]
    left_out: str


class Tables:
    """Makes the tables of one page, until its room is used up."""

    def __init__(self, design: Design) -> None:
        self._design, self._room = design, MOST_CELLS

    def main(self, subject: Subject, points: pd.DataFrame) -> Table:
        chosen = points["measure"].isin(_main_measures(subject))
        return self._table("Performance", points[chosen])

    def further(self, subject: Subject, points: pd.DataFrame) -> list[Table]:
        """The remaining measures, and the main ones at every tuning."""
        main, tables = _main_measures(subject), []
        if len(others := points[~points["measure"].isin(main)]):
            tables.append(self._table("Further measures", others))
        if (points["tuning"] != "").any():
            rows = subject.calls * points["element"].nunique()
            if rows > _MOST_SWEPT_ROWS:
                reason = f"Its {rows:,} rows are left out. The command ruinlab summary prints them."
                return [*tables, Table("Every tuning", [], [], [], reason)]
            every = subject.every_tuning([each for each in subject.measures if each.name in main])
            tables.append(self._table("Every tuning", with_marks(subject, every)))
        return tables

    def _table(self, title: str, points: pd.DataFrame) -> Table:
        scenarios, count = points["scenario"].unique(), points["scenario"].nunique()
        columns = len(self._design.varying) + 5 + points["measure"].nunique()
        size = len(points) / points["measure"].nunique() * columns
        kept = count if size <= self._room else int(count * self._room / size)
        self._room -= int(size * kept / count)
        left_out = ""
        if kept < count:
            points = points[points["scenario"].isin(scenarios[:kept])]
            left_out = (
                f"The page has no room for {count - kept:,} of its {count:,} scenarios, from "
                f"{self._design.title(scenarios[kept])} on. --output and --where show them."
            )
        if not kept:
            return Table(title, [], [], [], left_out)
        whole = Performance.of(points, self._design)
        return Table(title, whole.names, whole.measures, self._parts(whole.rows), left_out)

    def _parts(self, rows: list[Row]) -> list[Part]:
        if len(rows) <= MOST_OPEN_ROWS:
            return [Part("", rows)]
        parts: list[list[Row]] = [[]]
        for _, scenario in groupby(rows, key=lambda row: row.scenario):
            if len(parts[-1]) >= (PART_ROWS if len(rows) > 10 * PART_ROWS else MOST_OPEN_ROWS // 2):
                parts.append([])
            parts[-1] += scenario
        ends = ([self._design.title(each[at].scenario) for at in (0, -1)] for each in parts)
        titles = (first if first == last else f"From {first} to {last}" for first, last in ends)
        return list(map(Part, titles, parts))


def with_marks(subject: Subject, points: pd.DataFrame) -> pd.DataFrame:
    return marked(points, averaged=subject.over != "none" and not subject.is_pointwise)


def verdicts(subject: Subject, points: pd.DataFrame) -> dict[str, dict[str, tuple[int, int, int]]]:
    """By measure and method: how many values were judged, are marked, and are marked strongly."""
    judged = points[points["judged"] & points["measure"].isin(_main_measures(subject))]
    found: dict[str, dict[str, tuple[int, int, int]]] = {}
    for (measure, method), marks in judged.groupby(["measure", "method"], sort=False)["mark"]:
        counts = len(marks), int((marks != 0).sum()), int((marks.abs() == 2).sum())
        found.setdefault(str(measure), {})[str(method)] = counts
    return found


def _main_measures(subject: Subject) -> list[str]:
    if subject.asked:
        return [each.name for each in subject.measures]
    without_truth = ["mean"] if subject.best is None else []
    plotted = [each.name for each in subject.plotted]
    power = ["rejection:wald"] if "coverage:wald" in plotted and "rejection" not in plotted else []
    return [TRUE_VALUE.name, *without_truth, *_MAIN, *plotted, *power]
