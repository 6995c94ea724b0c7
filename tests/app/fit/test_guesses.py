"""The reader reinterprets only on evidence, and otherwise stops or warns."""

import bz2
import gzip
import io
import lzma
import zipfile
from datetime import date, datetime, timedelta

import numpy as np
import pandas as pd
import pytest
from openpyxl.utils.datetime import MAC_EPOCH

from ruinlab._tables import formats
from ruinlab_core import InputError
from tests.app.fit.reading import TRAPS, read, workbook

AMOUNTS = [840, 3830, 1750, 6280, 315, 3600]
CLAIMS = pd.read_csv(TRAPS / "claims.csv")


def csv(**columns):
    return pd.DataFrame(columns).to_csv(index=False)


NO_AMOUNTS = {
    "ClaimNo": [7, 91, 15, 400, 23, 8],
    "a": range(50001, 50007),
    "b": [700412, 700458, 700973, 701002, 701377, 701500],
    "c": ["0042", "0913", "2210", "0007", "5120", "9001"],
    "accident_year": [2019, 2019, 2020, 2020, 2021, 2021],
    "d": [1998, 2003, 2003, 2011, 2015, 2020],
    "e": [940102, 940117, 950123, 961231, 970215, 980704],
    "month": [1, 1, 2, 5, 9, 12],
}


@pytest.mark.parametrize("header", NO_AMOUNTS)
def test_identifiers_years_and_dates_are_not_chosen_unasked(header):
    other = {header: NO_AMOUNTS[header]}
    with pytest.raises(InputError, match=f"'{header}' looks like .*--column x=HEADER"):
        read(csv(**other, line=list("abcdef")))
    assert read(csv(**other, line=list("abcdef")), header).x == [*map(float, other[header])]
    assert read(csv(**other, netto=AMOUNTS)).x == AMOUNTS


@pytest.mark.parametrize(
    ("header", "cell"),
    [("damage", "{} euros"), ("Paid", "Rs {}"), ("z", "{}.50 GEL"), ("loss", "")],
)
def test_no_other_column_stands_in_for_unreadable_amounts(header, cell):
    content = csv(deaths=[0, 2, 1, 0, 0, 7], **{header: [cell.format(a) for a in AMOUNTS]})
    with pytest.raises(InputError, match=f"'{header}' may be the amounts"):
        read(content)


def test_text_beside_amounts_stays_harmless():
    bands = ["10K", "50K"] * 3
    content = csv(claim=[f"C{n}" for n in range(6)], band=bands, term=["5 years"] * 6, paid=AMOUNTS)
    assert (read(content).x, read(content).warnings) == (AMOUNTS, "")
    assert read(content, where=["band == '10K'"]).x == AMOUNTS[::2]
    assert read(csv(paid_to_date=[12000, 45000, 31000])).x == [12000, 45000, 31000]
    assert read("amount\n(1250)\n487\n12").x == [-1250, 487, 12]


def test_abbreviated_amounts_beside_an_identifier():
    assert read(TRAPS / "event_ids.csv").x[:4] == [1500, 25000, 3000, 120000]


def test_a_doubled_tab():
    result = read(TRAPS / "doubled_tab.txt", "x=cost,share")
    assert (len(result.x), result.x[0], result.x[-1]) == (12, [840, 0.1], [1200, 0.21])


@pytest.mark.parametrize("name", ["years", "quarters", "serials"])
def test_coarse_dates_serve_for_periods(name):
    sums = read(TRAPS / f"{name}.csv", per="year").x
    assert (len(sums), np.mean(sums)) == (4, 55307.5)


