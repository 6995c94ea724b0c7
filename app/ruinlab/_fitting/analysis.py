"""An estimator with its data and settings, as `ruinlab fit` was given them."""

import contextlib
import inspect
import itertools
import re
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import xarray as xr

from ruinlab_core.calling import calls as calling
from ruinlab_core.errors import InputError
from ruinlab_core.loading.components import Component
from ruinlab_core.loading.signatures import estimator_parameters
from ruinlab_core.values.canonical import as_written
from ruinlab_scheduler import RunError, collected_warnings, traceback_of

from .._formats import clipped
from .._tables.building import Data
from .._tables.source import Log
from .single import fitted

MOST_TRIALS = 20
_PROBABILITIES = ("level", "probability")
"""Limits and capitals mean nothing without parameters whose names end so."""


@dataclass(frozen=True)
class Analysis:
    use: str
    estimator: Component
    data: Data
    fixed: dict[str, object]
    swept: dict[str, list[object]]
    seed: int

    def __str__(self) -> str:
        """The estimator with the parameters that were given, and the defaults that it stresses."""
        stressed = " ".join([*self.paragraphs[:1], self.assumptions])
        values = [
            clipped(f"{name} = {as_written(value)}", 60)
            for name, value in self.parameters.items()
            if name in self.fixed
            or (value is not None and (f"`{name}`" in stressed or name.endswith(_PROBABILITIES)))
        ]
        return f"{self.use} with {', '.join(values)}" if values else self.use

    @property
    def paragraphs(self) -> list[str]:
        """The estimator's docstring."""
        target = self.estimator.target
        text = inspect.getdoc(target.func if isinstance(target, partial) else target) or ""
        return [" ".join(each.split()) for each in re.split(r"\n\s*\n", text) if each.strip()]

    @property
    def assumptions(self) -> str:
        return next((each for each in self.paragraphs if each.startswith("Assumes")), "")

    @property
    def parameters(self) -> dict[str, object]:
        """The values of those that are not swept, defaults included."""
        declared = estimator_parameters(self.estimator)
        values = declared.resolve(self.fixed | {name: v[0] for name, v in self.swept.items()})
        return {name: values[name] for name in declared if name not in self.swept}

    def plain(self, log: Log) -> xr.Dataset:
        try:
            result, issued = self.once({})
        except InputError as error:
            raise InputError(f"{log.prefix}{error}") from None
        for text in issued:
            log.warn(text)
        return result

    def once(self, values: dict[str, object]) -> tuple[xr.Dataset, list[str]]:
        """The fit with these values beside the fixed ones, and the estimator's warnings."""
        with collected_warnings() as caught:
            try:
                given = self.fixed | values
                result = fitted(
                    self.estimator, self.data.columns, given, self.seed, self.data.dates
                )
            except InputError:
                raise
            except (Exception, SystemExit) as error:
                raise self._failure(error) from None
        return result, list(dict.fromkeys(str(each.message) for each in caught))

    def workable(self) -> tuple[dict[str, object], xr.Dataset]:
        """A fit that shows the outputs: the plain one, or failing that one with swept values."""
        combinations = itertools.islice(itertools.product(*self.swept.values()), MOST_TRIALS)
        trials = [{}, *(dict(zip(self.swept, each, strict=True)) for each in combinations)]
        for values in trials[:-1]:
            with contextlib.suppress(InputError, RunError):
                return values, self.once(values)[0]
        return trials[-1], self.once(trials[-1])[0]

    def _failure(self, error: BaseException) -> BaseException:
        """An exception from within the estimator, with the traceback from there on."""
        frames = error.__traceback__
        while frames and frames.tb_frame.f_code.co_filename != calling.__file__:
            frames = frames.tb_next
        if frames is None:
            return error
        trace = traceback_of(error.with_traceback(frames))
        return RunError(f"{self.use} raised an exception.\n{trace}")


class Fit(NamedTuple):
    analysis: Analysis
    result: xr.Dataset
