"""What each column of a table means."""

from ruinlab_scheduler import Subject

_MEANINGS = {
    "true value": "what the estimates are compared with (their mean, if each replication has one)",
    "mean": "the mean of the output",
    "sd": "its standard deviation, or empirical standard error",
    "sd:normal": "the standard deviation, with an error that assumes normal estimates",
    "median": "its median",
    "bias": "the mean error",
    "relative_bias": "the mean of the error over the true value",
    "rmse": "the root mean squared error",
    "mse": "the mean squared error",
    "mae": "the mean absolute error",
    "median_ae": "the median absolute error",
    "mise": "the mean of the integrated squared error",
    "coverage": "the share of intervals that hold the true value",
    "coverage:wald": "the share of intervals estimate ± 1.96 se that hold the true value",
    "coverage:debiased": "the share of intervals that hold the mean estimate",
    "width": "the mean length of the intervals",
    "median_width": "the median length of the intervals",
    "model_se": "the root mean square of the reported standard errors",
    "se_ratio": "the model's standard error over the empirical one",
    "rejection": "the share of p-values at or below 0.05",
    "rejection:wald": "the share of estimates at least 1.96 se from 0",
    "used": "the fewest replications behind a measure of the row",
    "failed": "the most that failed or gave NaN",
}
_WITH_LEVEL = {
    "quantile": "the quantile at {}",
    "rejection": "the share of p-values at or below {}",
}


def explanations(subject: Subject, columns: list[str]) -> dict[str, str]:
    found = {}
    for name in columns:
        kind, _, level = name.partition(":")
        found[name] = _MEANINGS.get(name) or _WITH_LEVEL.get(kind, "your function").format(level)
    for name in {"coverage", "coverage:debiased"} & set(columns):
        points = subject.points[subject.points["measure"] == name]
        levels = " or ".join(f"{level:g}" for level in sorted(set(points["nominal"])))
        found[name] += f", nominally {levels}"
        outputs = [subject.outputs[label] for label in points["label"].unique()]
        if subject.nominal is None and any(o.has_limits and not o.level(0) for o in outputs):
            found[name] += " (assumed, where no parameter named level or --nominal gives it)"
    return found
