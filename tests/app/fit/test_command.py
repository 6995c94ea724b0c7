"""What the command prints, and how it ends."""

import io
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest

import ruinlab


def test_json_is_strict(fit, own, claims):
    outputs = fit(own("odd"), claims).outputs
    assert (outputs["none"], outputs["high"]) == (None, "Infinity")


def test_csv_has_every_value_and_no_formula(fit, own, claims):
    text = fit(own("scaled"), claims, "--set grid=[500,1e6] --format csv").stdout
    rows = pd.read_csv(io.StringIO(text), converters={"value": float}).set_index("output")
    source = pd.read_csv(claims)
    assert rows.columns.tolist() == ["grid", "observation", "value"]
    assert rows.loc["cdf", ["grid", "value"]].values.tolist() == [[500, 3 / 22], [1e6, 1]]
    assert rows.loc["residual", "observation"].tolist() == source.date.tolist()
    assert rows.loc["residual", "value"].tolist() == (source.amount - source.amount.mean()).tolist()
    assert "\n'=cmd,1\n" in fit(own("odd"), claims, "--format csv").stdout


def test_the_table_sets_intervals_beside_estimates_and_shows_tuning(fit, shipped):
    command = "adjustment.ratio", shipped / "claims.csv"
    options = '--per month --column "x=amount - 120000"'
    outputs = fit(*command, options).outputs
    lines = [
        line.split() for line in fit(*command, f"{options} --format table").stdout.splitlines()
    ]
    assert lines[0] == ["output", "estimate", "lower", "upper", "se"]
    capitals = [
        f"{round(float(outputs['capital' + e]), -4):,.0f}" for e in ("", "_lower", "_upper")
    ]
    assert ["capital", *capitals] in lines
    assert ["block", f"{outputs['block_used']:g}"] in lines


def test_the_table_shortens_curves_and_lists_spells(fit, shipped):
    path = shipped / "claims.csv"
    curve = fit("threshold.claims_survival", path, "--set loading=0.2 --format table").stdout
    assert "(11 of 100 rows; --format csv gives all)" in curve
    regimes = fit("mmpp.em", path, "--set resolution=1 --format table").stdout
    spells = [
        line.split() for line in regimes.split("decoded_state\n")[1].split("\n\n")[0].splitlines()
    ]
    assert [state for *_, state in spells] == ["1", "2", "1", "2", "1"]
    assert sum(int(rows) for _, _, rows, _ in spells) == len(pd.read_csv(path))


def test_prints_and_warnings_go_to_standard_error(fit, own, claims):
    result = fit(own("largest"), claims, "--set k=22")
    assert result.outputs["kth"] == 95.5
    assert result.stderr.startswith("sorting\n")
    assert result.stderr.endswith("warning: That is the smallest.\n")


@pytest.mark.parametrize("options", ["", "--sweep k=[1,2]", "--bootstrap 9"])
def test_an_exception_ends_with_its_traceback(fit, own, claims, options):
    result = fit(own("broken"), claims, options, status=1)
    assert 'own_methods.py", line' in result.stderr
    assert "FileNotFoundError" in result.stderr
    assert "_fitting" not in result.stderr


def test_seed_and_a_parameter_of_that_name(fit, own, claims):
    first, second = (fit(own("noisy"), claims, f"--seed {s} --set seed=7").outputs for s in (1, 2))
    assert first["given"] == second["given"] == 7
    assert first["noise"] != second["noise"]


def test_paths_in_columns(fit, tmp_path):
    paths = ruinlab.simulate("absorption.paths", n=5)
    pd.DataFrame(paths["capital"].T, pd.Index(paths["time"], name="time")).add_prefix("h").to_csv(
        tmp_path / "p"
    )
    options = "--column capital=2: --transpose capital --set grid=[1.5,2]"
    expected = ruinlab.fit("absorption.crossing_count", **paths, grid=[1.5, 2]).crossings
    found = fit("absorption.crossing_count", tmp_path / "p", options).outputs["crossings"]
    assert np.array_equal(found, expected)
    assert max(found) > 0


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("--set k", "NAME=VALUE"),
        ("--set kk=1", "Did you mean 'k'"),
        ("--set x=amount", "Give it with --column"),
        ("--set k=1.5", "k is 1.5, but must be a whole number"),
        ("--set k=[1", "cannot read"),
        ("--set k=99", "only 22 values"),
        ("--set k=1 --sweep k=[2]", "given twice"),
        ("--sweep k=[]", "empty list"),
        ("--sweep k={a:1}", "a list, or a range"),
        ("--sweep k=[98,99]", "only 22 values"),
        ("--block 3", "Add --bootstrap"),
        ("--bootstrap 9 --block 12", "needs 24 rows"),
        ("--bootstrap 9 --transpose x", "Give one of them"),
        ("--transpose y", "names no column"),
        ("--decimal dot", "point or comma"),
        ("--report a.csv", "must end in"),
        ("--plot a.docx", "must end in"),
        ("--plot no/folder/a.png", "no folder"),
    ],
)
def test_refusals(fit, own, claims, options, message):
    result = fit(own("largest"), claims, options, status=2)
    assert message in result.stderr
    assert result.stdout == ""


def test_a_misspelt_file(fit, claims):
    message = fit("endpoint.maximum", claims.with_name("claen.csv"), status=2).stderr
    assert "Did you mean 'clean.csv'" in message


def test_a_table_can_come_through_a_pipe():
    command = [sys.executable, "-m", "ruinlab", "fit", "endpoint.maximum", "/dev/stdin"]
    done = subprocess.run(command, input="1\n9\n2\n", text=True, capture_output=True, check=True)
    assert done.stdout.split()[2:4] == ["endpoint", "9"]
