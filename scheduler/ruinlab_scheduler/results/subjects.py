"""What a report is about: each output, with the measures of every method that gives it."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from ruinlab_core.measures import MEASURES, TRUE_VALUE, Measure

from ..store.reader import Reader
from .keys import KeyColumns
from .methods import in_words, method_name, method_names, tuning_of
from .outputs import Output, main_outputs, parts_of, require_outputs
from .own_measures import Asked
from .tidy import Request, Summary, check_nominal, distinct_measures, refuse_impossible

_LEADS = ("rmse", "rejection", "coverage", "mean", "width", "model_se")
_BESIDE = (("bias",), ("coverage", "coverage:wald"), ("rejection",))
_SHORTEST_CURVE = 10


@dataclass(frozen=True)
class Subject:
    reader: Reader
    keys: KeyColumns
    name: str
    over: str
    """The dimension of its curve, or `none`."""
    outputs: dict[str, Output]
    asked: list[Measure]
    where: str | None
    nominal: float | None

    @cached_property
    def leading(self) -> list[Measure]:
        """The measures that were asked for and apply, or else the one that says most."""
        asked = [measure for measure in self.asked if self._allows(measure)]
        leads = sorted(map(MEASURES.__getitem__, _LEADS), key=lambda each: not self._suits(each))
        return asked or [measure for measure in leads if self._allows(measure)][:1]

    @cached_property
    def plotted(self) -> list[Measure]:
        """The leading measures, with bias, coverage and rejection rate beside them."""
        measures = list(self.leading)
        for own, *wald in ([MEASURES[name] for name in names] for names in _BESIDE):
            measures += [own] if self._allows(own) and self._suits(own) else []
            # A Wald measure stands in for entries that have no limits of their own.
            lacking = [each for each in self.outputs.values() if not each.allows(own)]
            measures += [m for m in wald if self._suits(m) and any(o.allows(m) for o in lacking)]
        return list(dict.fromkeys(measures))

    @cached_property
    def measures(self) -> list[Measure]:
        """Those of the table: all that apply, unless some were asked for."""
        every = [m for m in MEASURES.values() if not m.assumes_normal and self._suits(m)]
        truth = [TRUE_VALUE] if self.over == "none" else []
        # Boxplots of an output without a true value go by its means.
        mean = [MEASURES["mean"]] if self.best is None and self.over == "none" else []
        chosen = [*truth, *(mean if self.asked else every), *self.plotted]
        return list(filter(self._allows, dict.fromkeys(chosen)))

    @cached_property
    def best(self) -> Measure | None:
        """The error by which each method's tuning is chosen."""
        errors = [*(each for each in self.leading if each.is_error), MEASURES["rmse"]]
        return next(filter(self._allows, errors), None)

    @cached_property
    def is_pointwise(self) -> bool:
        """Whether it is a curve that no measure reduces to a number."""
        averaged = (each for each in MEASURES.values() if each.averaged and self._allows(each))
        return self.over != "none" and not any("interval" not in each.needs for each in averaged)

    @cached_property
    def points(self) -> pd.DataFrame:
        """Each method at one tuning: a line for each scenario, method, element and measure.

        Its columns are these four, then label, tuning, value, mcse, used, failed and nominal.
        """
        return self._labelled(self._table)

    def of(self, measure: Measure) -> pd.DataFrame:
        """The points of one measure."""
        return self.points[self.points["measure"] == measure.name]

    def every_tuning(self, measures: list[Measure]) -> pd.DataFrame:
        """As `points`, at every swept value."""
        request = Request(measures, [self.name], self.where, over=self.over)
        return self._labelled(Summary(self.reader, request, self.outputs).table())

    @cached_property
    def calls(self) -> int:
        """How many pairs of a scenario and a swept value the methods have."""
        scenarios = self.points.groupby("label")["scenario"].nunique()
        return sum(len(self.reader.cells_of(str(label))) * n for label, n in scenarios.items())

    @property
    def is_partial(self) -> bool:
        return bool(self._table.attrs["partial"])

    @cached_property
    def methods(self) -> dict[str, str]:
        """The label of each method that has results, in the study's order."""
        found = dict(self.points[["method", "label"]].drop_duplicates().to_numpy().tolist())
        return {name: found[name] for name in method_names(self.reader) if name in found}

    @cached_property
    def places(self) -> dict[tuple[str, str], tuple[int, int]]:
        """By scenario and method: the row and cell that are shown, for `Details`."""
        first = ~self.points.duplicated(["scenario", "method"]).to_numpy()
        keys = self.points.loc[first, ["scenario", "method"]].itertuples(index=False, name=None)
        return {key: place[:2] for key, place in zip(keys, self._table.index[first], strict=True)}

    def elements(self, label: str, measure: Measure) -> list[str]:
        """The name of each element at which an entry has a measure; empty for a single number."""
        output = self.outputs[label]
        columns = self.keys.of_elements(output, output.sizes_left(measure))
        rows = zip(*(values.tolist() for values in columns.values()), strict=True)
        return [in_words(dict(zip(columns, row, strict=True))) for row in rows] or [""]

    def _allows(self, measure: Measure) -> bool:
        return any(output.allows(measure) for output in self.outputs.values())

    def _suits(self, measure: Measure) -> bool:
        """A curve's measures are all averaged along it, or all pointwise."""
        return self.over == "none" or measure.averaged != self.is_pointwise

    @cached_property
    def _table(self) -> pd.DataFrame:
        request = Request(
            self.measures, [self.name], self.where, self.best, self.over, by_method=True
        )
        return Summary(self.reader, request, self.outputs).table()

    def _labelled(self, table: pd.DataFrame) -> pd.DataFrame:
        names = ["scenario", "estimator", "measure", "value", "mcse", "used", "failed"]
        points = table[names].rename(columns={"estimator": "label"}).reset_index(drop=True)
        cells, places = (table.index.get_level_values(n).to_numpy() for n in ("cell", "element"))
        texts, nominal = np.empty((3, len(points)), object), np.full(len(points), np.nan)
        measures = {measure.name: measure for measure in self.measures}
        for lines in points.groupby(["label", "measure"]).indices.values():
            label, name = points[["label", "measure"]].iloc[lines[0]]
            output, measure = self.outputs[label], measures[name]
            record, (distinct, which) = output.arrays.record, np.unique(cells[lines], False, True)
            described = [
                (method_name(label, record, cell), in_words(tuning_of(record, cell), digits=6))
                for cell in distinct.tolist()
            ]
            texts[:2, lines] = np.array(described, "O")[which].T
            texts[2, lines] = np.array(self.elements(label, measure), "O")[places[lines]]
            nominal[lines] = output.nominal(measure, cells[lines], self.nominal)
        return points.assign(method=texts[0], tuning=texts[1], element=texts[2], nominal=nominal)


