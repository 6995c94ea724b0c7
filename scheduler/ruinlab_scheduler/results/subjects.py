"""What a report is about: each output, across the entries that measure it in the same way."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd

from ruinlab_core import Floats
from ruinlab_core.errors import InputError, advice
from ruinlab_core.measures import MEASURES

from ..store.coordinates import parameter_columns
from ..store.manifest import ScenarioRecord
from ..store.reader import Reader
from .keys import KeyColumns
from .observations import Observations, Output, main_outputs, parts_of
from .reduction import Items, measured
from .tidy import Request, Summary

ERRORS = ("rmse", "mae", "median_ae", "mise")
MOST_ENTRIES = 10
_MOST_DRAWN_NUMBERS = 2**22
_FALLBACKS = ("rmse", "rejection", "coverage", "mean", "width")
_BESIDE = ("bias", "coverage", "rejection")
_SHORTEST_CURVE = 10


class Profile(NamedTuple):
    """A measure at each value of one swept name, with the other names held."""

    values: list[object]
    value: Floats
    """Along (swept value, element), as is `mcse`."""
    mcse: Floats
    nominal: Floats
    chosen: int
    """The place of the value at which the entry is shown."""


@dataclass(frozen=True)
class Subject:
    reader: Reader
    name: str
    over: str
    measure: str
    outputs: dict[str, Output]
    where: str | None
    most_draws = 2000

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
        """The columns scenario, element, label, value and mcse, which no parameter can hide."""
        chosen = self.table[self.table["measure"] == measure]
        points = chosen[["scenario", "estimator", "value", "mcse"]].reset_index("element")
        return points.rename(columns={"estimator": "label"}).reset_index(drop=True)

    @cached_property
    def labels(self) -> dict[str, list[str]]:
        """For each scenario's ID, in the study's order, the entries that have results in it."""
        labels = defaultdict(list)
        for scenario, label in self._cells:
            labels[scenario].append(label)
        return dict(labels)

    @cached_property
    def scenarios(self) -> dict[str, ScenarioRecord]:
        return {each.id: each for each in self.reader.scenarios}

    def shows(self, label: str, scenario: str, element: int) -> bool:
        """Whether an element is in the table, which `where` and the truth decide."""
        return self.is_pointwise or (label, scenario, element) in self._places

    @cached_property
    def _places(self) -> set[tuple[object, ...]]:
        points = self.points(self.measure)
        return set(points[["label", "scenario", "element"]].itertuples(index=False))

    @cached_property
    def _cells(self) -> dict[tuple[str, str], tuple[int, int]]:
        """The row and the cell at which an entry is shown in a scenario."""
        chosen = self.table[self.table["measure"] == self.measure]
        keys = zip(chosen["scenario"], chosen["estimator"], strict=True)
        return {key: place[:2] for key, place in zip(keys, chosen.index, strict=True)}

    @property
    def is_constant(self) -> bool:
        """Whether it is a single number that no replication and no scenario changes."""
        table = self.table
        return self.measure == "mean" and table["value"].nunique() == 1 and not table["mcse"].any()

    def pointwise(self, label: str, scenario: str, measure: str) -> tuple[Floats, Floats]:
        """A measure and its error at every element."""
        row, cell = self._cells[scenario, label]
        return self._measured(replace(self.outputs[label], over="none"), row, [cell], measure)

    def profile(self, label: str, scenario: str, name: str, measure: str) -> Profile:
        (row, cell), output = self._cells[scenario, label], self.outputs[label]
        record = output.arrays.record
        place = [axis.name for axis in record.axes].index(name)
        axis, held = record.axes[place], np.unravel_index(cell, record.swept_shape)
        numbers = np.arange(np.prod(record.swept_shape)).reshape(record.swept_shape)
        cells = np.moveaxis(numbers, place, -1)[held[:place] + held[place + 1 :]][
            axis.active
        ].tolist()
        return Profile(
            [axis.values[at] for at in axis.active],
            *self._measured(output, row, cells, measure),
            np.array([output.nominal(each) for each in cells]),
            axis.active.index(int(held[place])),
        )

    def nominal(self, label: str, scenario: str) -> float:
        return self.outputs[label].nominal(self._cells[scenario, label][1])

    def draws(self, label: str, scenario: str) -> tuple[Floats, Floats | None]:
        """An entry's first replications, along (replication, own dimensions), and the truth."""
        (row, cell), output = self._cells[scenario, label], self.outputs[label]
        room = max(_MOST_DRAWN_NUMBERS // int(np.prod(list(output.sizes.values()))), 1)
        count = min(self.scenarios[scenario].replications, self.most_draws, room)
        seen = Observations(output, *np.array([[row], [cell], [count]]))
        runs, width = [], output.chunk[1]
        for first in range(0, count, width):
            seen.move_to(slice(first, min(first + width, count)))
            runs.append(seen.values()[:, 0].copy())
        return np.concatenate(runs), seen.truth[0] if output.has_truth else None

    def element(self, label: str, element: int) -> dict[str, object]:
        """An element's coordinates, apart from the dimension of its curve."""
        return {dim: values[element] for dim, values in self._elements[label].items()}

    def varied(self, scenarios: list[str]) -> dict[str, list[object]]:
        """The parameters that differ among some scenarios."""
        columns = parameter_columns([self.scenarios[each] for each in scenarios])
        return {name: v.tolist() for name, v in columns.items() if len(pd.unique(v)) > 1}

    @cached_property
    def settings(self) -> dict[str, dict[str, object]]:
        """For each scenario, its simulator's label and parameters, where they tell it apart."""
        by_label = defaultdict(list)
        for scenario in self.scenarios.values():
            by_label[scenario.label].append(scenario.id)
        settings = {}
        for label, scenarios in by_label.items():
            varied = self.varied(scenarios)
            named: dict[str, object] = (
                {"simulator": label} if len(by_label) > 1 or not varied else {}
            )
            for place, each in enumerate(scenarios):
                settings[each] = named | {name: values[place] for name, values in varied.items()}
        return settings

    @cached_property
    def _elements(self) -> dict[str, dict[str, list[object]]]:
        keys, elements = KeyColumns(self.reader), {}
        for label, output in self.outputs.items():
            sizes = {dim: size for dim, size in output.sizes.items() if dim != self.over}
            elements[label] = {d: v.tolist() for d, v in keys.of_elements(output, sizes).items()}
        return elements

    def _measured(
        self, output: Output, row: int, cells: list[int], measure: str
    ) -> tuple[Floats, Floats]:
        counts = np.full(len(cells), self.reader.manifest.scenarios[row].replications)
        items = Items(np.full(len(cells), row), np.array(cells), counts)
        results = measured(output, items, [MEASURES[measure]])[measure]
        return results["value"], results["mcse"]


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
