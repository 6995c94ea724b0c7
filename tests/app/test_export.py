"""`export`: every call's results, as other programs read them."""

import subprocess
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import ruinlab
from tests.scheduler.results.conftest import curves, grown  # noqa: F401
from tests.support import models
from tests.support.programs import program


@pytest.mark.parametrize("name", ["all.parquet", "all.csv"])
def test_each_row_is_the_stores(grown, folder, name):  # noqa: F811
    results, store = grown
    assert results.export(name) == (3 * 50 + 23) * (6 + 3 + 1 + 2)
    table = (
        pd.read_csv(name, dtype={"scenario": str})
        if name.endswith("csv")
        else pd.read_parquet(name)
    )
    assert list(table.columns[:10]) == [
        *("scenario", "simulator", "n", "scale", "estimator", "weight", "width", "p"),
        *("replication", "status"),
    ]
    for _, rows in table.groupby(["scenario", "estimator", "weight", "width", "p"], dropna=False):
        rows, first = rows.sort_values("replication"), rows.iloc[0].to_dict()
        output = "percentile" if first["estimator"] == "percentile" else "centre"
        draws = store.draws(first | {"output": output})
        np.testing.assert_allclose(rows[output], draws["value"], rtol=1e-14)
        np.testing.assert_allclose(rows[f"true_{output}"], draws["truth"], rtol=1e-14)
        assert rows["status"].tolist() == [["", "done", "raised"][each] for each in draws["status"]]


def test_elements_outputs_and_conditions(curves, folder):  # noqa: F811
    where = "estimator == 'tail' and stretch == 1 and scale == 2 and replication < 7"
    assert curves[0].export("some.parquet", "tail", where=where) == 7
    table = pd.read_parquet("some.parquet")
    data = curves[0]["tail"].sel(stretch=1, grid=0.5).isel(scenario=1, replication=slice(7))
    assert table["tail_upper[0.5]"].tolist() == data["tail_upper"].values.tolist()
    assert table["true_tail[4]"].tolist() == pytest.approx([np.exp(-2)] * 7)
    assert not any("height" in name for name in table)


def worded(x, *, word: str = ""):
    return {"=sum": np.inf if x[0] == x.max() else -x[0], "scale": x[1]}


@pytest.fixture
def awkward(folder):
    estimators = {"@label": {"use": worded, "sweep": {"word": ["-1+A1", 'a,"b"']}}}
    return ruinlab.run(models.study(estimators, 10), "s.zarr")


def test_text_stays_text(awkward, cli):
    assert cli("export", "s.zarr", "--out", "s.csv").stdout == "s.csv: 40 rows\n"
    table = pd.read_csv("s.csv")
    assert {"'=sum", "scale", "simulator.scale"} <= set(table)
    assert {*table["estimator"], *table["word"]} == {"'@label", "'-1+A1", 'a,"b"'}
    awkward.export("s.parquet")
    assert set(pd.read_parquet("s.parquet")["word"]) == {"-1+A1", 'a,"b"'}


def test_r_reads_the_numbers(awkward):
    awkward.export("s.csv")
    script = (
        "d <- read.csv('s.csv', check.names=FALSE); cat(sum(d[[\"'=sum\"]] == Inf), sum(d$scale))"
    )
    words = subprocess.check_output([program("Rscript"), "-e", script], text=True).split()
    data = awkward["@label"]
    wanted = [np.isinf(data["=sum"]).sum().item(), data["scale"].sum().item()]
    assert list(map(float, words)) == pytest.approx(wanted, rel=1e-6)


def test_calls_that_are_not_made_have_no_row(partial, folder, capsys):
    assert partial.export("part.csv") == 42
    assert "Partial: 18 calls" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--out", "s.xlsx"], "must end in .parquet or .csv"),
        (["--out", "no/s.csv"], "in a folder that exists"),
        (["--out", "s.csv", "--output", "scael"], "Did you mean 'scale'"),
        (["--out", "s.csv", "--where", "n == 0"], "no result meets"),
        (["--out", "s.csv", "--where", "replication + 1"], "is no condition"),
    ],
)
def test_a_refusal_leaves_an_earlier_file(awkward, cli, folder, options, message):
    Path("s.csv").write_text("earlier")
    assert message in cli("export", "s.zarr", *options, status=2).stderr
    assert sorted(path.name for path in folder.iterdir()) == ["s.csv", "s.zarr"]
    assert Path("s.csv").read_text() == "earlier"
