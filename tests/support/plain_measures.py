"""The measures in plain NumPy, on a store as plain xarray reads it."""

import numpy as np
import xarray as xr
from scipy.special import ndtri

Z = ndtri(0.975)
TAKEN = {
    "mean": lambda d: d["value"],
    "sd": lambda d: d["value"],
    "sd:normal": lambda d: d["value"],
    "median": lambda d: d["value"],
    "quantile:0.1": lambda d: d["value"],
    "bias": lambda d: d["value"] - d["truth"],
    "rmse": lambda d: (d["value"] - d["truth"]) ** 2,
    "mse": lambda d: (d["value"] - d["truth"]) ** 2,
    "relative_bias": lambda d: d["value"] / d["truth"] - 1,
    "model_se": lambda d: d["se"] ** 2,
    "coverage:wald": lambda d: (abs(d["value"] - d["truth"]) <= Z * d["se"]) + 0 * d["se"],
    "rejection:wald": lambda d: (abs(d["value"]) >= Z * d["se"]) + 0 * d["se"],
    "coverage:debiased": lambda d: TAKEN["coverage"](d | {"truth": np.nanmean(d["value"])}),
    "mae": lambda d: abs(d["value"] - d["truth"]),
    "median_ae": lambda d: abs(d["value"] - d["truth"]),
    "coverage": lambda d: (d["lower"] <= d["truth"]) * (d["truth"] <= d["upper"]) + 0 * d["lower"],
    "width": lambda d: d["upper"] - d["lower"],
    "median_width": lambda d: d["upper"] - d["lower"],
    "se_ratio": lambda d: d["value"],
    "rejection": lambda d: (d["pvalue"] <= 0.05) + 0 * d["pvalue"],
    "rejection:0.2": lambda d: (d["pvalue"] <= 0.2) + 0 * d["pvalue"],
}
QUANTILES = {"median": 0.5, "quantile:0.1": 0.1, "median_ae": 0.5, "median_width": 0.5}


class Store:
    def __init__(self, path):
        self._path, self._groups, self._draws = path, {}, {}

    def group(self, name):
        if name not in self._groups:
            opened = xr.open_zarr(self._path, group=name, consolidated=False, chunks=None)
            self._groups[name] = opened.load()
        return self._groups[name]

    def draws(self, row, label=None, **swept):
        """What a row of a summary is about, along (replication, own dimensions)."""
        label, name = label or row["estimator"], row["output"]
        at = {dim: swept.get(dim, row.get(dim)) for dim in self.group(label)["status"].dims[2:]}
        key = label, name, row["scenario"], *at.values()
        if key not in self._draws:
            self._draws[key] = self._selected(label, name, row["scenario"], at)
        return self._draws[key]

    def _selected(self, label, name, scenario, at):
        count = int(self.group("scenarios")["replications"].sel(scenario=scenario))
        part = self.group(label).sel(scenario=scenario, **at).isel(replication=slice(count))
        names = {end: f"{name}_{end}" for end in ("lower", "upper", "se", "pvalue")}
        names |= {"value": name, "truth": f"true_{name}", "status": "status"}
        return {key: part[stored].values for key, stored in names.items() if stored in part}


def estimate(measure, taken, se=None):
    """The value, and each replication's influence on it."""
    if measure in ("rmse", "model_se"):
        return np.sqrt(taken.mean()), taken / (2 * np.sqrt(taken.mean()))
    if measure in ("sd", "sd:normal", "se_ratio"):
        sd, relative = taken.std(ddof=1), (taken - taken.mean()) ** 2 / taken.var() / 2
        if measure != "se_ratio":
            return sd, sd * relative
        ratio = np.sqrt(np.mean(se**2)) / sd
        return ratio, ratio * (se**2 / np.mean(se**2) / 2 - relative)
    return taken.mean(), taken


def expected(measure, mine, theirs=None, reduce=lambda taken: taken):
    """The value, its error, and the counts used and failed. A paired quantile has no error here."""
    sides = [mine] if theirs is None else [mine, theirs]
    taken = [reduce(TAKEN[measure](side)) for side in sides]
    usable = ~np.isnan(taken).any(axis=0)
    used = usable.sum()
    counts = used, np.all([side["status"] != 0 for side in sides], axis=0).sum() - used
    taken, signs = [each[usable] for each in taken], np.array([1, -1][: len(sides)])
    if measure in QUANTILES:
        level = QUANTILES[measure]
        reach = np.sqrt(level * (1 - level) / used)
        mcse = np.ptp(np.quantile(taken[0], [level - reach, level + reach])) / 2
        return signs @ np.quantile(taken, level, axis=1), None if theirs else mcse, *counts
    errors = [side["se"][usable] if "se" in side else None for side in sides]
    values, influences = zip(*map(estimate, [measure] * 2, taken, errors), strict=False)
    divided_by_n = measure.startswith(("sd", "se_ratio", "coverage", "rejection"))
    mcse = np.std(signs @ influences, ddof=0 if divided_by_n else 1) / np.sqrt(used)
    if measure == "sd:normal" and not theirs:
        mcse = values[0] / np.sqrt(2 * (used - 1))
    return signs @ values, mcse, *counts


def assert_row(row, value, mcse, used, failed):
    assert (row["used"], row["failed"]) == (used, failed), row
    np.testing.assert_allclose(row["value"], value, rtol=1e-9, atol=1e-13)
    if mcse is not None:
        np.testing.assert_allclose(row["mcse"], mcse, rtol=1e-7, atol=1e-8)
