"""--derive and --sum-by, and formulas that come after sums."""

import numpy as np
import pytest

from ruinlab_core import InputError
from tests.app.fit.reading import TRAPS, read

PAYMENTS = """claim,line,occurred,paid_on,paid,excess
90071992547409931,fire,2021-03-01,2021-05-01,60,25
90071992547409932,motor,2021-01-01,2021-01-11,10,5
90071992547409931,fire,2021-03-01,2021-04-01,50,25
90071992547409932,motor,2021-01-01,2022-01-01,20,5
"""


@pytest.mark.parametrize(
    ("formula", "mean", "fault"),
    [("amount*index", 440, "multiplies two summed columns"), ("min(amount,80)", 320, "caps a sum")],
)
def test_derive_comes_before_the_sums(formula, mean, fault):
    late = read(TRAPS / "indexed.csv", f"x={formula}", per="year")
    assert f"{fault}, since --per" in late.warnings
    assert f'--derive "net={formula}"' in late.warnings
    early = read(TRAPS / "indexed.csv", "x=net", derive=[f"net={formula}"], per="year")
    assert (np.mean(early.x), early.warnings) == (pytest.approx(mean), "")


@pytest.mark.parametrize("formula", ["amount - 1.2 * mean(amount)", "2 * amount / max(amount)"])
def test_linear_formulas_on_sums_draw_no_warning(formula):
    assert read(TRAPS / "indexed.csv", f"x={formula}", per="year").warnings == ""


def test_derived_columns_build_on_each_other_and_the_last_is_chosen():
    steps = ["gross=amount * index", "net=max(gross - 110, 0)"]
    assert read(TRAPS / "indexed.csv", derive=steps, per="year").x == pytest.approx([40, 0, 0])


def test_dates_in_derived_columns():
    options = {"date": "none", "where": ["line == 'fire'"]}
    assert read(PAYMENTS, "d", derive=["d=paid_on - occurred"], **options).x == [61, 31]
    assert read(PAYMENTS, "d", derive=["d=paid * (paid_on > '2021-04-15')"], **options).x == [60, 0]


def test_payments_sum_to_their_claims():
    summed, claims = read(TRAPS / "payments.csv", sum_by="claim_id"), read(TRAPS / "claims.csv")
    assert (summed.x, summed.dates, summed.warnings) == (claims.x, claims.dates, "")
    assert read(TRAPS / "payments.csv", sum_by="none").warnings == ""
    by_quarter = read(TRAPS / "payments.csv", sum_by="claim_id", per="quarter")
    assert by_quarter.x == read(TRAPS / "claims.csv", per="quarter").x


def test_a_claim_has_its_earliest_dates():
    result = read(PAYMENTS, "x=paid,paid_on", sum_by="claim", date="occurred")
    assert (result.x, result.dates) == ([[30, 0], [110, 80]], ["2021-01-01", "2021-03-01"])


def test_a_retention_or_deductible_applies_to_the_claim():
    options = {"sum_by": "claim", "date": "occurred"}
    capped = read(PAYMENTS, "x=min(paid, 80)", **options)
    assert (capped.x, capped.warnings) == ([30, 80], "")
    assert "caps each row" in read(PAYMENTS, "n", derive=["n=min(paid, 80)"], **options).warnings
    assert "added up 'excess'" in read(PAYMENTS, "x=paid - excess", **options).warnings
    once = read(PAYMENTS, "x=paid - excess", sum_by="claim,excess", date="occurred")
    assert (once.x, once.warnings) == ([25, 85], "")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"derive": ["paid * 2"]}, "NAME=FORMULA"),
        ({"derive": ["paid=paid * 2"]}, "there is a column 'paid'"),
        ({"derive": ["x=piad * 2"]}, "Did you mean 'paid'"),
        ({"derive": ["x=line"]}, "needs numbers"),
        ({"derive": ["x=sum(paid)"]}, "gives one number"),
        ({"derive": ["x=log(paid - 10)"]}, "not a finite number on line 3"),
        ({"derive": ["x=paid", "y=paid * 2"]}, "'y', but nothing uses it"),
        ({"derive": ["x=paid"], "where": ["x > 1"]}, "--where comes before --derive"),
        ({"derive": ["x=paid"], "sum_by": "clam"}, "Did you mean 'claim'"),
    ],
)
def test_refusals(options, message):
    with pytest.raises(InputError, match=message):
        read(PAYMENTS, **options)


def test_a_payment_without_its_claim_is_not_summed_with_others():
    with pytest.raises(InputError, match="'id' is missing on lines 3 and 4"):
        read("id,paid\nA,1.5\n,2\n,4\nB,1\nC,3", sum_by="id")
