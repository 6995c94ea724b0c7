"""What a report is about: each output, across the entries that measure it in the same way."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, TypeVar

import numpy as np
import pandas as pd

from ruinlab_core.errors import InputError, advice
from ruinlab_core.measures import MEASURES
from ruinlab_scheduler.results.columns import Columns
from ruinlab_scheduler.results.observations import Observations, Output, main_outputs, parts_of
from ruinlab_scheduler.results.reduction import Items, measured
from ruinlab_scheduler.results.tidy import Request, Summary
from ruinlab_scheduler.store.coordinates import parameter_columns
from ruinlab_scheduler.store.manifest import ScenarioRecord
from ruinlab_scheduler.store.reader import Reader

from .._printing.pivot import phrases

ERRORS = ("rmse", "mae", "median_ae", "mise")
MOST_ENTRIES = 10
MOST_PANELS = 12
MOST_DRAWS = 2000
_MOST_DRAWN_NUMBERS = 2**22
_FALLBACKS = ("rmse", "rejection", "coverage", "mean", "width")
_BESIDE = ("bias", "coverage", "rejection")
_SHORTEST_CURVE = 10

_Item = TypeVar("_Item")


@dataclass(frozen=True)
class Subject:
    reader: Reader
    name: str
    over: str
    measure: str
    outputs: dict[str, Output]
    where: str | None

    @property
    def is_error(self) -> bool:
        return self.measure in ERRORS

    @property
    def is_pointwise(self) -> bool:
        """Whether it is a curve that its measure does not reduce to a number."""
        return self.over != "none" and not MEASURES[self.measure].averaged

    @cached_property
    def table(self) -> pd.DataFrame:
        """The summary at each entry's best swept value, or its middle one if none is best."""
        beside = [name for name in _BESIDE if self.allowed_by(name)]
        best = self.measure if self.is_error else None
        request = Request(
            [self.measure, *beside], [self.name], self.where, best, self.over, middle=True
        )
        return Summary(self.reader, request, self.outputs).table()

    def allowed_by(self, measure: str) -> list[str]:
        return [label for label, each in self.outputs.items() if each.allows(MEASURES[measure])]

    def points(self, measure: str) -> pd.DataFrame:
        """The columns row, cell, entry, label, value and mcse, which no parameter can hide."""
        chosen = self.table[self.table["measure"] == measure]
        points = chosen[["estimator", "value", "mcse"]].reset_index()
        return points.rename(columns={"estimator": "label"})

    @cached_property
    def cells(self) -> dict[int, dict[str, int]]:
        """For each scenario's row, in the study's order, the cell at which each entry is shown."""
        cells: dict[int, dict[str, int]] = defaultdict(dict)
        for row, label, cell in self.points(self.measure)[["row", "label", "cell"]].to_numpy():
            cells[row][label] = cell
        return dict(cells)

    def shows(self, label: str, row: int, entry: int) -> bool:
        """Whether an entry of an array is in the table, which `where` and the truth decide."""
        return self.is_pointwise or (label, row, entry) in self._places

    @cached_property
    def _places(self) -> set[tuple[Any, ...]]:
        return set(self.points(self.measure)[["label", "row", "entry"]].itertuples(index=False))

    @property
    def is_constant(self) -> bool:
        """Whether it is a single number that no replication and no scenario changes."""
        table = self.table
        return self.measure == "mean" and table["value"].nunique() == 1 and not table["mcse"].any()

    def measured(self, output: Output, row: int, cells: Any, measure: str) -> dict[str, Any]:
        """A measure in one scenario, along (cell, entry)."""
        counts = np.full(len(cells), self.reader.manifest.scenarios[row].replications)
        items = Items(np.full(len(cells), row), np.asarray(cells), counts)
        return measured(output, items, [MEASURES[measure]])[measure]

    def draws(self, label: str, row: int) -> tuple[Any, Any]:
        """An entry's first replications, along (replication, own dimensions), and the truth."""
        output = self.outputs[label]
        room = max(_MOST_DRAWN_NUMBERS // int(np.prod(list(output.sizes.values()))), 1)
        count = min(self.reader.manifest.scenarios[row].replications, MOST_DRAWS, room)
        seen = Observations(output, *np.array([[row], [self.cells[row][label]], [count]]))
        runs, width = [], output.chunk[1]
        for first in range(0, count, width):
            seen.move_to(slice(first, min(first + width, count)))
            runs.append(seen.values()[:, 0].copy())
        return np.concatenate(runs), seen.truth[0] if output.has_truth else None

    def scenario_title(self, row: int) -> str:
        return self._scenario_titles[row]

    def entry_title(self, label: str, entry: int) -> str:
        """Which entry of an array this is, apart from the dimension of its curve."""
        return ", ".join(phrases({dim: v[entry] for dim, v in self._entries[label].items()}))

    @cached_property
    def _entries(self) -> dict[str, dict[str, list[Any]]]:
        columns, entries = Columns(self.reader), {}
        for label, output in self.outputs.items():
            sizes = {dim: size for dim, size in output.sizes.items() if dim != self.over}
            entries[label] = {d: v.tolist() for d, v in columns.of_entries(output, sizes).items()}
        return entries

    @cached_property
    def _scenario_titles(self) -> dict[int, str]:
        """A simulator's label, and the parameters that differ among its scenarios."""
        by_label: dict[str, dict[int, ScenarioRecord]] = defaultdict(dict)
        for row, scenario in enumerate(self.reader.manifest.scenarios):
            if scenario.replications:
                by_label[scenario.label][row] = scenario
        titles = {}
        for label, scenarios in by_label.items():
            varied = varied_parameters(list(scenarios.values()))
            named = [label] if len(by_label) > 1 or not varied else []
            for place, row in enumerate(scenarios):
                settings = phrases({name: values[place] for name, values in varied.items()})
                titles[row] = ", ".join([*named, *settings])
        return titles


def subjects(
    reader: Reader, measure: str, names: Sequence[str], where: str | None
) -> list[Subject]:
    """Those with a true value come first, then tests and scores."""
    if measure not in ERRORS:
        raise InputError(
            f"a report cannot plot {measure!r} as the error. {advice(measure, ERRORS)}"
        )
    groups: dict[tuple[str, str, str], dict[str, Output]] = defaultdict(dict)
    for label in reader.labels:
        arrays = reader.arrays(label)
        for name in names or main_outputs(arrays.record.layout):
            if parts_of(arrays.record.layout, name):
                output = Output(arrays, name, _curve_dimension(Output(arrays, name, "none")))
                allowed = [m for m in (measure, *_FALLBACKS) if output.allows(MEASURES[m])]
                if allowed:
                    groups[name, output.over, allowed[0]][label] = output
    if unknown := [name for name in names if name not in {key[0] for key in groups}]:
        known = (
            n for label in reader.labels for n in reader.manifest.entries[label].layout.outputs
        )
        raise InputError(
            f"there is no output {unknown[0]!r}. {advice(unknown[0], dict.fromkeys(known))}"
        )
    found = [
        Subject(reader, *key, dict(list(outputs.items())[first : first + MOST_ENTRIES]), where)
        for key, outputs in groups.items()
        for first in range(0, len(outputs), MOST_ENTRIES)
    ]
    return sorted(found, key=_rank)


def varied_parameters(scenarios: list[ScenarioRecord]) -> dict[str, list[Any]]:
    columns = parameter_columns(scenarios)
    return {name: values.tolist() for name, values in columns.items() if len(pd.unique(values)) > 1}


def spread(items: Sequence[_Item], most: int = MOST_PANELS) -> list[_Item]:
    """All the items if they are few, or else the first, the last and some between."""
    if len(items) <= most:
        return list(items)
    return [items[round(place)] for place in np.linspace(0, len(items) - 1, most)]


def share(shown: int, total: int, things: str) -> str:
    """The sentence that admits to a choice, if there was one."""
    return (
        f" Shown are {shown} of {total:,} {things}; --where chooses others."
        if shown < total
        else ""
    )


def _rank(subject: Subject) -> tuple[bool, ...]:
    records = [output.arrays.record for output in subject.outputs.values()]
    is_score = any(subject.name in record.definition.scores for record in records)
    return not subject.is_error, subject.measure == "mean", not is_score


def _curve_dimension(output: Output) -> str:
    """`grid`, or else the longest dimension with enough coordinates to draw a line through."""
    if "grid" in output.sizes:
        return "grid"
    coordinates = output.arrays.record.layout.coordinates
    curves = [dim for dim in output.sizes if len(coordinates.get(dim, ())) >= _SHORTEST_CURVE]
    return max(curves, key=output.sizes.__getitem__, default="none")
