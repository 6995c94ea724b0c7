"""A known table in random forms, with random traps, gives the right numbers or a message."""

import csv
import gzip
import io
from datetime import date, timedelta

import numpy as np
from hypothesis import event, given, settings
from hypothesis import strategies as st

from ruinlab_core import InputError
from tests.app.fit.reading import read, workbook

DATES = ["%Y-%m-%d", "%d/%m/%Y", "%m/%d/%Y", "%d.%m.%y", "%y/%m/%d", "%d-%b-%y", "%Y%m%d", "%y%m%d"]
AMOUNTS = {
    "plain": "{:.2f}".format,
    "thousands": "{:,.2f}".format,
    "euros": lambda x: f"{x:,.2f} €".translate(str.maketrans(",.", ".,")),
    "abbreviated": lambda x: f"{x / 1000:.5f}K",
}
TRAPS = ["title", "ids", "year", "total losses", "subtotals", "total", "label", "note"]
FAULTS = ["placeholder date", "words", "hidden", "old years", "commented", "stale total"]


def known_claims(seed, size, old):
    rng = np.random.default_rng(seed)
    start = date(1960 if old else 2015, 1, 1)
    days = [start + timedelta(int(n)) for n in np.sort(rng.integers(0, 2500, size))]
    return days, rng.lognormal(7, 1.2, size).round(2).tolist()


def written(days, amounts, traps, day_as, amount_as):
    """The rows of cells."""

    def row(number, kind, day, amount):
        cells = {"ids": number, "year": day and day.year}
        shown = f"{amount} euros" if "words" in traps else amount_as(amount)
        return [*(cells[t] for t in cells if t in traps), kind, day and day_as(day), shown]

    label = "Total" if "label" in traps else None
    header = [*(h for t, h in (("ids", "event"), ("year", "uw")) if t in traps), "type", "date"]
    rows, start = [[*header, "amount"]], 0
    for place, (day, amount) in enumerate(zip(days, amounts, strict=True)):
        kind = (
            "Total" if "total losses" in traps and amount > 2000 and day != days[-1] else "Partial"
        )
        wrong = "placeholder date" in traps and place == 2
        rows.append(row(50001 + place, kind, date(1900, 1, 1) if wrong else day, amount))
        if "subtotals" in traps and (place % 4 == 3 or place == len(days) - 1):
            rows.append(row(None, label, None, round(sum(amounts[start : place + 1]), 2)))
            start = place + 1
    if "total" in traps:
        rows.append(row(None, label, None, round(sum(amounts), 2)))
    elif "stale total" in traps:
        rows.append(row(None, "Total", None, round(1.1 * sum(amounts), 2)))
    return [["Claims paid"]] * ("title" in traps) + rows + [["Source: ledger"]] * ("note" in traps)


def saved(rows, form, traps):
    if form == "xlsx":
        return workbook([4] if "hidden" in traps else [], Claims=rows)
    csv.writer(text := io.StringIO(), delimiter="," if form == "gz" else form).writerows(rows)
    lines = text.getvalue().splitlines(keepends=True)
    lines[3] = "#" * ("commented" in traps) + lines[3]
    return gzip.compress("".join(lines).encode()) if form == "gz" else "".join(lines)


@settings(max_examples=200)
@given(
    seed=st.integers(0, 10**6),
    size=st.integers(8, 40),
    form=st.sampled_from([",", ";", "\t", "|", "gz", "xlsx"]),
    day_style=st.sampled_from(DATES),
    amount_style=st.sampled_from(list(AMOUNTS)),
    traps=st.sets(st.sampled_from(TRAPS)),
    faults=st.sets(st.sampled_from(FAULTS), max_size=1),
)
def test_right_numbers_or_a_message(seed, size, form, day_style, amount_style, traps, faults):
    days, amounts = known_claims(seed, size, "old years" in faults)
    rows = written(
        days, amounts, traps | faults, lambda d: f"{d:{day_style}}", AMOUNTS[amount_style]
    )
    # Only an order that the file may leave open excuses a message about a file without a fault.
    plain = not faults and day_style in ("%Y-%m-%d", "%Y%m%d")
    try:
        result = read(saved(rows, form, faults), takes=("time", "x"))
    except InputError:
        event("refused")
        assert not plain
        return
    event("warned" if result.warnings else "read")
    assert not (plain and result.warnings)
    if not result.warnings:
        assert (result.x, result.dates) == (amounts, [*map(str, days)]), result.notes
