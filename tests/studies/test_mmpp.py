import math

import numpy as np
import pytest

from tests.studies import silent_misses
from tests.support.reference import reference

THESIS = reference("mmpp")["thesis"]
DIMENSIONS = {
    "intensity": ["state"],
    "generator": ["state", "to_state"],
    "shock_probability": ["state", "pattern"],
    "shape": ["state", "pattern"],
    "scale": ["state", "pattern", "line"],
}


def measures_of(summary, cell):
    """The summary's rows for a name such as `scale[2,3,1]`, by measure."""
    output, place = cell.removesuffix("]").split("[")
    rows = summary[summary.output == output]
    for dimension, label in zip(DIMENSIONS[output], place.split(","), strict=True):
        rows = rows[rows[dimension] == int(label)]
    return rows.set_index("measure")


@pytest.mark.parametrize("name", THESIS)
def test_thesis_model(run_study, expect, full, name):
    """A reduced run is too small for any one sd or coverage, and so compares their averages."""
    results = run_study(f"mmpp_{name}_states", reduced=15)
    summary = results.summary(measure=["mean", "sd", "coverage"])
    sd_ratios, coverages = [], []
    for cell in THESIS[name]["cells"]:
        if not (full or cell["true"]):
            continue
        label, rows = cell["name"], measures_of(summary, cell["name"])
        value, mcse, count = rows.value, rows.mcse, rows.used["mean"]
        assert rows.failed["mean"] == 0
        combined = math.hypot(cell["mean_se"], mcse["mean"])
        expect(f"{label}: mean", value["mean"], cell["mean"], 4 * combined)
        sd_ratios.append(value["sd"] / cell["sd"])
        if full:
            # A rate of 0 is estimated as 0 in most samples and far off in a few. Two runs' standard
            # deviations then often differ by more than 25%, so they are judged as the means are.
            noise = max(mcse["sd"], cell["sd"] / math.sqrt(2 * count))
            tolerance = 0.25 * cell["sd"] if cell["true"] else 4 * math.sqrt(2) * noise
            expect(f"{label}: sd", value["sd"], cell["sd"], tolerance)
        if "coverage" in cell:
            coverages.append(value["coverage"])
            if full:
                expect(f"{label}: coverage", value["coverage"], 0.94, 0.05 + 1e-12)
    if not full:
        noise = 1 / math.sqrt(2 * count * len(sd_ratios))
        expect("mean sd over the expected one", np.mean(sd_ratios), 1, 0.05, noise)
        noise = math.sqrt(0.95 * 0.05 / (count * len(coverages)))
        expect("mean coverage", np.mean(coverages), 0.94, 0.01, noise)
    decoded = summary[summary.output == "decoded_share"].set_index("measure").value["mean"]
    expect("decoded share", decoded, THESIS[name]["decoded_share_mean"], 0.005)


def test_few_switches(run_study, expect, full):
    """Against shares that an independent implementation found in 50 or 60 samples."""
    results = run_study("mmpp_few_switches", reduced=12)
    chosen = results["select"].states
    shares = [("two states chosen", float((chosen == 2).mean()), 0.8, 50)]
    if full:
        summary = results.summary(measure="coverage")
        for state, share in (1, 0.95), (2, 0.88):
            found = measures_of(summary, f"intensity[{state}]").value["coverage"]
            shares.append((f"intensity[{state}]: coverage", found, share, 60))
    for label, found, share, samples in shares:
        combined = math.sqrt(share * (1 - share) * (1 / samples + 1 / chosen.size))
        expect(label, found, share, 3 * combined)
    expect("three states chosen", float((chosen == 3).mean()), 0, 0.02)


def test_silent_misses(run_study, expect, full):
    entry = run_study("mmpp_coverage", reduced=15)["em"]
    found = silent_misses.measured(entry, "intensity")
    for state, to_state in (1, 2), (2, 1):
        switch = entry.sel(state=[state], to_state=[to_state])
        found += silent_misses.measured(switch, "generator")
    if full:
        for misses in found:
            label = f"{misses.output}, {misses.setting}"
            expect(f"{label}: coverage {misses.coverage:.2f}", misses.share, 0, 0.07)
        worst = max(found, key=lambda misses: misses.share)
        silent_misses.publish("mmpp.em", "mmpp_coverage", worst)
    noise = math.sqrt(0.05 * 0.95 / sum(misses.calls for misses in found))
    expect("mean share of silent misses", np.mean([m.share for m in found]), 0, 0.05, noise)
    warned = {misses.setting.partition(", state")[0]: misses for misses in found}
    for setting, share, tolerance in ("distinct, n = 1680", 0, 0.03), ("six_switches", 1, 0.1):
        noise = math.sqrt(tolerance / warned[setting].calls)
        expect(f"{setting}: warned", warned[setting].warned, share, tolerance, noise)
