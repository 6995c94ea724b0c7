"""Separators, encodings, headers, titles and totals."""

from contextlib import suppress
from datetime import datetime

import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from ruinlab._tables import formats, text
from ruinlab_core import InputError
from tests.app.fit.reading import read, workbook

AMOUNTS = [1250.5, 487, 12980.25]
DATES = ["2023-01-04", "2023-01-19", "2023-02-02"]
ROWS = "2023-01-04,1250.5\n2023-01-19,487\n2023-02-02,12980.25\n"
PLAIN = "date,amount\n" + ROWS


def with_regions(*regions):
    return "".join(f"{region},{row}\n" for region, row in zip(regions, AMOUNTS, strict=True))


SAME_TABLE = {
    "bars": PLAIN.replace(",", "|"),
    "one space": PLAIN.replace(",", " "),
    "spaces around commas": PLAIN.replace(",", " , "),
    "old Mac line ends": PLAIN.replace("\n", "\r"),
    "separator line": "sep=:\n" + PLAIN.replace(",", ":"),
    "aligning tabs": "date\t\tamount\n2023-01-04\t1250.5\n2023-01-19\t\t487\n2023-02-02\t12980.25",
    "aligning semicolons": "date;;;amount\n" + ROWS.replace(",", ";"),
    "spacer column": PLAIN.replace(",", ",,"),
    "Markdown": "|date|amount|\n|---|--:|\n"
    + "".join(f"| {r} |\n" for r in ROWS.replace(",", " | ").splitlines()),
    "database shell": " date | amount\n------+------\n" + ROWS.replace(",", " | ") + "(3 rows)\n",
    "aligned, with spaces in cells": (
        "Claim date    Town        Amount\n4 Jan 2023    New York  1 250.50\n"
        "19 Jan 2023                  487\n2 Feb 2023    Rome     12 980.25\n"
        "Total          14 717.75\n"
    ),
    "R's write.table": (
        '"date" "amount"\n"1" 2023-01-04 1250.5\n"2" 2023-01-19 487\n"7" 2023-02-02 12980.25'
    ),
    "pandas' to_string": pd.DataFrame({"date": DATES, "amount": AMOUNTS}).to_string(),
    "header in a comment": "# date amount\n" + ROWS.replace(",", " "),
    "numbers of claims": "#,date,amount\n"
    + "".join(f"#1{n},{r}\n" for n, r in enumerate(ROWS.split())),
    "row left out by a comment": PLAIN + "#2023-03-01,5\n",
    "details above": "Exported:,2024-02-11\nYear,2023\nRegion,North\n\n" + PLAIN,
    "long title": "Claims, paid, in 2023, by date\n" + PLAIN,
    "two header rows": "When,How much\n" + PLAIN,
    "units": "date,amount\nyyyy-mm-dd,(EUR)\n" + ROWS,
    "joined files": PLAIN.replace("487\n", "487\ndate,amount\n"),
    "subtotals": PLAIN.replace("487\n", "487\nSubtotal January,1737.5\n") + "Grand total,14717.75",
    "total on top": "date,amount\nTotal,14717.75\n" + ROWS,
    "total and mean": PLAIN + "TOTAL:,14717.75\nMean,4905.92\n\nSource: the ledger\n",
    "total without a label": PLAIN + ",14717.75\n",
    "total in another language": PLAIN + "Yhteensä,14717.75\n",
    "cell of two lines": 'date,amount,note\n2023-01-04,1250.5,"a\n# b"\n' + ROWS[18:],
    "UTF-16": PLAIN.replace(",", "\t").encode("utf-16"),
    "UTF-16 without a mark": PLAIN.encode("utf-16-be"),
    "end-of-file mark": PLAIN + "\x1a",
}


@pytest.mark.parametrize("form", SAME_TABLE)
def test_forms_of_one_table(form):
    result = read(SAME_TABLE[form], "x=AMOUNT")
    assert (result.x, result.dates) == (AMOUNTS, DATES)


@pytest.mark.parametrize(
    "content",
    [
        "1250,5\n487\n12980,25",
        "Claim amount\n1 250,50\n487,00\n12 980,25",
        "amount\n1,250.50\n487.00\n12,980.25",
        'Claims in 2023\n\n"amount"\n"1,250.50"\n487\n"12,980.25"\nTotal\n',
        "Claims\nA,1250.5\nB,487\nC,12980.25",
        "region,amount\n" + with_regions("Total SA", "Rome", "Total Gas"),
        "loss,amount\n" + with_regions("total", "partial", "total"),
        "region,amount\n" + with_regions("A", "B", "C") + "Total,14717.75\nMean,4905.92",
        "region,amount\nA,1250.5\nB,487\nTotal north,1737.5\nC,12980.25\nTotal south,12980.25",
    ],
)
def test_forms_without_dates(content):
    assert read(content).x == AMOUNTS


def test_a_dated_row_is_never_a_total():
    assert (
        read("loss,date,amount\n" + "".join(f"Total,{row}\n" for row in ROWS.split())).x == AMOUNTS
    )


