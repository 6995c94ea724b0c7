"""Spellings of numbers and dates."""

from datetime import date

import pytest
from hypothesis import given
from hypothesis import strategies as st

from ruinlab_core import InputError
from tests.app.fit.reading import read


def numbers(*cells, separator="\t", **form):
    rows = [
        f'{name}{separator}"{cell}"' for name, cell in zip("iabcdefgh", ["x", *cells], strict=False)
    ]
    return read("\n".join(rows), **form)


def dates(*cells, header="date", **form):
    rows = [f"{cell}\t{place}.5" for place, cell in enumerate(cells)]
    return read("\n".join([f"{header}\tx", *rows]), takes=("time",), **form)


@pytest.mark.parametrize(
    ("cell", "value"),
    [
        *[("1,234,567.5", 1234567.5), ("1.234.567,5", 1234567.5), ("1'234.5", 1234.5)],
        *[("12,34,567.5", 1234567.5), ("1\u202f234,5", 1234.5), ("1.234.567", 1234567)],
        *[("(1,234.50)", -1234.5), ("12,5-", -12.5), ("−3", -3), ("-$4.5", -4.5), ("($4)", -4)],
        *[("EUR 12", 12), ("12,50 kr.", 12.5), ("7.5%", 0.075), ("1,5E+03", 1500), (",5", 0.5)],
        *[("1.1K", 1100), ("£2.5m", 2.5e6), ("1,5 k€", 1500), ("(3k)", -3000), ("2 bn", 2e9)],
        *[("0,125", 0.125), ("1234,125", 1234.125), ("１２．５", 12.5), (" +7 ", 7)],
    ],
)
def test_numbers(cell, value):
    assert numbers(cell, "2").x == [value, 2]


@pytest.mark.parametrize(
    "cell", ["1_000", "inf", "1e999", "1.2m", "1 M", "1e3K", "1,2,3", "--5", "5-7", "<5", "0x1"]
)
def test_near_numbers_are_refused_with_their_line(cell):
    with pytest.raises(InputError, match="not on line 3"):
        numbers("1", cell, "2")


@pytest.mark.parametrize("cell", ["", "NA", "n/a", "NaN", "-", "#N/A", "NULL", "."])
def test_a_missing_value_is_never_zero(cell):
    with pytest.raises(InputError, match=r"missing on line 3.*--drop-missing"):
        numbers("1", cell, "2")
    assert numbers("1", cell, "2", drop=True).x == [1, 2]


def test_one_column_has_one_mark_and_one_unit():
    with pytest.raises(InputError, match="line 4: '3,5'"):
        numbers("1.5", "2.5", "3,5")
    with pytest.raises(InputError, match=r"mixes \$ and € \(lines 2 and 3\)"):
        numbers("$1", "2 €")


@pytest.mark.parametrize(("cell", "separator"), [("1,250", "\t"), ("1.250", "\t"), ("1.251", ";")])
def test_three_digits_after_a_mark_are_ambiguous(cell, separator):
    with pytest.raises(InputError, match=r"line 2.*--decimal point or --decimal comma"):
        numbers(cell, "487", separator=separator)
    read_as = {mark: numbers(cell, "487", separator=separator, decimal=mark).x[0] for mark in ".,"}
    assert read_as.pop(cell[1]) * 1000 == pytest.approx(read_as.popitem()[1])


def test_three_digits_after_a_mark_are_settled_by_their_surroundings():
    assert read("x;rate\n1.250;0,5\n487;1,5").x == [1250, 487]
    assert numbers("1.250", "4.870").x == [1.25, 4.87]
    result = numbers("1,250", "487", separator=",")
    assert result.x == [1250, 487]
    assert "took the point as the decimal mark in '1,250'" in result.notes


@given(
    st.lists(st.integers(-(10**11), 10**11), min_size=2, max_size=8),
    st.sampled_from([("", "."), (",", "."), ("'", "."), ("", ","), (".", ","), ("\xa0", ",")]),
    st.sampled_from(["{}", "{} €", "£{}"]),
    st.sampled_from(",;\t|"),
)
def test_written_amounts_come_back(cents, marks, style, separator):
    signs = str.maketrans(dict(zip(",.", marks, strict=True)))
    cells = [style.format(f"{each / 100:,.2f}".translate(signs)) for each in cents]
    assert numbers(*cells, separator=separator).x == [each / 100 for each in cents]


@pytest.mark.parametrize(
    "cells",
    [
        *[("20230104", "20230219"), ("04012023", "19022023"), ("1042023", "2192023")],
        *[("44930", "44976"), ("4.1.23", "19.2.23"), ("1/4/23", "2/19/23")],
        *[("04-Jan-23", "19-Feb-23"), ("04JAN2023", "19FEB2023"), ("2023/1/4", "2023/2/19")],
        *[("January 4th, 2023", "Sunday, Feb 19, 2023"), ("4 janv. 2023", "19 février 2023")],
        *[("4. Januar 2023", "2023-02-19"), ("2023年1月4日", "2023年2月19日")],
        ("2023-01-04T00:00:00+01:00", "2023-02-19T00:00:00+01:00"),
    ],
)
def test_dates(cells):
    result = dates(*cells)
    assert (result.dates, result.time) == (["2023-01-04", "2023-02-19"], [0, 46])


def test_times_of_day():
    assert dates("1/4/2023 12:00 AM", "1/19/2023 6:00:00 PM").time == [0, 15.75]
    assert dates("2023-03-25 12:00+01:00", "2023-03-26 13:00+02:00").time == [0, 1]
    assert dates("44930,25", "44931").time == [0, 0.75]


@pytest.mark.parametrize(
    "cells",
    [("2023-01", "2023-02"), ("Jan 2023", "Feb-23"), ("01/2023", "02/2023"), ("202301", "202302")],
)
def test_a_month_is_its_first_day(cells):
    assert dates(*cells).dates == ["2023-01-01", "2023-02-01"]


def test_bare_digits_are_dates_only_if_little_else_is_likely():
    assert dates(*(f"202301{day}" for day in range(11, 16)), header="when").time == [0, 1, 2, 3, 4]
    assert read("x\n44930\n44976\n").x == [44930, 44976]


@pytest.mark.parametrize(
    ("cells", "order", "first"),
    [
        (("01/02/2023", "03/04/2023"), "month-first", "2023-01-02"),
        (("01022023", "03042023"), "day-first", "2023-02-01"),
        (("23-01-04", "23-02-19"), "year-first", "2023-01-04"),
        (("230104", "230219"), "year-first", "2023-01-04"),
    ],
)
def test_ambiguous_dates(cells, order, first):
    with pytest.raises(InputError, match=f"line 2.*--date-order {order}"):
        dates(*cells)
    assert dates(*cells, date_order=order).dates[0] == first


@pytest.mark.parametrize(
    "cell", ["02/19/2023", "31/02/2023", "2023-02-30", "20/01/2023 25:00", "soon"]
)
def test_a_date_that_does_not_fit_its_column_is_refused(cell):
    with pytest.raises(InputError, match="not on line 3"):
        dates("19/01/2023", cell, "21/01/2023")


@given(
    st.lists(st.dates(date(1969, 1, 1), date(2068, 12, 31)), max_size=8),
    st.sampled_from(["%d/%m/%Y", "%m/%d/%y", "%d.%m.%y", "%Y%m%d", "%d %B %Y", "%a %b %d %Y"]),
)
def test_written_dates_come_back(days, style):
    days = [date(1999, 12, 31), *days]
    assert dates(*(day.strftime(style) for day in days)).dates == sorted(map(str, days))
