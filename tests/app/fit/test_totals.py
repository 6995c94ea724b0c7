"""A row is a total if it sums other rows. A label alone settles nothing."""

import numpy as np
import pytest

from ruinlab_core import InputError
from tests.app.fit.reading import TRAPS, read, workbook

A, B = [120.5, 340, 75.25, 910, 260], [55, 610.5, 480, 33, 702]
DAYS = [f"2021-03-{day}" for day in range(11, 16)]


def table(*rows, header="line,amount"):
    return "\n".join([header, *(",".join(map(str, row)) for row in rows)])


def lines(name, amounts, dated=False):
    return [(name, *[day][:dated], each) for day, each in zip(DAYS, amounts, strict=True)]


FIRE, MOTOR = lines("fire", A), lines("motor", B)
SUMS = {
    "labelled": [*FIRE, ("Total fire", sum(A)), *MOTOR, ("Total motor", sum(B))],
    "two levels": [*FIRE, ("Sum", sum(A)), *MOTOR, ("Sum", sum(B)), ("Total", sum(A + B))],
    "empty labels": [*FIRE, ("", sum(A)), *MOTOR, ("", sum(B)), ("", sum(A + B))],
    "the group's name": [*FIRE, ("fire", sum(A)), *MOTOR, ("motor", sum(B))],
    "unknown words": [*FIRE, ("Yht.", sum(A)), *MOTOR, ("Yht.", sum(B)), ("Kaikki", sum(A + B))],
    "closing row like any other": [*FIRE, *MOTOR, ("all", sum(A + B))],
    "above their rows": [("Total fire", sum(A)), *FIRE, ("Total motor", sum(B)), *MOTOR],
    "rounded": [*FIRE, *MOTOR, ("Total", round(sum(A + B)))],
    "statistics": [*FIRE, *MOTOR, ("Mean", 358.6), ("Max", 910), ("Rows:", 10), ("Sum", 3586.25)],
}


@pytest.mark.parametrize("name", SUMS)
def test_sums_are_skipped_and_can_be_kept(name):
    result = read(table(*SUMS[name]))
    assert (result.x, result.warnings) == (A + B, "")
    assert "skipped totals" in result.notes
    assert read(table(*SUMS[name]), totals="keep").x == [amount for _, amount in SUMS[name]]


def test_total_losses_are_claims():
    result = read(TRAPS / "total_losses.csv")
    assert np.mean(result.x) == pytest.approx(8994.44, abs=0.005)
    assert "lines 8, 9 and 10, labelled like totals but no sums" in result.warnings
    assert read(TRAPS / "total_losses.csv", totals="keep").warnings == ""
    assert len(read(TRAPS / "total_losses.csv", totals="skip").x) == 6


def test_a_label_on_many_rows_is_a_category():
    rows = [
        (name, value + 0.01 * n) for n, value in enumerate(A + B) for name in ("median", "mean")
    ]
    result = read(table(*rows))
    assert (len(result.x), result.warnings) == (20, "")


def test_total_losses_above_a_real_total():
    rows = [*FIRE, ("Total", 9000), *MOTOR, ("Total", sum(A + B) + 9000)]
    assert read(table(*rows)).x == [*A, 9000, *B]


def test_unlabelled_subtotals():
    result = read(TRAPS / "subtotals.csv")
    assert (sorted(result.x), result.warnings) == ([100, 150, 200, 200, 250, 300], "")


def test_a_lone_column_with_subtotals():
    assert read("\n".join(map(str, [*A, sum(A), *B, sum(B)]))).x == A + B


def test_a_total_that_does_not_add_up():
    rows = lines("fire", A, dated=True)
    result = read(table(*rows, ("", "Total", 5000), header="line,date,amount"))
    assert result.x == A
    assert "total on line 7 is no sum" in result.warnings
    undated = table(*rows, ("Total", "", 5000), header="line,date,amount")
    with pytest.raises(InputError, match=r"line 7.*--totals skip or --totals keep"):
        read(undated)
    assert (read(undated, totals="skip").x, read(undated, totals="keep").x) == (A, [*A, 5000])


def test_subtotals_that_lack_a_row_draw_a_warning():
    content = (TRAPS / "subtotals.csv").read_text().replace("fire,2021-01-05,100\n", "")
    assert "kept lines 4 and 8, with empty cells" in read(content).warnings
    assert sorted(read(content, totals="skip").x) == [150, 200, 200, 250, 300]


def test_a_dated_total_loss_that_is_a_sum_by_chance_is_kept():
    rows = [*lines("fire", [100, 200, 300, 50, 70], dated=True)]
    rows[2] = ("Total", *rows[2][1:])
    result = read(table(*rows, header="line,date,amount"))
    assert (result.x, "kept line 4" in result.warnings) == ([100, 200, 300, 50, 70], True)


def test_a_sum_by_chance_is_kept_with_a_warning():
    result = read(table(("a", 100), ("b", 200), ("", 300), *MOTOR))
    assert result.x == [100, 200, 300, *B]
    assert "line 4, but it equals the sum" in result.warnings


@pytest.mark.parametrize(
    "values", [[100] * 30, [100, 100, 200] * 10, [1, 2, 3, 4, 5, 6], [2, -1, 3, 1, -2, -2, 1]]
)
def test_regular_numbers_are_no_totals(values):
    assert read("\n".join(map(str, values))).x == values


def test_small_steps_of_either_sign_are_no_totals():
    for steps in 500 * np.random.default_rng(1).integers(-5, 6, (60, 60)):
        result = read("\n".join(map(str, steps)))
        assert (result.x, result.warnings) == (steps.tolist(), "")


@pytest.mark.parametrize("label", ["", "fire"])
@pytest.mark.parametrize("section", [7, 3000, 6000])
def test_long_files(label, section):
    amounts = np.random.default_rng(1).lognormal(7, 1, 6000).round(2)
    rows = []
    for part in np.split(amounts, range(section, len(amounts), section)):
        rows += [*(("fire", each) for each in part), (label, round(part.sum(), 2))]
    assert read(table(*rows)).x == amounts.tolist()


@pytest.mark.parametrize("total", [sum(A + B), sum(B)])
def test_a_filtered_sheet_sums_all_rows_or_the_visible_ones(total):
    book = workbook(range(2, 7), Claims=[("line", "amount"), *FIRE, *MOTOR, (None, total)])
    assert (read(book, hidden="skip").x, read(book, hidden="keep").x) == (B, A + B)