@pytest.mark.parametrize(
    ("cells", "options", "first", "last"),
    [
        (["Q1 2019", "Q4-2019", "2020 Q2", "3Q2020"], {}, "2019-01-01", "2020-07-01"),
        (["2019", "2021.0"], {}, "2019-01-01", "2021-01-01"),
        (["44930", "4.4976E+04"], {}, "2023-01-04", "2023-02-19"),
        (["991231", "104", "50119"], {"date_order": "year-first"}, "1999-12-31", "2005-01-19"),
        (["200912", "201011", "201301"], {}, "2009-12-01", "2013-01-01"),
        (["201101", "201212"], {"date_order": "year-first"}, "2011-01-01", "2012-12-01"),
        (
            ["201101", "201212"],
            {"date_order": "year-first", "century": 2000},
            "2020-11-01",
            "2020-12-12",
        ),
        (["23-Jan-04", "23-Feb-19"], {"date_order": "year-first"}, "2023-01-04", "2023-02-19"),
        (["29/02/96", "13/01/04"], {"century": 1850}, "1896-02-29", "1904-01-13"),
    ],
)
def test_date_names_any_notation_and_feeds_time(cells, options, first, last):
    result = read(csv(when=cells, x=1.5), takes=("time",), date="when", **options)
    assert (result.dates[0], result.dates[-1]) == (first, last)
    assert result.time[-1] == (date.fromisoformat(last) - date.fromisoformat(first)).days


def test_date_settles_which_column_is_time():
    assert read(TRAPS / "two_dates.csv", takes=("time",), date="occurred").time[:3] == [0, 15, 21]
    bare = read(TRAPS / "yymmdd.dat", "time=1", takes=("time",))
    assert "looks like dates, such as '940102'. If so, give --date 1" in bare.warnings
    named = read(TRAPS / "yymmdd.dat", "time=1", takes=("time",), date="1")
    assert (named.time[:3], named.warnings) == ([0, 15, 21], "")


def test_a_time_of_day_does_not_displace_the_dates():
    content = csv(date=["2019-01-05", "2019-02-06"], time=["14:30", "09:10"])
    assert read(content, takes=("time",)).time == [0, 32]


def test_years_and_quarters_keep_their_meaning_in_conditions_and_formulas():
    content = csv(year=[2020, 2019, 2021], quarter=["Q1 2020", "Q4 2019", "Q2 2021"], x=[1, 2, 4.5])
    assert read(content, where=["quarter >= 'Q1 2020'"]).x == [1, 4.5]
    assert read(content, "x=x * (year - 2018)", date="year", where=["year < 2021"]).x == [2, 2]


def test_serials_of_a_1904_workbook():
    rows = [["date", "x"], [43468, 1], [43514, 2]]
    assert read(workbook(epoch=MAC_EPOCH, A=rows)).dates == ["2023-01-04", "2023-02-19"]


def test_two_digit_years():
    result = read(TRAPS / "two_digit_years.csv", per="year")
    assert "in the future on lines 2, 3, 4, 5, 6 and 7" in result.warnings
    assert "--century 1900" in result.warnings
    settled = read(TRAPS / "two_digit_years.csv", per="year", century=1900)
    assert (settled.x, settled.warnings) == ([100] * 12, "")


def test_a_placeholder_date_and_its_cure():
    path = TRAPS / "placeholder_date.csv"
    line = path.read_text().split("1900-01-01")[0].count("\n") + 1
    assert f"far from the others on line {line}, such as 1900-01-01" in read(path).warnings
    cured = read(path, per="month", missing=("1900-01-01",), drop=True)
    assert (len(cured.x), cured.warnings) == (48, "")


def test_ordinary_dates_draw_no_warning():
    rng, warned = np.random.default_rng(1), 0
    for size in [5, 10, 30, 300] * 10:
        days = np.datetime64("2010-01-01") + rng.integers(0, 3650, size)
        warned += bool(read(csv(date=days, x=rng.gamma(2, 50, size))).warnings)
    assert warned <= 1


DAYS = [date(2023, 1, 4) + timedelta(9 * n) for n in range(20)]
SWAPPED = [datetime(d.year, d.day, d.month) if d.day <= 12 else f"{d:%d/%m/%Y}" for d in DAYS]


