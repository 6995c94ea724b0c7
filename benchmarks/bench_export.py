"""Large stores: exporting 10^7 results, and the median of 10^8."""

import multiprocessing
import tempfile
from functools import partial
from pathlib import Path

import numpy as np

import ruinlab
from ruinlab_scheduler import Imported

from .commands import RUINLAB, usage
from .timing import Figure, cpu_seconds, duration, in_turns, ratio


def write_store(store, scenarios, replications, names):
    rng = np.random.default_rng(0)
    rows = {row: {name: rng.random(replications) for name in names} for row in range(scenarios)}
    Imported("", "", "b", [{"n": row} for row in rows], {"method": rows}).write(store)


def made(store, *sizes):
    """In another process, since a command's peak memory includes its parent's."""
    process = multiprocessing.get_context("spawn").Process(target=write_store, args=(store, *sizes))
    process.start()
    process.join()
    assert process.exitcode == 0
    return store


def by_hand(store, out):
    """Reads with Zarr and writes the same columns with pyarrow, all in memory."""
    import pyarrow as pa
    import zarr
    from pyarrow import csv, parquet

    root = zarr.open_group(store, mode="r", use_consolidated=False)
    values = {name: root[f"method/{name}"][...] for name in ("status", "b", "b_se")}
    scenarios, replications = values["b"].shape
    row = np.repeat(np.arange(scenarios, dtype=np.int32), replications)
    text, first = pa.DictionaryArray.from_arrays, np.zeros_like(row)
    keys = {
        "scenario": text(row, root["scenarios/scenario"][...].tolist()),
        "simulator": text(first, ["imported"]),
        "n": root["scenarios/n"][...][row],
        "estimator": text(first, ["method"]),
        "replication": np.tile(np.arange(replications), scenarios),
        "status": text(values.pop("status").ravel(), ["not_run", "done"]),
    }
    table = pa.table(keys | {name: each.ravel() for name, each in values.items()})
    if out.suffix == ".csv":
        csv.write_csv(table, out)
    else:
        parquet.write_table(table, out, use_dictionary=list(keys))


def figures():
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        long = made(folder / "long.zarr", 1, 10**8, ["b"])
        seconds, peak = usage(RUINLAB, "summary", long, "--measure", "median")
        yield Figure("The median of 10^8 values, MB", peak, duration(seconds))

        store = made(folder / "wide.zarr", 20, 500_000, ["b", "b_se"])
        outs = folder / "calls.parquet", folder / "calls.csv"
        for out in outs:
            _, peak = usage(RUINLAB, "export", store, "--out", out)
            yield Figure(f"Export of 10^7 results to {out.suffix}, MB", peak)
        for out in outs:
            works = partial(ruinlab.load(store).export, out), partial(by_hand, store, out)
            turns = in_turns(*(partial(cpu_seconds, work) for work in works), rounds=3)
            yield ratio(f"Export to {out.suffix}, over reading and writing with pyarrow", *turns)
