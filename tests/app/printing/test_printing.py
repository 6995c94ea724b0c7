"""Rows and columns, rounding, and the five formats."""

import csv
import io
import json
import re
from decimal import Decimal

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import ruinlab
from ruinlab._formats import as_csv, rounded, value_text
from ruinlab._printing.latex import _number
from ruinlab_core import InputError
from tests.support import models

FORMATS = ["table", "csv", "json", "markdown", "latex"]


@pytest.fixture(scope="module")
def store(tmp_path_factory):
    estimators = {
        "centre": {"use": models.centre, "sweep": {"weight": [0.5, 1]}},
        "fragile": {"use": models.fragile},
    }
    cases = [{"n": 5, "scale": "5/6"}, {"n": 8, "scale": 2}]
    simulators = {
        "skewed": {"use": models.Skewed, "cases": cases},
        "unknown": {"use": models.Unknown, "sweep": {"shift": [0, 1]}},
    }
    path = tmp_path_factory.mktemp("printing") / "study.zarr"
    ruinlab.run(models.study(estimators, **simulators), path)
    return path


@pytest.fixture(scope="module")
def results(store):
    return ruinlab.load(store)


def test_every_result_lands_in_its_cell(results):
    tidy = results.summary("bias,mae", best="mae")
    table = results.summary("bias,mae", best="mae", rows="estimator,measure", columns="n")
    assert table["value"].shape == (4, 2)
    for row in tidy.to_dict("records"):
        for name in ("value", "mcse", "used", "failed"):
            assert table[name].loc[(row["estimator"], row["measure"]), row["n"]] == row[name]


@pytest.mark.parametrize(
    ("options", "rows", "columns"),
    [
        ({"best": "mae", "columns": "estimator"}, ["n", "scale"], ["estimator"]),
        ({"best": "mae", "rows": "n"}, ["n"], ["estimator"]),
        ({"measure": "mae", "rows": "scale"}, ["scale"], ["estimator", "weight"]),
        (
            {"measure": "sd", "rows": "n,shift"},
            ["simulator", "n", "shift"],
            ["estimator", "weight"],
        ),
        ({"best": "mae", "rows": "n,estimator"}, ["n", "estimator"], []),
    ],
)
def test_the_other_side_is_what_still_varies(results, options, rows, columns):
    table = results.summary(**options)
    assert (table.index.names, table.columns.names[1:]) == (rows, columns)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"rows": "n", "columns": "estimator"}, "hold 2 results, which differ in: weight. Add"),
        ({"rows": "estimater"}, "Did you mean 'estimator'"),
        ({"rows": "value"}, "has no 'value' to lay out"),
        ({"rows": "n", "columns": "n"}, "name 'n' twice"),
    ],
)
def test_layouts_that_are_refused(results, options, message):
    with pytest.raises(InputError, match=message):
        results.summary("mae", **options)


def test_simulators_with_their_own_parameters_make_sections(results):
    options = {"measure": "mean", "where": "weight != 0.5", "columns": "estimator"}
    lines = results.summary(**options, format="markdown").splitlines()
    cells = [line.strip("| ").split(" | ") for line in lines if line.startswith("|")]
    assert [row[0] for row in cells[2:]] == [
        *("**skewed**", "n = 5, scale = 5/6", "n = 8, scale = 2"),
        *("**unknown**", "n = 6, shift = 0", "n = 6, shift = 1"),
    ]
    table = results.summary(**options).xs("fragile", axis="columns", level="estimator").iloc[0]
    value, mcse = rounded(table["value"], table["mcse"], tight=True)
    assert cells[3][2] == rf"{value} ({mcse}) \[{table['failed']:.0f} failed\]"


@pytest.mark.parametrize("form", FORMATS)
@pytest.mark.parametrize("layout", [{}, {"columns": "estimator,measure"}], ids=["tidy", "laid out"])
def test_the_command_prints_what_python_returns(cli, store, results, form, layout):
    options = {"measure": "bias,sd", "best": "mae", "where": "n < 9", "format": form, **layout}
    printed = cli("summary", store, *(f"--{name}={value}" for name, value in options.items()))
    assert printed.stdout == results.summary(**options) + "\n"
    assert "artial" not in printed.output
    assert "not_run" not in printed.output


