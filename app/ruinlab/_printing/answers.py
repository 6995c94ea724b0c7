"""The answers of `solve` as text."""

import math

import pandas as pd

from .._formats import as_csv, as_json, as_words, rounded, shared_settings
from . import WRITERS
from .grid import Cell, Grid
from .pivot import records


def printed_answers(table: pd.DataFrame, form: str) -> str:
    if form not in WRITERS:
        return as_csv(table) if form == "csv" else as_json(table.to_dict("records"))
    name = table.attrs["unknown"]
    keys = table.loc[:, :"measure"]
    title, shared = shared_settings(keys.assign(value=0))
    names = [str(each) for each in keys if each not in shared]
    limits, counts = [name, f"{name}_lower", f"{name}_upper"], ["used", "failed", "status"]
    rows: list[list[Cell | str]] = [
        [
            *(line[each] for each in names),
            *_rounded(*(line[each] for each in limits)),
            *(str(line[each]) for each in counts),
        ]
        for line in records(as_words(table, names))
    ]
    remark = (
        f"The {name} at which {table['measure'].iloc[0]} equals {table.attrs['equals']:g}, "
        "with 95% Monte Carlo limits."
    )
    header = [[each] for each in (*names, *limits, *counts)]
    return WRITERS[form](Grid(title, header, len(names), [("", rows)], [remark]))


def _rounded(value: float, lower: float, upper: float) -> list[str]:
    """To the second digit of the distance to a limit."""
    if math.isnan(value):
        return ["-"] * 3
    return [rounded(each, (upper - lower) / 2)[0] for each in (value, lower, upper)]
