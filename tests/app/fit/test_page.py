"""The page of --report."""

import base64
import hashlib
import html
import re
import shlex

import numpy as np
import pytest
from typer.testing import CliRunner

from ruinlab._cli import app
from ruinlab._fitting.data_plots import tail_statistics
from tests.app.fit.reading import TRAPS


def test_the_page_holds_the_result_the_data_and_every_skipped_row(fit, own, tmp_path):
    header, *rows = (TRAPS / "claims.csv").read_text().splitlines()
    total = sum(int(row.split(",")[1]) for row in rows) + 9
    extras = ["2020-01-01,", "1900-01-01,9", f"Total,{total}"]
    data, path = tmp_path / "<i>.csv", tmp_path / "page.html"
    data.write_text("\n".join(["<script>Claims</script>", "# by hand", header, *rows, *extras]))
    options = f"--drop-missing --where 'amount < 11000' --set trim=1 --report {path}"
    outputs = fit(f"{own('bounded')},basics.mean", data, options).outputs
    page = path.read_text()
    text = html.unescape(re.sub(r"<[^>]*>", " ", page))
    assert not re.search(r"<script|<i>|<b>nothing|(src|href)=\"(?!data:)", page)
    for part in (
        *("<script>Claims</script>", "# by hand", f"Total | {total}", "| 11730", "2020-01-01"),
        *("assumes <b>nothing</b> at all.", "far from the others on line 65", "steps = 1000"),
        hashlib.sha256(data.read_bytes()).hexdigest(),
    ):
        assert part in text
    images = "".join(base64.b64decode(each).decode() for each in re.findall(r'base64,(.*?)"', page))
    for title in ("claims a year", "Mean excess", "Tail index", "Pareto QQ plot"):
        assert title in images
    command = shlex.split(html.unescape(re.search("<pre>(.*)</pre>", page)[1]))
    again = CliRunner().invoke(app, command[1:], catch_exceptions=False)
    assert f'"mean": {outputs["basics.mean"]["mean"]}' in again.stdout


@pytest.mark.parametrize(
    ("name", "content", "options"),
    [
        ("odd", "x\n5", ""),
        ("echo", "a,b\n1,2\n3,5\n4,4", "--column x=a,b"),
        ("days", "date\n2020-01-01\n2020-01-01\n2020-01-01", ""),
        ("mean", "date,amount\n" + "2020-01-01,0.5\n2020-02-01,0.5\n" * 15, "--per month"),
    ],
)
def test_unusual_data_still_give_a_page(fit, own, tmp_path, name, content, options):
    (tmp_path / "data").write_text(content)
    fit(own(name), tmp_path / "data", f"{options} --report {tmp_path / 'page.html'}")
    assert (tmp_path / "page.html").read_text().count("<img") >= 2


def test_the_tail_statistics_follow_their_definitions():
    x = np.sort(np.random.default_rng(1).pareto(2, 500) + 1)[::-1]
    for k, excess, hill in zip(*tail_statistics(x), strict=True):
        assert excess == pytest.approx(np.mean(x[x > x[k]] - x[k]))
        assert hill == pytest.approx(np.mean(np.log(x[:k] / x[k])))
