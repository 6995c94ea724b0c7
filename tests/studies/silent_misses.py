"""Measures silent misses, and keeps their table in docs/coverage.md.

A call misses silently if its interval does not hold the truth, and it neither warned nor failed.
A plugin's test names what to measure, and under --full rewrites that one row of the table:

    from tests.studies import silent_misses

    def test_capital(run_study, expect, full):
        results = run_study("solvency_capital", reduced=20)
        worst = silent_misses.worst(results["capital"], ["capital", "rate"])
        expect("silent misses", worst.share, 0.0, 0.07, worst.mcse)
        if full:
            silent_misses.publish("solvency.capital", "solvency_capital", worst)

`results[label]` is an xarray Dataset, so `.sel` or `.isel` narrows it to some settings.
"""

import math
from dataclasses import dataclass

import numpy as np
from filelock import FileLock

from tests.support.paths import ROOT

PAGE = ROOT / "docs" / "coverage.md"
HEADER = "| Estimator | Silent misses | Coverage | Warned | Calls | Output | Setting | Study |"
NOT_RUN, DONE = 0, 1


@dataclass(frozen=True)
class Misses:
    """One output in one setting. The shares are of all calls that were made."""

    output: str
    setting: str
    share: float
    mcse: float
    coverage: float
    warned: float
    calls: int


def worst(entry, outputs, *, mean_over=None, jointly_over=None):
    """The output and setting with the largest share of silent misses."""
    found = measured(entry, outputs, mean_over=mean_over, jointly_over=jointly_over)
    return max(found, key=lambda misses: misses.share)


def measured(entry, outputs, *, mean_over=None, jointly_over=None):
    """The misses of each output, in each scenario, cell and element that has a true value.

    `mean_over` names a dimension along which pointwise intervals are averaged, and `jointly_over`
    one along which a band must hold at every point.
    """
    found = []
    warned = (entry["status"] != DONE) | (entry["note"] != 0)
    for output in [outputs] if isinstance(outputs, str) else outputs:
        truth = entry[f"true_{output}"]
        held = (entry[f"{output}_lower"] <= truth) & (truth <= entry[f"{output}_upper"])
        held = held.where((entry["status"] != NOT_RUN) & truth.notnull())
        if mean_over in held.dims:
            held = held.mean(mean_over)
        if jointly_over in held.dims:
            held = held.min(jointly_over)
        if not held.count():
            raise ValueError(f"{output} has no true value in any setting")
        dims = [dim for dim in held.dims if dim != "replication"]
        for index in np.ndindex(*(held.sizes[dim] for dim in dims)):
            place = dict(zip(dims, index, strict=True))
            covered = held.isel(place).to_numpy()
            counted = ~np.isnan(covered)
            if counted.any():
                loud = warned.isel(place, missing_dims="ignore").to_numpy()[counted]
                found.append(_misses(output, _setting(entry, place), covered[counted], loud))
    return found


def publish(estimator, study, misses, page=PAGE):
    """Puts in the table's row for this estimator and study, and leaves the others."""
    row = (
        f"| `{estimator}` | {misses.share:.3f} ({misses.mcse:.3f}) | {misses.coverage:.2f} "
        f"| {misses.warned:.2f} | {misses.calls:,} | `{misses.output}` | {misses.setting} "
        f"| `{study}` |"
    )
    (ROOT / "build").mkdir(exist_ok=True)
    with FileLock(ROOT / "build" / "coverage.lock"):
        lines = page.read_text(encoding="utf-8").splitlines()
        first = end = lines.index(HEADER) + 2
        while end < len(lines) and lines[end].startswith("|"):
            end += 1
        others = [
            line
            for line in lines[first:end]
            if not (line.startswith(f"| `{estimator}` |") and line.endswith(f"| `{study}` |"))
        ]
        lines[first:end] = sorted([*others, row])
        page.write_text("\n".join(lines) + "\n", encoding="utf-8")


def _misses(output, setting, covered, warned):
    silent, calls = (1 - covered) * ~warned, len(covered)
    mcse = silent.std() / math.sqrt(calls)
    return Misses(output, setting, silent.mean(), mcse, covered.mean(), warned.mean(), calls)


def _setting(entry, place):
    """The scenario's label, the parameters that vary under that label, and the other dimensions."""
    label = entry["simulator"].to_numpy()[place["scenario"]]
    siblings = entry["simulator"].to_numpy() == label
    words = [str(label)]
    for name, values in entry.coords.items():
        is_parameter = values.dims == ("scenario",) and name not in ("scenario", "replications")
        if is_parameter and len(set(map(str, values.to_numpy()[siblings]))) > 1:
            words.append(f"{name} = {_short(values.to_numpy()[place['scenario']])}")
    for dim, index in place.items():
        if dim != "scenario":
            value = entry[dim].to_numpy()[index] if dim in entry.coords else index + 1
            words.append(f"{dim} = {_short(value)}")
    return ", ".join(words)


def _short(value):
    return f"{value:g}" if isinstance(value, float) else str(value)
