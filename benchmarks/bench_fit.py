"""Reading a million rows against plain pandas, and what `ruinlab.fit` adds to an estimator."""

import tempfile
from functools import partial
from pathlib import Path
from statistics import median

import numpy as np
import pandas as pd

import ruinlab
from ruinlab._tables.building import Selection, build
from ruinlab._tables.source import Form, Source
from ruinlab._tables.table import Table
from ruinlab_core.loading.components import find_component
from ruinlab_core.loading.signatures import estimator_signature

from .timing import Figure, cpu_seconds, duration, in_turns, ratio

ROWS = 10**6


def figures():
    yield from reading()
    yield from overhead()


def reading():
    rng = np.random.default_rng(1)
    days = np.datetime64("2000-01-01") + np.sort(rng.integers(0, 9000, ROWS))
    claims = pd.DataFrame({"date": days, "amount": rng.lognormal(8, 2, ROWS).round(2)})
    european = {"sep": ";", "decimal": ",", "date_format": "%d/%m/%Y"}
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "claims.csv")
        for form, options in (("plain CSV", {}), ("semicolons, decimal commas", european)):
            claims.to_csv(path, index=False, **options)
            yield _against_pandas(form, path, claims, options)
        kinds = rng.choice(["fire", "motor", "Total", ""], ROWS)
        claims.assign(claim_id=np.arange(ROWS), kind=kinds).to_csv(path, index=False)
        yield _against_pandas("with identifiers and total losses", path, claims, {})
        rows = zip(days.astype(str), claims.amount, strict=True)
        path.write_text("date  amount\n" + "".join(f"{d} {a:14.2f}\n" for d, a in rows))
        yield _against_pandas("aligned with spaces", path, claims, {"sep": r"\s+"})


def _against_pandas(form, path, claims, options):
    """pandas is told the form, and checks nothing."""
    signature = estimator_signature(find_component("estimator", "endpoint.maximum"))

    def ours():
        table = Table.read(path, Source(path.name, Form(), lambda note: None))
        return build(table, Selection(), signature)

    data = ours()
    np.testing.assert_array_equal(data.columns["x"], claims.amount)
    np.testing.assert_array_equal(data.dates, claims.date)
    theirs = partial(pd.read_csv, path, parse_dates=["date"], **options)
    turns = in_turns(partial(cpu_seconds, ours), partial(cpu_seconds, theirs), rounds=3)
    return ratio(f"a million rows, {form}, over pandas.read_csv", *turns)


def overhead():
    x = ruinlab.simulate("endpoint.burr")["x"]
    cases = {
        "endpoint.moments": ({"x": x}, {"p": 80.0}),
        "frontier.moments": (ruinlab.simulate("frontier.power"), {}),
        "absorption.neumann": (ruinlab.simulate("absorption.losses"), {"resolution": 10}),
        "adjustment.ratio": (ruinlab.simulate("adjustment.linear", n=200), {}),
    }
    for name, (columns, parameters) in cases.items():
        direct = partial(find_component("estimator", name).target, **columns, **parameters)
        through = partial(ruinlab.fit, name, **columns, **parameters)
        through()
        wholes, owns = in_turns(partial(cpu_seconds, through), partial(cpu_seconds, direct))
        added = [1e3 * (whole - own) for whole, own in zip(wholes, owns, strict=True)]
        yield Figure.of(f"ruinlab.fit, {name}: ms added", added, f"to {duration(median(owns))}")
