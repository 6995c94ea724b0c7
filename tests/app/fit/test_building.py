"""--column, --where, --per and --date."""

from datetime import date

import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from ruinlab_core import InputError
from tests.app.fit.reading import read

CLAIMS = """Date,Paid (EUR),Legal costs,class,sex
2023-03-06,40,4,1,F
2023-01-01,10,1,2,M
2023-01-02,20,2,1,F
2023-01-31,30,,1,M
"""
TWO_DATES = "occurred,reported,x\n2023-01-05,2023-01-06,1\n2023-01-01,2023-02-10,2\n"


@pytest.mark.parametrize(
    ("option", "expected"),
    [
        ("x=paid (eur)", [10, 20, 30, 40]),
        ("x=2", [10, 20, 30, 40]),
        ("Paid (EUR)", [10, 20, 30, 40]),
        ("x=paid_eur / 10", [1, 2, 3, 4]),
        ("x=`Paid (EUR)` - `class`", [8, 19, 29, 39]),
        ("x=min(column_2, 25), class", [[10, 2], [20, 1], [25, 1], [25, 1]]),
        ("x=sex == 'F'", [0, 1, 0, 1]),
        ("x=sex", ["M", "F", "M", "F"]),
        ("x=date", [0, 1, 30, 64]),
        ("x=date:2", [[0, 10], [1, 20], [30, 30], [64, 40]]),
        ("x=diff(date), 2", [[1, 20], [29, 30], [34, 40]]),
        ("x=diff(min(paid_eur, 25) / 5)", [2, 1, 0]),
    ],
)
def test_columns_come_in_date_order(option, expected):
    assert read(CLAIMS, option).x == expected


def test_a_header_with_the_name_or_the_only_numbers_need_no_option():
    assert read("Y,X\n1,2\n3,4", takes=("x", "y")).x == [2, 4]
    assert read("name,amount\na,2\nb,4").x == [2, 4]
    with pytest.raises(InputError, match="--column x=HEADER --column y=HEADER"):
        read("a,b\n1,2\n3,4", takes=("x", "y"))


@pytest.mark.parametrize(
    ("where", "expected"),
    [
        (["sex == 'F'"], [20, 40]),
        (["sex == 'F'", "paid_eur > 20"], [40]),
        (["'2023-01-02' <= date < '2023-03-01'"], [20, 30]),
        (["date == '2023-01-31' or not `class` == 1"], [10, 30]),
    ],
)
def test_where(where, expected):
    assert read(CLAIMS, "x=2", where=where).x == expected


def test_only_selected_rows_need_values():
    assert read(CLAIMS, "x=legal costs", where=["sex == 'F'"]).x == [2, 4]
    with pytest.raises(InputError, match="'Legal costs' is missing on line 5"):
        read(CLAIMS, "x=2", where=["legal_costs != 1"])


def test_periods_are_summed_before_the_formula():
    result = read(CLAIMS, "x=paid_eur - 25", per="month")
    assert (result.x, result.dates) == ([35, -25, 15], ["2023-01-01", "2023-02-01", "2023-03-01"])
    assert "3 months, 1 of them empty" in result.notes


@given(
    st.lists(st.dates(date(1968, 1, 1), date(1972, 1, 1)), min_size=1, max_size=9),
    st.sampled_from(
        [("day", "D"), ("week", "W-SUN"), ("month", "MS"), ("quarter", "QS"), ("year", "YS")]
    ),
)
def test_periods_agree_with_pandas(days, period):
    claims = pd.Series(range(11, 11 + len(days)), pd.DatetimeIndex(days, name="date"), name="x")
    expected = claims.resample(period[1]).sum().tolist()
    assert read(claims.to_csv(), per=period[0]).x == expected


def test_several_date_columns():
    with pytest.raises(InputError, match=r"'occurred' and 'reported' each hold dates.*--date"):
        read(TWO_DATES, per="month")
    assert read(TWO_DATES, per="month", date="reported").x == [1, 2]
    assert read(TWO_DATES, date="occurred").x == [2, 1]
    assert read(TWO_DATES, "x=reported - occurred").x == [1, 40]
    assert read(TWO_DATES, where=["reported - occurred > 30"]).x == [2]


def test_the_order_can_be_kept():
    assert read(CLAIMS, "x=2", date="none").x == [40, 10, 20, 30]


@pytest.mark.parametrize(
    ("columns", "options", "message"),
    [
        ([], {}, r"Columns with numbers: 'Paid \(EUR\)', 'Legal costs' and 'class'"),
        (["x=legal cost"], {}, "Did you mean 'Legal costs'"),
        (["x=6"], {}, "from 1 to 5"),
        (["z=2"], {}, "takes no column 'z'"),
        (["x="], {}, "NAME=HEADER"),
        (["x=2", "x=3"], {}, "twice"),
        (["x=Legal costs / 2"], {}, "backticks"),
        (["x=3:2"], {}, "run backwards"),
        (["x=diff(date) / 7"], {}, "must enclose"),
        (["x=diff(diff(date))"], {}, "must enclose"),
        (["x=diff(sex)"], {}, "needs numbers"),
        (["x=1 + 1"], {}, "uses no column"),
        (["x=sum(paid_eur)"], {}, "gives one number"),
        (["x=log(paid_eur - 10)"], {}, "not a finite number on line 3"),
        (["x=log(paid_eur)"], {"per": "month"}, "period from 2023-02-01"),
        (["x=sex"], {"per": "month"}, "cannot sum 'sex'"),
        (["x=2"], {"date": "sex"}, "holds no dates"),
        (["x=2"], {"where": ["sex = 'F'"]}, "Write == to compare"),
        (["x=2"], {"where": ["sex == F"]}, "no column 'F'.*quotes"),
        (["x=2"], {"where": ["sex == 'f'"]}, "no row meets.*such as 'F'"),
        (["x=2"], {"where": ["paid_eur"]}, "no condition"),
        (["x=2"], {"where": ["paid_eur != '10'"]}, "compares numbers with '10'"),
        (["x=2"], {"where": ["date > 2022"]}, "Quote a date"),
        (["x=2"], {"where": ["date > '01/02/2023'"]}, "Quote a date"),
    ],
)
def test_refusals(columns, options, message):
    with pytest.raises(InputError, match=message):
        read(CLAIMS, *columns, **options)


def test_twin_headers_go_by_position():
    with pytest.raises(InputError, match="columns 1 and 2 are each called 'x'"):
        read("x,x\n1,2\n3,4")
    assert read("x,x\n1,2\n3,4", "x=2").x == [2, 4]
