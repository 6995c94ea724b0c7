"""Stores of awkward shapes: many small entries, one that has grown, and very many scenarios."""

from statistics import median

from .commands import PARTS, import_numpy_seconds, run_command, study_of, usage
from .timing import Figure, duration


def small_entries():
    entries = {f"e{number}": {"use": f"{PARTS}:first_ten"} for number in range(100)}
    with run_command(study_of("mean", 10) | {"estimators": entries}, "--workers", 0) as (run, _):
        seconds, peak = usage(*run)
    return Figure("100 entries of 10 outputs and 10 replications, MB", peak, duration(seconds))


def files_after(*replications):
    study = {
        "seed": 1,
        "replications": 1,
        "simulators": {"normal": {"use": "basics.iid", "with": {"n": 5}}},
        "estimators": {"mean": {"use": "basics.mean"}},
    }
    with run_command(study, "--workers", 0) as (command, store):
        for count in replications:
            usage(*command, "--replications", count)
        return sum(path.is_file() for path in store.rglob("*"))


def grown():
    detail = f"{files_after(10**6)} if made at that size"
    return Figure(
        "A store grown from 10 to 10^6 replications, files", files_after(10, 10**6), detail
    )


def nothing_to_do():
    study = study_of("mean", 1, {"sweep": {"mu": {"from": 1, "to": 10**5, "step": 1}}})
    with run_command(study, "--workers", 0) as (command, _):
        first, _ = usage(*command)
        seconds, peak = usage(*command)
    unit = median(import_numpy_seconds() for _ in range(5))
    detail = f"{duration(seconds)} and {peak:.0f} MB; the first run took {duration(first)}"
    return Figure("A finished study of 10^5 scenarios, over `import numpy`", seconds / unit, detail)


def figures():
    yield small_entries()
    yield grown()
    yield nothing_to_do()