def subjects(
    reader: Reader,
    measures: Sequence[Asked] = (),
    names: Sequence[str] = (),
    where: str | None = None,
    nominal: float | None = None,
) -> list[Subject]:
    """Those with a true value come first, then tests and scores."""
    check_nominal(nominal)
    entries = [reader.arrays(label) for label in reader.labels]
    require_outputs(names, (arrays.record.layout for arrays in entries))
    groups: dict[tuple[str, str], dict[str, Output]] = defaultdict(dict)
    for arrays in entries:
        for name in dict.fromkeys(names or main_outputs(arrays.record.layout)):
            if parts_of(arrays.record.layout, name):
                over = _curve_dimension(Output(arrays, name, "none"))
                groups[name, over][arrays.label] = Output(arrays, name, over)
    asked, keys = distinct_measures(measures), KeyColumns(reader)
    for measure in asked:
        if not measure.is_error:  # an output without a true value falls back on others
            refuse_impossible(
                measure, [each for group in groups.values() for each in group.values()]
            )
    found = [
        Subject(reader, keys, *key, each, asked, where, nominal) for key, each in groups.items()
    ]
    return sorted((each for each in found if each.leading), key=_rank)


def _rank(subject: Subject) -> tuple[bool, ...]:
    records = [output.arrays.record for output in subject.outputs.values()]
    is_score = any(subject.name in record.definition.scores for record in records)
    was_asked = subject.leading[0] in subject.asked
    return not was_asked, subject.best is None, subject.leading[0].name == "mean", not is_score


def _curve_dimension(output: Output) -> str:
    """`grid`, or else the longest dimension with enough numbers to draw a line through."""
    if "grid" in output.sizes:
        return "grid"
    points = {dim: np.array(output.coordinates.get(dim, ())) for dim in output.sizes}
    curves = [d for d, p in points.items() if len(p) >= _SHORTEST_CURVE and p.dtype.kind in "if"]
    return max(curves, key=output.sizes.__getitem__, default="none")