def test_a_last_value_that_equals_the_sum_is_kept_with_a_note():
    result = read("1\n2\n4\n7\n")
    assert result.x == [1, 2, 4, 7]
    assert "line 4, but it equals the sum" in result.notes


def test_empty_lines_in_a_lone_column_are_named():
    result = read("Claims\n\namount\n\n5\n\n6\n\n")
    assert result.x == [5, 6]
    assert "skipped lines 4 and 6, with no value" in result.notes


def test_tabs_mark_empty_cells_even_if_trailing_ones_are_trimmed():
    content = "a\tb\tc\n1\t\t3\n4\t5\n7\t8\t9\n"
    assert read(content, "x=c", drop=True).x == [3, 9]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "it is empty"),
        (",,\n,,\n", "it is empty"),
        ("date,amount\n", "no rows of data"),
        (PLAIN.replace("1250.5", "1,250.5"), "more cells on line 2"),
        (PLAIN.replace(".", ",").replace("487", "487,00"), "more cells on lines 2, 3 and 4"),
        (PLAIN.replace("487", '"487'), "not closed; see line 3"),
        (PLAIN.replace("1250.5", "about 1250"), "line 2: 'about 1250'"),
        (PLAIN.replace("12980.25", "open"), "line 4: 'open'"),
        ("amount\nabout 1250\n487\n12\n", "line 2: 'about 1250'"),
        ("amount\n1250\n487\nabout 12\n", "line 4: 'about 12'"),
        ("id,name,amount\nA,Bob,NA\nB,Al,5\nC,Ed,6", "'amount' is missing on line 2"),
        ("id,amount\nA,4\nB,5\nC,", "'amount' is missing on line 4"),
        ("amount\n4\n5\n6\npending", "line 5: 'pending'"),
        ('a,amount\n"x\ny",1\nz,\nw,3', "missing on line 4"),
        ("date        amount\n2023-01-04       1\n2023-01-05\n2023-01-06       3", "on line 3"),
        ("12 345\n67 890\n", "--separator none; for 2 columns give --separator space"),
        (b"\xd0\xcf\x11\xe0", "Save it as .xlsx"),
        (b"PK\x03\x04 cut short", "damaged"),
        (bytes(range(256)), "neither text nor a workbook"),
    ],
)
def test_refusals(content, message):
    with pytest.raises(InputError, match=message):
        read(content)


def test_options_settle_the_form():
    assert read("line,2022,2023\nA,1,2\nB,3,4", "x=2023", header=1).x == [2, 4]
    assert read("a:b\n1:2\n3:4", "x=b", separator=":").x == [2, 4]
    assert read("金額\n1\n2".encode("shift_jis"), "x=金額", encoding="shift_jis").x == [1, 2]
    assert read("x\n1\n-999\n2", missing=("-999",), drop=True).x == [1, 2]
    for form in ({"encoding": "utf-9"}, {"separator": "dash"}, {"header": 9}, {"header": 0}):
        with pytest.raises(InputError):
            read(PLAIN, **form)


def test_limits(tmp_path, monkeypatch):
    with (tmp_path / "huge.csv").open("wb") as sparse:
        sparse.truncate(formats.MOST_BYTES + 1)
    with pytest.raises(InputError, match="larger than 500 MB"):
        read(tmp_path / "huge.csv")
    monkeypatch.setattr(text, "MOST_CELLS", 7)
    with pytest.raises(InputError, match="4 lines of up to 2 cells"):
        read(PLAIN)


def test_sheets():
    claims = [[], [None, "Date", "Amount"]]
    claims += [[None, datetime.fromisoformat(d), a] for d, a in zip(DATES, AMOUNTS, strict=True)]
    result = read(workbook(Notes=[["Made in", 2024]], Claims=claims, Empty=[]))
    assert (result.x, result.dates) == (AMOUNTS, DATES)
    assert "read the sheet 'Claims'" in result.notes
    two = workbook(Old=[[1], [2], [4]], New=claims)
    with pytest.raises(InputError, match=r"'Old' and 'New'.*--sheet"):
        read(two)
    assert read(two, sheet="new").x == read(two, sheet="2").x == AMOUNTS
    with pytest.raises(InputError, match="Did you mean 'New'"):
        read(two, sheet="Neww")


def test_true_numbers_keep_their_value_beside_text_in_a_workbook():
    assert read(workbook(A=[["x"], [1.125], ["2,5"], [-1e-7]])).x == [1.125, 2.5, -1e-7]
    with pytest.raises(InputError, match="missing on row 3"):
        read(workbook(A=[["x"], [1], ["#DIV/0!"], [2]]))


PIECES = [
    *',;\t "#\n\n\n',
    "\n",
    "1",
    "25",
    ".",
    "x",
    "date",
    "2023-01-04",
    "1/2/23",
    "Total",
    "NA",
]


@given(st.lists(st.sampled_from(PIECES), max_size=30).map("".join) | st.binary(max_size=30))
def test_anything_is_read_or_refused(content):
    with suppress(InputError):
        assert all(value == value for value in read(content, "x=1").x)
