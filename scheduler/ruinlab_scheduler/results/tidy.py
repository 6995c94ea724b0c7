"""The tidy summary: one row for each scenario, entry, swept value, output and measure."""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from ruinlab_core.errors import InputError, advice
from ruinlab_core.measures import MEASURES, Measure, measure_named

from ..store.reader import Reader
from .conditions import Condition
from .keys import KeyColumns
from .observations import Output, main_outputs, parts_of
from .reduction import Items, measured
from .selection import Selection

_OF_VALUES = ("mean", "sd", "bias", "rmse", "mae", "mise")
_DEFAULTS = (*_OF_VALUES, "coverage", "width", "se_ratio", "rejection")
_INDEX = ["row", "cell", "element"]
_NEEDS = {
    "truth": "a true value (a simulator's true_<output>, or `truth`)",
    "lower": "<output>_lower and <output>_upper",
    "se": "<output>_se",
    "pvalue": "<output>_pvalue",
}


@dataclass(frozen=True)
class Request:
    measures: Sequence[str] = ()
    outputs: Sequence[str] = ()
    where: str | None = None
    best: str | None = None
    over: str = "grid"
    versus: str | None = None
    middle: bool = False
    """Without `best`, keeps only the middle one of an entry's swept values."""


def summarise(reader: Reader, request: Request) -> pd.DataFrame:
    """The summary. If replications are not run yet, `attrs["partial"]` and `not_run` say so."""
    return Summary(reader, request).table().reset_index(drop=True)


class Summary:
    def __init__(self, reader: Reader, request: Request, labels: Collection[str] = ()) -> None:
        """Covers the entries that `labels` names, or all."""
        self._request, self._columns = request, KeyColumns(reader)
        self._best = measure_named(request.best) if request.best else None
        self._asked = [measure_named(name) for name in dict.fromkeys(request.measures)]
        self._condition = Condition(request.where, self._columns.all)
        self._selection = Selection(reader, self._columns, self._condition, self._best)
        self._positions = np.array([each.position for each in reader.manifest.scenarios])
        self._arrays = {label: reader.arrays(label) for label in labels or reader.labels}
        self._reference = None if request.versus is None else reader.arrays(request.versus)
        self._partial = False

    def table(self) -> pd.DataFrame:
        """In the study's order, indexed by the store's row and cell, and by element."""
        self._refuse_unknown_names()
        outputs = list(self._outputs())
        self._refuse_impossible(outputs)
        frames = [frame for output in outputs if (frame := self._frame(output)) is not None]
        table: pd.DataFrame = pd.concat(frames) if frames else self._empty()
        rows = table.index.get_level_values("row").to_numpy(np.intp)
        table = table.take(np.argsort(self._positions[rows], kind="stable"))
        table = table.loc[np.asarray(self._condition.holds(table, len(table), self._columns.all))]
        partial = self._partial or self._selection.saw_gaps
        table = table.drop(columns=[] if partial else ["not_run"])
        table = table[[name for name in self._columns.all if name in table]]
        table.attrs = {
            "partial": partial,
            "tuned": bool(self._best or self._request.middle),
            "versus": self._request.versus,
        }
        return table

    def _empty(self) -> pd.DataFrame:
        index = pd.MultiIndex.from_tuples([], names=_INDEX)
        return pd.DataFrame(index=index, columns=self._columns.all)

    def _refuse_unknown_names(self) -> None:
        layouts = [arrays.record.layout for arrays in self._arrays.values()]
        outputs = [name for each in layouts for name in (*main_outputs(each), *each.outputs)]
        dims = ["grid", "none", *(dim for each in layouts for dim in each.sizes)]
        for name in self._request.outputs:
            _require("output", name, outputs)
        _require("dimension", self._request.over, dims)

    def _outputs(self) -> Iterator[Output]:
        request = self._request
        for label, arrays in self._arrays.items():
            for name in dict.fromkeys(request.outputs or main_outputs(arrays.record.layout)):
                if parts_of(arrays.record.layout, name) and label != request.versus:
                    yield Output(arrays, name, request.over)

    def _refuse_impossible(self, outputs: list[Output]) -> None:
        if self._reference and not any(map(self._counterpart, outputs)):
            raise InputError(
                f"no other estimator has an output to compare with {self._request.versus}'s. "
                "Both need one of the same name, on the same grid."
            )
        for measure in [*self._asked, *([self._best] if self._best else [])]:
            if not any(output.allows(measure) for output in outputs):
                needs = [_NEEDS[need] for need in measure.needs if need in _NEEDS]
                needs += ["a curve along `--over`"] if measure.name == "mise" else []
                raise InputError(
                    f"no output has the measure {measure.name}, which needs "
                    f"{' and '.join(needs) or 'a value'}."
                )

    def _counterpart(self, output: Output) -> Output | None:
        """The reference entry's output of the same name, if it lies on the same grid."""
        if self._reference is None:
            return None
        other = Output(self._reference, output.name, output.over)
        return other if other.parts and _grid_of(other) == _grid_of(output) else None

    def _measures(self, output: Output) -> list[Measure]:
        if self._best and not output.allows(self._best):
            return []
        measures = self._asked or ([self._best] if self._best else [])
        if not measures:
            measures = [MEASURES[name] for name in _DEFAULTS]
            if output.over in output.sizes and output.has_truth:
                measures = [measure for measure in measures if measure.averaged]
        return [measure for measure in measures if output.allows(measure)]

    def _frame(self, output: Output) -> pd.DataFrame | None:
        measures, other, reference = self._measures(output), self._counterpart(output), None
        if self._reference:
            measures = [each for each in measures if other and each in self._measures(other)]
        items = self._selection.items(output) if measures else None
        if items and self._request.middle and not self._best:
            items = items.middles()
        if items and other:
            items, reference = self._selection.paired(output, items, other)
        if not items:
            return None
        self._partial |= output.awaits_truths(items.rows, items.cells)
        results = measured(output, items, measures, reference)
        described = self._columns.of_items(output, items)
        frames = [self._rows(output, items, described, m, results[m.name]) for m in measures]
        # Measures follow each other within an item.
        order = np.concatenate([np.nonzero(results[m.name]["defined"])[0] for m in measures])
        return pd.concat(frames).iloc[np.argsort(order, kind="stable")]

    def _rows(
        self,
        output: Output,
        items: Items,
        described: dict[str, Any],
        measure: Measure,
        results: dict[str, Any],
    ) -> pd.DataFrame:
        not_run = items.counts[:, None] - results["used"] - results["failed"]
        self._partial |= bool(not_run.any())
        item, element = np.nonzero(results["defined"])
        elements = self._columns.of_elements(output, output.sizes_left(measure))
        columns = {
            **{name: values[item] for name, values in described.items()},
            **{name: values[element] for name, values in elements.items()},
            **{name: results[name][item, element] for name in ("value", "mcse", "used", "failed")},
            "measure": measure.name,
            "not_run": not_run[item, element],
        }
        places = [items.rows[item], items.cells[item], element]
        return pd.DataFrame(columns, pd.MultiIndex.from_arrays(places, names=_INDEX))


def _require(role: str, name: str, known: list[str]) -> None:
    if name not in known:
        raise InputError(f"there is no {role} {name!r}. {advice(name, dict.fromkeys(known))}")


def _grid_of(output: Output) -> list[tuple[Any, ...]]:
    coordinates = output.arrays.record.layout.coordinates
    return [(dim, size, coordinates.get(dim)) for dim, size in output.sizes.items()]
