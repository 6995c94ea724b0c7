"""`import` and `from_frame`: results from elsewhere."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import ruinlab
from ruinlab_core import InputError
from tests.support import models

ROLES = {"estimate": "b", "se": "se", "estimator": "method", "replication": "rep", "by": "dgm"}
FLAGS = [word for role, name in ROLES.items() for word in (f"--{role}", name)]


def results_table():
    index = pd.MultiIndex.from_product([["x", "y"], ["A", "B"], range(10, 40)])
    table = index.to_frame(index=False, name=["dgm", "method", "rep"])
    rng = np.random.default_rng(0)
    table["theta"] = np.tile(rng.normal(5, 3, 30), 4)
    return table.assign(b=table["theta"] + rng.normal(0.5, 1, 120), se=rng.uniform(0.5, 1, 120))


@settings(max_examples=5)
@given(order=st.permutations(range(120)))
def test_methods_are_paired_by_replication_in_any_order(tmp_path_factory, order):
    table = results_table()
    store = tmp_path_factory.mktemp("paired") / "s.zarr"
    results = ruinlab.from_frame(table.iloc[order], store, **ROLES, truth=5)
    found = results.summary("mean", versus="A").set_index("dgm").sort_index()
    wide = table.pivot(index=["dgm", "rep"], columns="method", values="b")
    gaps = (wide["B"] - wide["A"]).groupby("dgm")
    np.testing.assert_allclose(found[["value", "mcse"]].T, [gaps.mean(), gaps.sem()])


def test_a_truth_for_each_replication(folder):
    table = results_table()
    results = ruinlab.from_frame(table, "s.zarr", **ROLES, truth="theta")
    error = table["b"] - table["theta"]
    by = [table["dgm"], table["method"]]
    wanted = {
        "bias": error,
        "relative_bias": error / table["theta"],
        "coverage:wald": abs(error) <= 1.959964 * table["se"],
        "coverage:debiased": abs(error - error.groupby(by).transform("mean")) <= 1.96 * table["se"],
    }
    for measure, values in wanted.items():
        np.testing.assert_allclose(results.summary(measure)["value"], values.groupby(by).mean())
    assert set(results.summary()["output"]) == {"b"}
    assert set(results["A"].data_vars) == {"b", "b_se", "true_b", "status", "note"}
    np.testing.assert_array_equal(results["A"]["true_b"][0], table["theta"][:30])
    results.export("s.parquet")
    assert sorted(pd.read_parquet("s.parquet")["true_b"]) == sorted(table["theta"])
    assert "b-zip" in results.figures()


def test_rows_that_one_method_lacks_have_failed(folder, capsys):
    table = results_table().drop(index=[31, 32]).query("not (dgm == 'y' and method == 'A')")
    found = ruinlab.from_frame(table, "s.zarr", **ROLES).summary("mean")
    assert found[["dgm", "estimator", "used", "failed"]].to_numpy().tolist() == [
        ["x", "A", 30, 0], ["x", "B", 28, 2], ["y", "B", 30, 0]
    ]  # fmt: skip
    assert not found.attrs["partial"]
    assert "2 rows are lacking" in capsys.readouterr().err


def test_an_export_comes_back_as_it_was(cli):
    estimators = {"centre": {"use": models.centre}, "fragile": {"use": models.fragile}}
    original = ruinlab.run(models.study(estimators), "s.zarr")
    original.export("s.csv")
    parts = [word for p in ("se", "lower", "upper", "pvalue") for word in (f"--{p}", f"centre_{p}")]
    keys = "--estimator estimator --replication replication --by n,scale --truth true_centre"
    cli("import", "s.csv", "--out", "t.zarr", "--estimate", "centre", *parts, *keys.split())
    ours, theirs = (each.summary().iloc[:, 2:] for each in (ruinlab.load("t.zarr"), original))
    pd.testing.assert_frame_equal(ours, theirs, rtol=1e-12)
    assert "replay" not in cli("status", "t.zarr").stdout


def test_a_file_is_read_as_fit_reads_it(cli):
    rows = ["1;None;1.1;0,5;0,1", "2;None;1.1;NA;NA", "1;None;1.10;1,5;0,1", "2;None;1.10;2,5;0,2"]
    Path("r.csv").write_text(
        "\n".join(["Résultats", "", "rep;method;dgm;value;SE", *rows]), "cp1252"
    )
    flags = [word.replace("se", "SE") if word == "se" else word for word in FLAGS[2:]]
    said = cli("import", "r.csv", "--out", "s.zarr", "--estimate", "value", *flags, "--truth", "-1")
    assert "'value' is called value_" in said.stderr
    found = ruinlab.load("s.zarr").summary("bias")[["dgm", "estimator", "value", "failed"]]
    assert found.to_numpy().tolist() == [["1.1", "None", 1.5, 1], ["1.10", "None", 3, 0]]


def test_infinite_limits_as_r_writes_them(cli):
    rows = ['"","b","lo","hi"', '"1",0.5,-Inf,Inf', '"2",2.5,1.5,Inf', '"3",1.5,0.5,Inf']
    Path("r.csv").write_text("\n".join(rows))
    options = "--estimate b --lower lo --upper hi --truth 1"
    cli("import", "r.csv", "--out", "s.zarr", *options.split())
    assert ruinlab.load("s.zarr").summary("coverage,width")["value"].tolist() == pytest.approx(
        [2 / 3, np.inf]
    )


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ("2,A,x,0.7,0.1", "lines 3 and 6 each have dgm = x, method = A, rep = 2"),
        ("5,A,x,failed,0.1", "holds 'failed' in line 6"),
        ("5,A,x,0.7,-0.1", "'se' is negative in line 6"),
        ("5,,x,0.7,0.1", "'method' has no value in line 6"),
        ("NA,A,x,0.7,0.1", "'rep' has no value in line 6"),
        ("5,a,x,0.7,0.1", "line 6: 'a' differs from another label only in case"),
        ("5,../up,x,0.7,0.1", "line 6: the label '../up' cannot name a folder"),
    ],
)
def test_refusals_name_the_line(cli, row, message):
    rows = [f"{rep},A,x,0.{rep}3,0.1" for rep in (1, 2, 3, 4)]
    Path("r.csv").write_text("\n".join(["rep,method,dgm,b,se", *rows, row, ""]))
    assert message in cli("import", "r.csv", "--out", "s.zarr", *FLAGS, status=2).stderr
    assert not Path("s.zarr").exists()


@pytest.mark.parametrize(
    ("roles", "message"),
    [
        ({"by": ()}, "rows 0 and 60 each have method = A, rep = 10"),
        ({"se": "SE"}, "no column 'SE'"),
        ({"se": "method"}, "'method' holds no number"),
        ({"lower": "b"}, "Give both"),
        ({"lower": "b", "upper": "se"}, "'b' is above 'se'"),
        ({"pvalue": "b"}, "not between 0 and 1"),
        ({"replication": None}, "different numbers of rows"),
        ({"by": "method"}, "name a column twice"),
    ],
)
def test_refused_frames(folder, roles, message):
    with pytest.raises(InputError, match=message):
        ruinlab.from_frame(results_table()[:-1], "s.zarr", **ROLES | roles)


def test_forgotten_columns_are_named_and_a_store_is_never_replaced(folder, capsys):
    ruinlab.from_frame(results_table(), "s.zarr", estimate="b")
    assert "different values of 'dgm' and 'method' are pooled" in capsys.readouterr().err
    with pytest.raises(InputError, match="is a store already"):
        ruinlab.from_frame(results_table(), "s.zarr", estimate="se")
