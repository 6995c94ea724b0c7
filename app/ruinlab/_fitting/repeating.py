"""Sweeps and bootstraps, each run as a study into a temporary store."""

import math
import re
import tempfile
import time
import warnings
from collections.abc import Hashable
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import xarray as xr

from ruinlab_core.errors import InputError
from ruinlab_core.loading.signatures import OBSERVATION, estimator_parameters
from ruinlab_scheduler import (
    LayoutError,
    Options,
    Place,
    Reader,
    read_study,
    run_study,
    usable_cores,
)

from .._progress import shown_progress
from .._results import load
from .._tables.choosing import TIME_NAMES
from .._tables.source import Log, counted, listed
from .analysis import Analysis
from .outputs import BOOTSTRAP, estimates
from .resampling import observed, resampled

LABEL = "fit"
SECONDS_WORTH_WORKERS = 20
MOST_BYTES = 2 * 10**9
_KIND = re.compile(r"(^| \| )(\w*Warning|InputError): ")


@dataclass(frozen=True)
class Bootstrap:
    resamples: int
    block: int


def repeated(analysis: Analysis, bootstrap: Bootstrap | None, place: Place, log: Log) -> xr.Dataset:
    """The fit at each swept value, with the bootstrap's intervals if there is one."""
    values, result = analysis.workable() if analysis.swept else ({}, analysis.plain(log))
    if place == Place() and bootstrap and _is_slow(analysis, values, bootstrap.resamples):
        place = Place(workers=usable_cores())
    declared = estimator_parameters(analysis.estimator)
    # Left to itself, an automatic grid would differ from call to call.
    grids = {
        d: result[d].values for d in declared if d in result.coords and d not in analysis.swept
    }
    study = _Study(replace(analysis, fixed=analysis.fixed | grids), place, log)
    if analysis.swept:
        simulator = observed(analysis.data.columns)
        result = study.run(simulator, 1, _storable(result), "swept value").isel(replication=0)
    return _with_intervals(study, result, bootstrap) if bootstrap else result


def _is_slow(analysis: Analysis, values: dict[str, object], resamples: int) -> bool:
    """Times a second call, since the first may have compiled."""
    began = time.perf_counter()
    analysis.once(values)
    calls = resamples * math.prod(map(len, analysis.swept.values()))
    return (time.perf_counter() - began) * calls > SECONDS_WORTH_WORKERS and usable_cores() > 1


def _storable(result: xr.Dataset) -> dict[str, bool]:
    """The outputs that a study can hold, each with whether it is a single number."""
    variables = result.data_vars.items()
    return {str(name): not each.dims for name, each in variables if OBSERVATION not in each.dims}


@dataclass(frozen=True)
class _Study:
    analysis: Analysis
    place: Place
    log: Log

    def run(self, simulator: type, count: int, outputs: dict[str, bool], unit: str) -> xr.Dataset:
        """The outputs along `replication`. Arrays are left out if their shapes do not stay."""
        if not outputs:
            raise InputError(
                f"every output of {self.analysis.use} has a value for each row, and a sweep or "
                "bootstrap keeps none of those. Fit it without them."
            )
        numbers = [name for name, single in outputs.items() if single]
        try:
            return self._results(simulator, count, list(outputs), unit)
        except LayoutError:
            if len(numbers) in (0, len(outputs)):
                raise
        self.log.note(
            f"note: left out the arrays, whose shapes differ from one {unit} to the next."
        )
        return self._results(simulator, count, numbers, unit)

    def _results(self, simulator: type, count: int, outputs: list[str], unit: str) -> xr.Dataset:
        own = self.analysis
        entry = {"use": own.use, "with": own.fixed, "sweep": own.swept, "outputs": outputs}
        keys = {"simulators": {"data": {"use": simulator}}, "estimators": {LABEL: entry}}
        study = read_study({"seed": own.seed, "replications": count, **keys})
        with tempfile.TemporaryDirectory(prefix="ruinlab-") as folder:
            store = Path(folder, "fit.zarr")
            with shown_progress() as observer:
                run_study(study, store, self.place, Options(), observer)
            self._report(Reader.open(store), "call" if count > 1 and own.swept else unit)
            stored = load(store)[LABEL].isel(scenario=0, drop=True)
            results = stored.drop_vars(["status", "note"]).load()
        return results[[*dict.fromkeys(n for n in [*outputs, *results] if n in results)]]

    def _report(self, reader: Reader, unit: str) -> None:
        tally = reader.tally(LABEL)
        for incident in tally.incidents:
            share = f"{incident.count:,} of {counted(tally.statuses.total(), unit)}"
            text = _KIND.sub(" ", incident.message.text).strip()
            self.log.warn(f"{share} {incident.verb}: {text}")


def _with_intervals(study: _Study, result: xr.Dataset, bootstrap: Bootstrap) -> xr.Dataset:
    names = [name for name in estimates(result) if name in _storable(result)]
    if 8 * bootstrap.resamples * sum(result[name].size for name in names) > MOST_BYTES:
        raise InputError("the resamples' results would take over 2 GB. Ask for fewer.")
    swept = set(study.analysis.swept)
    outputs = {name: set(result[name].dims) <= swept for name in names}
    simulator = _resampler(study.analysis, bootstrap, study.log)
    draws = study.run(simulator, bootstrap.resamples, outputs, "resample")
    tail = (1 - _level(study.analysis)) / 2
    limits: dict[str, tuple[tuple[Hashable, ...], np.ndarray]] = {}
    lacking = []
    for name in (name for name in names if name in draws):
        values = draws[name].transpose("replication", *result[name].dims).values
        with warnings.catch_warnings(action="ignore"):  # where every resample is NaN
            # Order statistics, since interpolating between infinite values gives NaN.
            ends = np.nanquantile(values, [tail, 1 - tail], axis=0, method="inverted_cdf")
        limits |= {name + e: (result[name].dims, v) for e, v in zip(BOOTSTRAP, ends, strict=True)}
        if most := np.where(result[name].notnull(), np.isnan(values).sum(axis=0), 0).max():
            lacking.append(f"{'up to ' if result[name].dims else ''}{most:,} gave no {name}")
    if lacking:
        study.log.warn(
            f"of {counted(bootstrap.resamples, 'resample')}, {listed(lacking)}. "
            "The intervals rest on the others, and may be too narrow."
        )
    return result.assign(limits)


def _level(analysis: Analysis) -> float:
    """The level of the estimator's own intervals, so that the two can be compared."""
    level = analysis.parameters.get("level")
    return level if isinstance(level, float) and 0 < level < 1 else 0.95


def _resampler(analysis: Analysis, bootstrap: Bootstrap, log: Log) -> type:
    columns, block = analysis.data.columns, bootstrap.block
    rows = max(map(len, columns.values()), default=0)
    if 2 * block > rows:
        raise InputError(f"--block {block} needs {2 * block} rows, but there are {rows}. Lower it.")
    times = [
        name
        for name, column in columns.items()
        if name in TIME_NAMES and column.ndim == 1 and (column[:-1] <= column[1:]).all()
    ]
    log.note(
        f"note: the bootstrap's {100 * _level(analysis):g}% percentile intervals come from "
        f"{counted(bootstrap.resamples, 'resample')} of "
        + ("rows, taken as independent" if block == 1 else f"blocks of {block} rows")
        + (f", with the gaps of {listed(times)}." if times else ".")
    )
    return resampled(columns, block, times)
