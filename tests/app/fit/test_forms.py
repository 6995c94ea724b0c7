"""One claims table, saved in many ways, from the command line."""

import csv
from datetime import date
from pathlib import Path

import pytest

FORMS = Path(__file__).parents[2] / "data/forms"
ROWS = list(csv.reader((FORMS / "clean.csv").read_text().splitlines()))[1:]
AMOUNTS = [float(amount) for _, amount in ROWS]
DAYS = [(date.fromisoformat(day) - date(2023, 1, 4)).days for day, _ in ROWS]
BOTH = "--column time=1 --column x=2"
NOTES = {
    "clean.csv": "using 22 rows with x = amount; time = date",
    "r_write_csv.csv": "skipped the row names",
    "r_write_csv2.csv": "decimal commas",
    "excel_bom_crlf.csv": "month-first",
    "cp1252_euro.csv": "x = Coût réglé (€); time = Date de l’événement",
    "thousands.csv": "22 rows",
    "title_and_total.csv": "lines 1 and 2 (see --header).\n{}: skipped totals on line 27",
    "day_first.csv": "day-first",
    "tab_comments.txt": "comments or rules on lines 1 and 2",
    "spaces_comments.dat": "comments or rules on lines 1 and 17",
    "workbook.xlsx": "22 rows",
}


@pytest.mark.parametrize("name", NOTES)
def test_same_as_clean(fit, own, name):
    result = fit(own("echo"), FORMS / name, BOTH)
    assert result.outputs == {"amounts": AMOUNTS, "days": DAYS}
    assert NOTES[name].format(FORMS / name) in result.stderr
    assert fit(own("echo"), FORMS / name).outputs == {"amounts": AMOUNTS}


def test_one_column(fit, own):
    path = FORMS / "one_column.txt"
    amounts = fit(own("echo"), path).outputs["amounts"]
    assert (amounts, sum(amounts)) == (AMOUNTS, pytest.approx(204579.49))
    assert "There are no dates" in fit("mmpp.em", path, status=2).stderr
    assert "needs dates, but there are none" in fit(own("echo"), path, "--per week", 2).stderr


def test_missing_cells(fit, own):
    path = FORMS / "missing_cells.csv"
    message = fit(own("echo"), path, BOTH, status=2).stderr
    assert "'amount' is missing on lines 5 and 12; 'date' is missing on line 18" in message
    for options, count, total in (("", 20, 200633.74), (BOTH, 19, 196153.44)):
        result = fit(own("echo"), path, f"{options} --drop-missing")
        amounts = result.outputs["amounts"]
        assert (len(amounts), sum(amounts)) == (count, pytest.approx(total))
        assert f"dropped {22 - count} rows" in result.stderr


def test_ambiguous_dates(fit, own):
    path = FORMS / "ambiguous_dates.csv"
    message = fit(own("echo"), path, status=2).stderr
    assert "--date-order day-first or --date-order month-first" in message
    early = [row for row, (day, _) in enumerate(ROWS) if int(day[-2:]) <= 12]
    assert fit(own("echo"), path, f"{BOTH} --date-order day-first").outputs == {
        "amounts": [AMOUNTS[row] for row in early],
        "days": [DAYS[row] for row in early],
    }


def test_ambiguous_comma(fit, own):
    path = FORMS / "ambiguous_comma.csv"
    message = fit(own("echo"), path, status=2).stderr
    assert "--decimal comma" in message
    assert "--separator comma" in message
    for option in ("--decimal comma", "--separator none"):
        assert fit(own("echo"), path, option).outputs["amounts"] == AMOUNTS
    whole = fit(own("echo"), path, "--separator comma --column x=1").outputs["amounts"]
    assert whole == [amount // 1 for amount in AMOUNTS]
