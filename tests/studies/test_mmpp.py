import math

import pytest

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
def test_thesis_model(run_study, expect, name):
    results = run_study(f"mmpp_{name}_states", reduced=15)
    summary = results.summary(measure=["mean", "sd", "coverage"])
    for cell in THESIS[name]["cells"]:
        label, rows = cell["name"], measures_of(summary, cell["name"])
        value, mcse = rows.value, rows.mcse
        assert rows.failed["mean"] == 0
        combined = math.hypot(cell["mean_se"], mcse["mean"])
        expect(f"{label}: mean", value["mean"], cell["mean"], 4 * combined)
        # A reduced run's own error is too low when it has met none of a skewed law's large values.
        noise = max(mcse["sd"], cell["sd"] / math.sqrt(2 * rows.used["sd"]))
        # A rate of 0 is estimated as 0 in most samples and far off in a few. Two runs' standard
        # deviations then often differ by more than 25%, so they are judged as the means are.
        tolerance = 0.25 * cell["sd"] if cell["true"] else 4 * math.sqrt(2) * noise
        expect(f"{label}: sd", value["sd"], cell["sd"], tolerance, noise)
        if "coverage" in cell:
            noise = math.sqrt(0.95 * 0.05 / rows.used["coverage"])
            expect(f"{label}: coverage", value["coverage"], 0.94, 0.05 + 1e-12, noise)
    decoded = summary[summary.output == "decoded_share"].set_index("measure").value["mean"]
    expect("decoded share", decoded, THESIS[name]["decoded_share_mean"], 0.005)


def test_few_switches(run_study, expect):
    """Against shares that an independent implementation found in 50 or 60 samples."""

    def without_three_states(study):
        study["estimators"]["select"]["with"]["max_states"] = 2

    results = run_study("mmpp_few_switches", reduced=8, shrink=without_three_states)
    summary = results.summary(measure=["mean", "coverage"])
    right = summary[summary.output == "right"].set_index("measure").loc["mean"]
    quiet, busy = (measures_of(summary, f"intensity[{state}]").loc["coverage"] for state in (1, 2))
    for label, row, share, samples in [
        ("two states chosen", right, 0.8, 50),
        ("intensity[1]: coverage", quiet, 0.95, 60),
        ("intensity[2]: coverage", busy, 0.88, 60),
    ]:
        combined = math.sqrt(share * (1 - share) * (1 / samples + 1 / row.used))
        expect(label, row.value, share, 3 * combined)