@pytest.mark.parametrize(
    ("content", "options", "warning"),
    [
        (csv(date=[f"{d:%y/%m/%d}" for d in DAYS], x=0.5), {}, "look more like year-first"),
        (csv(date=["04-Jan", "19-Feb"], x=0.5), {}, "'04-Jan' on line 2 for a year and a month"),
        (csv(date=[201101, 201212], x=0.5), {}, "as a year and a month.*--century"),
        (workbook(A=[["date", "x"], *([d, 1.5] for d in SWAPPED)]), {}, "swapped their days"),
        ("id,x\nA,5\n#B,7\nC,9\nD,1", {}, "# on line 3 may begin a row of data"),
        (csv(date=["1900-01-01", "2019-01-05", "2019-03-05"], x=0.5), {}, "far from the others"),
        ("x\n5%\n7\n9%", {}, "no % on line 3"),
        ("x\n1.250\n4.870", {}, "--decimal point or --decimal comma"),
        ('x,n\n"1,250",a\n"4,870",b', {}, "--decimal point or --decimal comma"),
        ("x\n120\n-999\n40", {}, "-999 on line 3.*--missing=-999"),
        ("line,2022,2023\nA,1,2\nB,3,4", {"columns": ["x=2"]}, "--header 1 or --header 0"),
        (TRAPS / "payments.csv", {}, "'claim_id' repeats on lines 3, 4, 5, 7.*--sum-by"),
        (TRAPS / "years.csv", {"per": "month"}, "rounded to years.*--per year"),
        (csv(date=pd.date_range("2020-01-01", "2022-02-01"), x=1.5), {"per": "year"}, "last year"),
    ],
)
def test_a_second_reading_draws_a_warning(content, options, warning):
    result = read(content, *options.pop("columns", ()), **options)
    assert pd.Series([result.warnings]).str.contains(warning).item(), result.notes


def test_hidden_rows():
    result = read(TRAPS / "hidden.xlsx")
    assert np.mean(result.x) == pytest.approx(3687.17, abs=0.005)
    assert "30 of the 60 rows are hidden" in result.warnings
    assert read(TRAPS / "hidden.xlsx", hidden="keep").warnings == ""
    assert np.mean(read(TRAPS / "hidden.xlsx", hidden="skip").x) == pytest.approx(
        3336.67, abs=0.005
    )


@pytest.mark.parametrize("module", [gzip, bz2, lzma])
def test_compressed_files(module, monkeypatch):
    packed = module.compress((TRAPS / "claims.csv").read_bytes())
    assert read(packed).x == CLAIMS.amount.tolist()
    with pytest.raises(InputError, match="damaged or cut short"):
        read(packed[:-20])
    monkeypatch.setattr(formats, "MOST_BYTES", len(packed))
    with pytest.raises(InputError, match="larger than"):
        read(packed)


def test_parquet():
    frame = pd.DataFrame(
        {"day": pd.to_datetime(DAYS[:3]), "x": [1.125, None, 2.375], "tags": [[1], [], [2]]},
        index=[7, 3, 9],
    ).assign(text=["1,5", "2", "3"])
    with pytest.raises(InputError, match="'x' is missing on row 2"):
        read(frame.to_parquet())
    result = read(frame.to_parquet(), "x=x,text", drop=True, decimal=",")
    assert (result.x, result.dates) == ([[1.125, 1.5], [2.375, 3]], ["2023-01-04", "2023-01-22"])
    assert (result.headers, result.warnings) == (["day", "x", "text"], "")
    for broken in (frame.to_parquet()[:-9], frame[:0].to_parquet()):
        with pytest.raises(InputError, match="Export the table again"):
            read(broken)


def archive(parts):
    with zipfile.ZipFile(stream := io.BytesIO(), "w") as file:
        for name, content in parts.items():
            file.writestr(name, content)
    return stream.getvalue()


STRICT = '<workbook xmlns="http://purl.oclc.org/ooxml/spreadsheetml/main"/>'


@pytest.mark.parametrize(
    ("content", "name"),
    [
        (gzip.compress(b"RDX3\nX\n\0\0\0\3", mtime=0), "an R data file"),
        (lzma.compress(b"X\n\0\0\0\3"), "an R object"),
        (archive({"[Content_Types].xml": "", "xl/workbook.xml": STRICT}), "a Strict Open XML"),
        (archive({"content.xml": ""}), "an OpenDocument"),
        (archive({"claims.csv": "1"}), "a zip archive"),
    ],
    ids=["rda", "rds", "strict", "ods", "zip"],
)
def test_other_formats_are_named(content, name):
    with pytest.raises(InputError, match=f"it is {name}"):
        read(content)
