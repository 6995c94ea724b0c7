"""Summaries of the thesis's Table 2.1 at 5,000 replications, against reading their arrays."""

import tempfile
from functools import partial
from pathlib import Path

import numpy as np
import zarr

import ruinlab

from .timing import cpu_seconds, in_turns, ratio

STUDY = Path(__file__).parents[1] / "configs" / "endpoint_table_2_1.yaml"
REPLICATIONS = 5000


def read(store):
    """What a summary has to read, as plain Zarr gives it."""
    root = zarr.open_group(store, mode="r", use_consolidated=False)
    return {
        (label, name): root[f"{label}/{name}"][...]
        for label in ("maximum", "ev_moment", "moments")
        for name in ("endpoint", "true_endpoint", "status")
    }


def check(results, arrays):
    errors = arrays["moments", "endpoint"] - arrays["moments", "true_endpoint"][:, None, None]
    ours = results.summary(best="mae", where="estimator == 'moments'")["value"]
    np.testing.assert_allclose(ours, np.abs(errors).mean(axis=1).min(axis=1), rtol=1e-10)


def against_reading(work, summary, store):
    turns = in_turns(partial(cpu_seconds, summary), partial(cpu_seconds, partial(read, store)))
    return ratio(f"{work}, over reading", *turns)


def comparisons(store):
    results = ruinlab.load(store)
    check(results, read(store))
    table = partial(results.summary, best="mae", columns="estimator", format="latex")
    yield against_reading("Table 2.1 as LaTeX", table, store)
    yield against_reading("Table 2.1, five measures at all 749 settings", results.summary, store)


def figures():
    with tempfile.TemporaryDirectory() as folder:
        store = Path(folder) / "table.zarr"
        ruinlab.run(STUDY, store, replications=REPLICATIONS)
        yield from comparisons(store)
