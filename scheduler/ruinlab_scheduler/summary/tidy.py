"""The tidy summary: one row for each scenario, entry, swept value, output and measure."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from ruinlab_core.errors import InputError, advice
from ruinlab_core.measures import MEASURES, Measure, measure_named

from ..store.reader import Reader
from .columns import Columns, Condition
from .observations import Output, main_outputs, parts_of
from .reduction import Items, Reference, measured

_DEFAULTS = (
    "mean",
    "sd",
    "bias",
    "rmse",
    "mae",
    "mise",
    "coverage",
    "width",
    "se_ratio",
    "rejection",
)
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


def summarise(reader: Reader, request: Request) -> pd.DataFrame:
    """The summary. Its `attrs["partial"]` says whether some of its replications are not run."""
    return _Summary(reader, request).table()


class _Summary:
    def __init__(self, reader: Reader, request: Request) -> None:
        self._reader, self._request, self._columns = reader, request, Columns(reader)
        self._best = measure_named(request.best) if request.best else None
        self._asked = [measure_named(name) for name in dict.fromkeys(request.measures)]
        self._condition = Condition(request.where, self._columns.all) if request.where else None
        self._counts = np.array([each.replications for each in reader.manifest.scenarios])
        self._positions = np.array([each.position for each in reader.manifest.scenarios])
        self._arrays = {label: reader.arrays(label) for label in reader.labels}
        self._partial = False

    def table(self) -> pd.DataFrame:
        outputs = list(self._outputs())
        self._refuse_impossible([output for _, output in outputs])
        frames = [
            frame.assign(_output=number)
            for number, (label, output) in enumerate(outputs)
            for frame in self._frames(label, output)
        ]
        fixed = [name for name in self._columns.all if name in ("estimator", "output")]
        table = (
            pd.concat(frames) if frames else pd.DataFrame(columns=[*fixed, *self._columns.all[-5:]])
        )
        if frames:
            table = table.sort_values(["_position", "_output", "_item"], kind="stable")
        if self._condition:
            table = table[self._condition.holds(table, len(table))]
        table = table[[name for name in self._columns.all if name in table]].reset_index(drop=True)
        table.attrs["partial"] = self._partial
        return table

    def _outputs(self) -> Iterator[tuple[str, Output]]:
        request = self._request
        layouts = {label: arrays.record.layout for label, arrays in self._arrays.items()}
        names = [name for each in layouts.values() for name in (*main_outputs(each), *each.outputs)]
        for name in set(request.outputs) - set(names):
            raise InputError(f"there is no output {name!r}. {advice(name, dict.fromkeys(names))}")
        dims = dict.fromkeys(
            ["grid", "none", *(d for each in layouts.values() for d in each.sizes)]
        )
        if request.over not in dims:
            raise InputError(
                f"there is no dimension {request.over!r}. {advice(request.over, dims)}"
            )
        if request.versus is not None:
            self._reader.arrays(request.versus)
        for label, layout in layouts.items():
            for name in dict.fromkeys(request.outputs or main_outputs(layout)):
                if parts_of(layout, name) and label != request.versus:
                    yield label, Output(self._arrays[label], name, request.over)

    def _refuse_impossible(self, outputs: list[Output]) -> None:
        for measure in [*self._asked, *([self._best] if self._best else [])]:
            if not any(output.allows(measure) for output in outputs):
                needs = [_NEEDS[need] for need in measure.needs if need in _NEEDS]
                needs += ["a curve along `--over`"] if measure.name == "mise" else []
                raise InputError(
                    f"no output has the measure {measure.name}, which needs "
                    f"{' and '.join(needs) or 'a value'}."
                )

    def _measures(self, output: Output) -> list[Measure]:
        if self._best and not output.allows(self._best):
            return []
        measures = self._asked or ([self._best] if self._best else [])
        if not measures:
            measures = [MEASURES[name] for name in _DEFAULTS]
            if output.over in output.sizes and output.has_truth:
                measures = [measure for measure in measures if measure.averaged]
        return [measure for measure in measures if output.allows(measure)]

    def _frames(self, label: str, output: Output) -> Iterator[pd.DataFrame]:
        measures, reference = self._measures(output), None
        items = self._at_best(output, self._wanted(label, output)) if measures else None
        if items and self._request.versus is not None:
            items, reference = self._paired(label, output, items)
            measures = [each for each in measures if reference and reference[0].allows(each)]
        if not (items and measures):
            return
        described = self._columns.describe(label, output.name, items)
        described |= {"_position": self._positions[items.rows], "_item": np.arange(len(items))}
        for measure, results in zip(
            measures, measured(output, items, measures, reference).values(), strict=True
        ):
            self._partial |= bool(
                (results["used"] + results["failed"] < items.counts[:, None]).any()
            )
            item, entry = np.nonzero(results.pop("defined"))
            along = self._columns.along(label, output.sizes_left(measure))
            yield pd.DataFrame(
                {name: values[item] for name, values in described.items()}
                | {name: values[entry] for name, values in along.items()}
                | {name: values[item, entry] for name, values in results.items()}
                | {"measure": measure.name}
            )

    def _every(self, label: str) -> Items:
        rows, cells = np.array(self._reader.manifest.rows_of(label)), self._reader.cells_of(label)
        repeated = np.repeat(rows, len(cells))
        return Items(repeated, np.tile(cells, len(rows)), self._counts[repeated])

    def _wanted(self, label: str, output: Output) -> Items:
        """Applies the condition first where it can be, so that the best is the best within it."""
        items, condition = self._every(label), self._condition
        if condition is None or condition.names & set(self._columns.all) - set(
            self._columns.of_items
        ):
            return items
        return items[condition.holds(self._columns.describe(label, output.name, items), len(items))]

    def _at_best(self, output: Output, items: Items) -> Items:
        if self._best is None or not items or not output.arrays.record.axes:
            return items
        results = measured(output, items, [self._best])[self._best.name]
        usable = results["defined"] & ~np.isnan(results["value"])
        with np.errstate(invalid="ignore"):
            size = np.where(usable, np.abs(results["value"]), 0).sum(axis=1) / usable.sum(axis=1)
        failures = np.where(results["defined"], results["failed"], 0).sum(axis=1)
        order = np.lexsort((size, failures, np.isnan(size), items.rows))
        return items[order[np.diff(items.rows[order], prepend=-1) > 0]]

    def _paired(self, label: str, output: Output, items: Items) -> tuple[Items, Reference | None]:
        """The items that the reference entry shares, and its cell for each."""
        versus = str(self._request.versus)
        other = Output(self._arrays[versus], output.name, output.over)
        layouts = output.arrays.record.layout, other.arrays.record.layout
        if (
            not other.parts
            or other.sizes != output.sizes
            or (self._best and not other.allows(self._best))
        ):
            return items, None
        if any(
            layouts[0].coordinates.get(d) != layouts[1].coordinates.get(d) for d in output.sizes
        ):
            return items, None
        theirs = self._at_best(other, self._wanted(versus, other) or self._every(versus))
        mine, swept = (
            self._columns.swept_values(*pair)
            for pair in ((label, items.cells), (versus, theirs.cells))
        )
        shared = [] if self._best else [name for name in swept if name in mine]
        keys = list(_keys(theirs, [swept[name] for name in shared]))
        cells = dict(zip(keys, theirs.cells.tolist(), strict=True))
        if len(cells) < len(keys):
            raise InputError(
                f"{versus} has several values of {' and '.join(swept)} to compare {label} with. "
                "Add --best MEASURE, which takes its best one."
            )
        found = np.array(
            [cells.get(key, -1) for key in _keys(items, [mine[name] for name in shared])]
        )
        return items[found >= 0], (other, found[found >= 0])


def _keys(items: Items, columns: list[Any]) -> Iterator[tuple[Any, ...]]:
    return zip(items.rows.tolist(), *(each.tolist() for each in columns), strict=True)
