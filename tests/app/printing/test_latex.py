"""Tables compile with pdflatex and no package, and say in print what the summary says."""

import re
import subprocess

import pytest

import ruinlab
from tests.support import models
from tests.support.paths import CONFIGS
from tests.support.programs import program

TABLE_2_1 = CONFIGS / "endpoint_table_2_1.yaml"
MARKUP = ["[1] 50% & $x^2$ #_{", "*a--b ~ <i>|\"`!`'' }", "Azaïs λ≤Ω 中"]


def typeset(folder, *tables):
    body = "\n\n".join(tables)
    page = r"\pdfpagewidth=60cm \textwidth=50cm"
    document = (
        rf"\documentclass{{article}}{page}\begin{{document}}" + f"\n{body}\n\\end{{document}}"
    )
    (folder / "paper.tex").write_text(document, encoding="ascii")
    command = [program("pdflatex"), "-halt-on-error", "-no-shell-escape", "paper.tex"]
    done = subprocess.run(command, cwd=folder, stdin=subprocess.DEVNULL, capture_output=True)
    assert done.returncode == 0, done.stdout.decode(errors="replace")
    command = [program("pdftotext"), "-layout", "paper.pdf", "-"]
    return subprocess.run(command, cwd=folder, capture_output=True, check=True).stdout.decode()


def test_table_2_1_in_the_thesiss_layout(cli, folder):
    results = ruinlab.run(TABLE_2_1, "table.zarr", replications=40)
    table = cli(
        "summary", "table.zarr", "--best=mae", "--columns=estimator", "--format=latex"
    ).stdout
    lines = [line.strip() for line in typeset(folder, table).splitlines() if line.strip()]
    assert re.fullmatch(r"simulator +maximum +ev.moment +moments", lines[0])
    assert (lines[1], lines[6]) == ("burr", "loggamma")
    assert lines[3].startswith("tau1 = 5/6, tau2 = 1.2")
    cells = re.findall(r"([\d.]+) \(([\d.]+)\) · 10−(\d)", "\n".join(lines))
    wanted = results.summary(best="mae")
    for (value, error, power), row in zip(cells, wanted.itertuples(), strict=True):
        assert float(f"{value}e-{power}") == pytest.approx(row.value, abs=row.mcse / 3)
        assert float(f"{error}e-{power}") == pytest.approx(row.mcse, rel=1 / 3)


def test_labels_stay_text(folder, partial):
    estimators = {label: {"use": models.fragile} for label in MARKUP}
    estimators["wild"] = {"use": models.unbounded}
    simulators = {
        label: {"use": models.Skewed, "with": {"n": n}}
        for n, label in enumerate([r"\input{x}", "^^5cbye"], 5)
    }
    results = ruinlab.run(models.study(estimators, 20, **simulators), "study.zarr")
    tables = [
        results.summary("mean,sd", format="latex", **layout)
        for layout in ({}, {"rows": "estimator"}, {"rows": "simulator"}, {"where": "n == 5"})
    ]
    text = typeset(folder, *tables, partial.summary("mean", format="latex")).replace(" ", "")
    for wanted in ("[1]50%&$x", "*a--b", "<i>|", r"\input{x}", "5cbye", "λ≤", "[U+4E2D]", "∞"):
        assert wanted in text
    assert "Partial:therunhasnotfinished." in text
    row = results.summary("mean", rows="estimator", format="markdown").splitlines()[-6:]
    assert r"| \*a--b \~ \<i\>\|" in "\n".join(row)
