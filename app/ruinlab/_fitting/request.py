"""Shares the options of `ruinlab fit A,B` among its estimators, and builds their analyses."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Self

from ruinlab_core.errors import InputError
from ruinlab_core.loading.components import Component, find_component
from ruinlab_core.loading.signatures import estimator_parameters, estimator_signature

from .._tables.building import Selection, build
from .._tables.table import Table
from .analysis import Analysis
from .dated_claims import warn_of_unread_dates
from .resolution import timing
from .set_options import read_parameters


@dataclass(frozen=True)
class Request:
    """An estimator with the options that concern it, checked before the file is read."""

    use: str
    estimator: Component
    selection: Selection
    fixed: dict[str, object]
    swept: dict[str, list[object]]

    @classmethod
    def each(
        cls, names: str, selection: Selection, sets: Sequence[str], sweeps: Sequence[str]
    ) -> list[Self]:
        file, _, name = names.rpartition(":")
        one_file = "," not in name and Path(file).is_file()  # its path may hold a comma
        uses = [names] if one_file else [use.strip() for use in names.split(",") if use.strip()]
        if len(set(uses)) < len(uses):
            raise InputError(f"{names} names an estimator twice. To vary a parameter, use --sweep.")
        found = {use: find_component("estimator", use) for use in uses or [names]}
        parameters = {use: set(estimator_parameters(each)) for use, each in found.items()}
        columns = {use: set(estimator_signature(each).columns) for use, each in found.items()}
        requests = []
        for use, estimator in found.items():
            own = replace(
                selection,
                columns=_own(selection.columns, use, columns),
                transpose=_own(selection.transpose, use, columns),
            )
            given = (_own(options, use, parameters) for options in (sets, sweeps))
            requests.append(cls(use, estimator, own, *read_parameters(estimator, *given)))
        return requests

    def analysis(self, table: Table, seed: int) -> Analysis:
        log = table.source.log
        data = build(table, self.selection, estimator_signature(self.estimator))
        if self.selection.date != "none":
            warn_of_unread_dates(self.estimator, data, table)
        given = self.fixed | {name: values[0] for name, values in self.swept.items()}
        timed = timing(self.estimator, data.columns, data.dates, given)
        if timed.note:
            log.note(timed.note)
        if timed.warning:
            log.warn(timed.warning)
        data, fixed = replace(data, columns=timed.columns), self.fixed | timed.parameters
        return Analysis(self.use, self.estimator, data, fixed, self.swept, seed)


def _own(options: Sequence[str], use: str, names: dict[str, set[str]]) -> list[str]:
    """The options, less those that name only what another estimator takes."""
    others: Collection[str] = set().union(*names.values()) - names[use]
    return [option for option in options if option.partition("=")[0].strip() not in others]