def test_csv_and_json_carry_full_precision(results):
    table = results.summary()
    rows = list(csv.DictReader(io.StringIO(results.summary(format="csv"))))
    records = json.loads(results.summary(format="json"), parse_constant=pytest.fail)
    for name, kind in {"value": float, "mcse": float, "used": int, "failed": int}.items():
        assert [kind(row[name]) for row in rows] == table[name].tolist()
        assert [record[name] for record in records] == table[name].tolist()
        assert type(records[0][name]) is kind
    assert (rows[0]["shift"], records[0]["shift"]) == ("", None)


def test_laid_out_records(results):
    tidy = results.summary(best="mae").iloc[1]
    first = json.loads(results.summary(best="mae", columns="estimator", format="json"))[0]
    found = [first[f"fragile{end}"] for end in ("", " mcse", " used", " failed")]
    assert found == tidy[["value", "mcse", "used", "failed"]].tolist()


@pytest.mark.parametrize("form", FORMATS)
def test_no_match_is_no_error(results, form):
    text = results.summary(where="n == 1", columns="estimator", format=form)
    wanted = {"json": r"\[\]", "csv": "scenario,.*,failed"}.get(form, "No row matches.")
    assert re.fullmatch(wanted, text)


def test_differences_say_so(results):
    assert "Paired differences from fragile." in results.summary(versus="fragile", format="table")


@pytest.mark.parametrize("form", FORMATS)
@pytest.mark.parametrize("columns", [None, "estimator"])
def test_a_partial_store_is_marked(partial, form, columns):
    text = partial.summary("mean", columns=columns, format=form)
    assert ("not_run" if form in ("csv", "json") else "Partial: the run") in text


def test_a_partial_store_is_summarised(partial):
    table, dataset = partial.summary("mean", where="estimator == 'centre'"), partial["centre"]
    assert table.attrs["partial"]
    assert (table["used"] + table["not_run"]).tolist() == [30, 30]
    assert table["used"].tolist() == [30, 12]
    means = dataset["centre"].mean("replication").sel(scenario=table["scenario"].tolist())
    np.testing.assert_allclose(table["value"], means)


@pytest.mark.parametrize(
    ("value", "mcse", "loose", "tight"),
    [
        (0.0019342, 6.22e-5, "0.001934 0.000062", "0.00193 0.00006"),
        (0.0056334, 1.18e-4, "0.00563 0.00012", "0.00563 0.00012"),
        (-0.0004, 0.0996, "0.00 0.10", "0.00 0.10"),
        (4567.8, 72, "4568 72", "4570 70"),
        (1.23456e-12, 3.1e-15, "1.2346e-12 3.1e-15", "1.235e-12 3e-15"),
        (1, 0, "1 0", "1 0"),
        (np.inf, np.nan, "inf ", "inf "),
    ],
)
def test_rounding(value, mcse, loose, tight):
    assert " ".join(rounded(value, mcse)) == loose
    assert " ".join(rounded(value, mcse, tight=True)) == tight


@given(st.floats(-1e6, 1e6), st.floats(1e-3, 1e3), st.integers(-40, 40), st.booleans())
def test_rounding_moves_a_value_by_less_than_its_error(value, mcse, power, powers):
    value, mcse = value * 10.0**power, mcse * 10.0**power
    number = r"\$(-?[\d.]+)\\,\(([\d.]+)\)(?: \\cdot 10\^\{(-?\d+)\})?\$"
    *digits, exponent = re.fullmatch(number, _number(value, mcse, powers)).groups()
    in_latex = [Decimal(text).scaleb(int(exponent or 0)) for text in digits]
    for shown, error in (rounded(value, mcse), rounded(value, mcse, tight=True), in_latex):
        assert abs(float(shown) - value) <= 0.26 * mcse
        assert float(error) == pytest.approx(mcse, rel=0.26, abs=0)


def test_fractions_stand_only_for_endless_decimals():
    values = (5 / 6, 1.2, -1 / 3, 0.8333, 2**0.5, 7.0)
    assert list(map(value_text, values)) == ["5/6", "1.2", "-1/3", "0.8333", "1.41421", "7"]


@given(st.text("=+-@;,\"'\t\r\n a1", max_size=8))
def test_no_text_becomes_a_formula(text):
    written = as_csv(pd.DataFrame({text: [text], "value": [-1.5]}))
    assert list(csv.reader(io.StringIO(written)))[1][1:] == ["-1.5"]
    for separator in ",;\t":
        cells = [c for row in csv.reader(io.StringIO(written), delimiter=separator) for c in row]
        assert not [cell for cell in cells if re.match(r"\s*[=+\-@]", cell) and cell != "-1.5"]
