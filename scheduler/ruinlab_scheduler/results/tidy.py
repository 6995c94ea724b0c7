"""The tidy summary: one line for each scenario, entry, swept value, output and measure."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from ruinlab_core.errors import InputError, advice
from ruinlab_core.measures import MEASURES, Measure

from ..store.reader import Reader
from .conditions import Condition
from .items import Items
from .keys import Columns, KeyColumns
from .outputs import Output, main_outputs, parts_of, require_outputs
from .own_measures import Asked, measure_for
from .reduction import Measured, measured
from .scores import read_scores, with_scores
from .selection import Selection
from .versus import Versus

_OF_VALUES = ("mean", "sd", "bias", "rmse", "mae", "mise")
_DEFAULTS = (*_OF_VALUES, "coverage", "width", "se_ratio", "rejection")
_INDEX = ["row", "cell", "element"]
_NEEDS = {
    "truth": "a true value (a simulator's true_<output>, or `truth`)",
    "lower": "<output>_lower and <output>_upper",
    "interval": "<output>_lower and <output>_upper, or <output>_se",
    "se": "<output>_se",
    "pvalue": "<output>_pvalue",
}


@dataclass(frozen=True)
class Request:
    measures: Sequence[Asked] = ()
    outputs: Sequence[str] = ()
    where: str | None = None
    best: Asked | None = None
    over: str = "grid"
    versus: str | None = None
    ratio: bool = False
    scores: Sequence[str] | Mapping[str, str] = ()
    nominal: float | None = None
    by_method: bool = False
    """Keeps one tuning of each method: the best, or the middle one where `best` cannot judge."""

    def __post_init__(self) -> None:
        if self.ratio and self.versus is None:
            raise InputError("--ratio needs --versus, to name the estimator to divide by.")
        check_nominal(self.nominal)


def check_nominal(nominal: float | None) -> None:
    if nominal is not None and not 0 < nominal < 1:
        raise InputError(f"--nominal is {nominal:g}. Give a share, such as 0.95.")


def summarise(reader: Reader, request: Request) -> pd.DataFrame:
    """The summary. If replications are not run yet, `attrs["partial"]` and `not_run` say so."""
    return Summary(reader, request).table().reset_index(drop=True)


def distinct_measures(asked: Sequence[Asked]) -> list[Measure]:
    measures = list(dict.fromkeys(map(measure_for, asked)))
    names = [measure.name for measure in measures]
    for name in {name for name in names if names.count(name) > 1}:
        raise InputError(f"two measures are named {name!r}. Give each function its own name.")
    return measures


def refuse_impossible(measure: Measure, outputs: Collection[Output]) -> None:
    if any(output.allows(measure) for output in outputs):
        return
    needs = [_NEEDS[need] for need in measure.needs if need in _NEEDS]
    needs += ["a curve along `--over`"] if measure.kind == "mise" else []
    if measure.function:
        needs = [f"outputs or true values named as its arguments: {', '.join(measure.quantities)}"]
    has_se = measure.name in ("coverage", "rejection") and any("se" in o.parts for o in outputs)
    raise InputError(
        f"no output has the measure {measure.name}, which needs {' and '.join(needs) or 'a value'}."
        + (f" {measure.name}:wald uses <output>_se." if has_se else "")
    )


class Summary:
    def __init__(self, reader: Reader, request: Request, labels: Collection[str] = ()) -> None:
        """Covers the entries that `labels` names, or all."""
        self._request, self._keys = request, KeyColumns(reader)
        self._best = measure_for(request.best) if request.best else None
        self._asked = distinct_measures(request.measures)
        self._condition = Condition(request.where, self._keys.all)
        self._selection = Selection(
            reader, self._keys, self._condition, self._best, request.nominal, request.by_method
        )
        self._positions = np.array([each.position for each in reader.manifest.scenarios])
        arrays = {label: reader.arrays(label) for label in labels or reader.labels}
        self._entries = with_scores(arrays, read_scores(request.scores), self._keys)
        self._versus = None
        if request.versus is not None:
            self._versus = Versus(reader, self._keys, request.versus, request.ratio)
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
        columns = {str(name): table[name].to_numpy() for name in self._condition.columns & {*table}}
        table = table.loc[self._condition.holds(columns, len(table), self._keys.all)]
        partial = self._partial or self._selection.saw_gaps
        table = table.drop(columns=[] if partial else ["not_run"])
        table = table[[name for name in self._keys.all if name in table]]
        table.attrs = {
            "partial": partial,
            "tuned": bool(self._best),
            "versus": self._request.versus,
            "ratio": self._request.ratio,
        }
        return table

    def _empty(self) -> pd.DataFrame:
        index = pd.MultiIndex.from_tuples([], names=_INDEX)
        return pd.DataFrame(index=index, columns=self._keys.all)

    def _refuse_unknown_names(self) -> None:
        layouts = [arrays.record.layout for arrays, _ in self._entries.values()]
        require_outputs(self._request.outputs, layouts)
        dims = dict.fromkeys(["grid", "none", *(dim for each in layouts for dim in each.sizes)])
        if (over := self._request.over) not in dims:
            raise InputError(f"there is no dimension {over!r}. {advice(over, dims)}")

    def _outputs(self) -> Iterator[Output]:
        for label, (arrays, scores) in self._entries.items():
            if not (self._versus and self._versus.is_whole(label)):
                layout = arrays.record.layout
                for name in dict.fromkeys(self._request.outputs or main_outputs(layout)):
                    if parts_of(layout, name):
                        yield Output(arrays, name, self._request.over, scores)

    def _refuse_impossible(self, outputs: list[Output]) -> None:
        if self._versus and not any(map(self._counterpart, outputs)):
            raise InputError(
                f"no other estimator has an output to compare with {self._versus.label}'s. "
                "Both need one of the same name, on the same grid."
            )
        for measure in [*self._asked, *([self._best] if self._best else [])]:
            refuse_impossible(measure, outputs)

    def _counterpart(self, output: Output) -> Output | None:
        """The reference entry's output of the same name, if its elements can be matched."""
        if self._versus is None:
            return None
        arrays, scores = self._entries[self._versus.label]
        return Output(arrays, output.name, output.over, scores).matched_to(output)

    def _measures(self, output: Output) -> list[Measure]:
        if self._best and not output.allows(self._best) and not self._request.by_method:
            return []
        measures = self._asked or ([self._best] if self._best else [])
        if not measures:
            measures = [MEASURES[name] for name in _DEFAULTS]
            if output.over in output.sizes and output.has_truth:
                measures = [measure for measure in measures if measure.averaged]
        return [measure for measure in measures if output.allows(measure)]

    def _frame(self, output: Output) -> pd.DataFrame | None:
        measures, other, reference = self._measures(output), self._counterpart(output), None
        if self._versus:
            measures = [each for each in measures if other and each in self._measures(other)]
        if not measures:
            return None
        items = self._selection.matching(output)
        items = self._versus.others(output, items) if self._versus else items
        items = self._selection.chosen(output, items)
        if items and other and self._versus:
            tuned = self._best is not None
            items, reference = self._versus.paired(output, items, other, self._selection, tuned)
        if not items:
            return None
        self._partial |= output.awaits_truths(items)
        results = measured(output, items, measures, reference)
        described = self._keys.of_output(output, items)
        frames = [self._lines(output, items, described, m, results[m.name]) for m in measures]
        # Measures follow each other within an item.
        order = np.concatenate([np.nonzero(results[m.name].defined)[0] for m in measures])
        return pd.concat(frames).iloc[np.argsort(order, kind="stable")]

    def _lines(
        self, output: Output, items: Items, described: Columns, measure: Measure, results: Measured
    ) -> pd.DataFrame:
        not_run = items.counts[:, None] - results.used - results.failed
        self._partial |= bool(not_run.any())
        item, element = np.nonzero(results.defined)
        elements = self._keys.of_elements(output, output.sizes_left(measure))
        counted = zip(("value", "mcse", "used", "failed"), results, strict=False)
        columns = {
            **{name: values[item] for name, values in described.items()},
            **{name: values[element] for name, values in elements.items()},
            **{name: values[item, element] for name, values in counted},
            "measure": measure.name,
            "not_run": not_run[item, element],
        }
        places = [items.rows[item], items.cells[item], element]
        return pd.DataFrame(columns, pd.MultiIndex.from_arrays(places, names=_INDEX))
