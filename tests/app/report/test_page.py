"""The HTML page: its content, its safety, and its look in a browser."""

import html
import json
import os
import re
import subprocess
from html.parser import HTMLParser
from pathlib import Path

import numpy as np
import pytest
from matplotlib.image import imread
from typer.testing import CliRunner

import ruinlab
from ruinlab._cli import app
from ruinlab._formats import rounded
from tests.support import models
from tests.support.programs import program

MARKUP = '<img src=x onerror="alert(1)"> & {{ 7 * 7 }}'
BROWSER_FLAGS = [
    "--headless",
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
    "--window-size=1100,2400",
]
MEASURING = """<script>onload = () => { document.title = JSON.stringify({
  overflow: document.documentElement.scrollWidth - document.documentElement.clientWidth,
  images: [...document.images].map(each => [each.naturalWidth, each.width, each.y, each.height]),
})}</script>"""


class Page(HTMLParser):
    def __init__(self, source):
        super().__init__()
        self.tags, self.text, self.rows, self.marked = [], "", [], []
        self.feed(source)
        self.text = " ".join(self.text.split())

    def handle_starttag(self, tag, attributes):
        self.tags.append((tag, dict(attributes)))
        self.rows += [[]] if tag == "tr" else []

    def handle_data(self, data):
        self.text += f" {data}"
        tag, attributes = self.tags[-1] if self.tags else ("", {})
        if tag == "td" and data.strip():
            self.rows[-1].append(data.strip())
            if {"high", "low"} & set(mark := attributes.get("class", "").split()):
                self.marked.append((self.rows[-1][:], mark))

    def values(self, tag, attribute):
        return [attributes.get(attribute) for name, attributes in self.tags if name == tag]


def rude(x):
    if x[0] == x.max():
        raise ValueError("</td><script>alert(2)</script>")
    return {"centre": x.mean()}


@pytest.fixture(scope="module")
def reported(tmp_path_factory):
    """A folder with a store, its report and its figures."""
    folder = tmp_path_factory.mktemp("report")
    estimators = {MARKUP: {"use": rude}, "plain": {"use": models.first_few}}
    study = models.study(estimators, 20) | {"name": f"</title>{MARKUP}"}
    ruinlab.run(study | {"replications": 10}, folder / "study.zarr")
    ruinlab.run(study, folder / "study.zarr")
    paths = "--out", folder / "study.html", "--figures", folder / "figures" / "new"
    arguments = ["report", folder / "study.zarr", "--output", "centre", *paths]
    assert CliRunner().invoke(app, list(map(str, arguments)), catch_exceptions=False).exit_code == 0
    return folder


@pytest.fixture(scope="module")
def page(reported):
    return Page((reported / "study.html").read_text(encoding="utf-8"))


def test_it_needs_no_network_and_runs_nothing(page):
    assert not {tag for tag, _ in page.tags} & {"script", "link", "iframe", "object", "svg"}
    assert all(source.startswith("data:image/svg+xml;") for source in page.values("img", "src"))
    places = {f"#{attributes.get('id')}" for _, attributes in page.tags}
    assert set(page.values("a", "href")) <= places


def test_labels_and_messages_stay_text(page):
    assert f"</title>{MARKUP}" in page.text
    assert "ValueError: </td><script>alert(2)</script>" in page.text
    assert not any("onerror" in attributes for _, attributes in page.tags)


def test_it_holds_results_failures_study_and_provenance(reported, page):
    table = ruinlab.load(reported / "study.zarr").summary("bias,rmse,sd,mse,median_ae", "centre")
    for row in table.itertuples():
        assert "{} ({})".format(*rounded(row.value, row.mcse, tight=True)) in page.text
    failed = table.loc[table["measure"] == "bias", "failed"].sum()
    assert f"{MARKUP} {40 - failed} {failed} 0 0 0 0" in page.text
    assert "replications: 20" in page.text or '"replications": 20' in page.text
    assert f"numpy {np.__version__}" in page.text
    assert re.findall(r" (\d) 20\d\d-\S+ 20\d\d-", page.text) == ["2", "1"]
    assert "Partial" not in page.text
    assert "Mixed" not in page.text


def test_page_files_and_python_have_the_same_figures(reported, page):
    names = list(ruinlab.load(reported / "study.zarr").figures(output="centre"))
    files = {path.stem: path.read_bytes()[:5] for path in (reported / "figures/new").iterdir()}
    assert page.values("figure", "id") == names
    assert {"centre-rmse-scale", "centre-boxplots"} < set(names)
    assert files == dict.fromkeys(names, b"%PDF-")


def test_a_notebook_shows_a_table(reported):
    results = ruinlab.load(reported / "study.zarr")
    shown, row = Page(results._repr_html_()), results.summary("rmse").iloc[0]
    assert "{} ({})".format(*rounded(row["value"], row["mcse"], tight=True)) in shown.text
    assert MARKUP in shown.text
    assert shown.values("img", "src") == []


def test_a_partial_store_is_marked(cli, folder):
    results = models.partial_results(folder / "study.zarr")
    assert cli("report", "study.zarr/", "--where", "n == 0").stdout == "study.html\n"
    text = Page(Path("study.html").read_text(encoding="utf-8")).text
    assert "Partial. Still to run: 18 results." in text
    assert "There are no results to show under this condition." in text
    assert "Partial" in results._repr_html_()
    for figure in results.figures().values():
        assert "partial" in [text.get_text() for text in figure.texts]


def test_kept_results_are_marked_as_mixed(cli):
    estimators = {"edited": {"use": "mine.py:middle"}}
    study = models.study(estimators, 3, burr={"use": "endpoint.burr"})
    Path("study.yaml").write_text(json.dumps(study))
    for function, flags in (("mean", []), ("max", ["--keep"])):
        Path("mine.py").write_text(f"def middle(x):\n    return {{'middle': x.{function}()}}\n")
        cli("run", "study.yaml", "--workers", 0, *flags)
    cli("report", "study.zarr")
    text = Page(Path("study.html").read_text(encoding="utf-8")).text
    assert "Mixed. The results of edited come from more than one version" in text
    assert "edited (mixed)" in text


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--out", "nowhere/page.html"], "in a folder that exists"),
        (["--figures", __file__], "is a file. Name a folder"),
        (["--where", "m == 1"], "'m', which is no column"),
    ],
)
def test_refusals(cli, folder, reported, options, message):
    assert message in cli("report", reported / "study.zarr", *options, status=2).stderr
    assert not list(folder.iterdir())


def shifted(x, *, method: str = "plain", shift: float = 0.0):
    """The biased method has the least error, and the worst coverage."""
    mean, se = (x.mean(), 0.1) if method == "plain" else (0.05 + x.mean() / 10, 0.01)
    return {"mean": mean + shift, "mean_se": se}


def test_every_method_is_shown_with_its_bias_and_marked(cli):
    sweep = {"method": ["plain", "shrunk"], "shift": [0, 1]}
    study = models.study({"m": {"use": shifted, "sweep": sweep}}, 200, normal={"use": "basics.iid"})
    ruinlab.run(study, "study.zarr")
    cli("report", "study.zarr")
    page = Page(Path("study.html").read_text(encoding="utf-8"))
    rows = [row[:2] for row in page.rows if row[1:2] in (["shift = 0"], ["shift = 1"])]
    best = [[f"m, method = {word}", "shift = 0"] for word in sweep["method"]]
    assert rows[:4] == best * 2  # the main and the further measures
    assert len(rows[4:]) == 4  # every tuning
    assert "For m, the tuning is the one with the least rmse" in page.text
    strong = [
        (row[0], mark[0]) for row, mark in page.marked if "clear" in mark and row[1] == "shift = 0"
    ]
    assert strong[:3] == [("m, method = shrunk", side) for side in ("high", "low", "high")]
    assert {method for method, _ in strong} == {"m, method = shrunk"}


def test_what_has_no_room_is_named(cli, monkeypatch):
    monkeypatch.setattr("ruinlab._report.tables.MOST_CELLS", 150)
    monkeypatch.setattr("ruinlab._report.chapters._OF_REPLICATIONS", ())
    words = {"method": list("abcdefghijkl")}
    ruinlab.run(models.study({"m": {"use": shifted, "sweep": words}}, 2), "study.zarr")
    cli("report", "study.zarr", "--measure", "sd")
    text = Page(Path("study.html").read_text(encoding="utf-8")).text
    assert "no room for 1 of its 2 scenarios, from scale = 1 on" in text
    assert "The figures leave out: m, method = k; m, method = l." in text


def test_a_thousand_scenarios_in_a_browser(cli, folder):
    browser = program("chromium", "chromium-browser", "google-chrome")
    sweep = {"n": {"from": 3, "to": 12, "step": 1}, "scale": {"from": 1, "to": 100, "step": 1}}
    skewed = {"use": models.Skewed, "sweep": sweep}
    ruinlab.run(models.study({MARKUP: {"use": rude}}, 3, skewed=skewed), "study.zarr")
    cli("report", "study.zarr")
    source = Path("study.html").read_text(encoding="utf-8")
    assert len(source) < 2**21
    assert "first 12 of 1,000 panels; those from “n = 3, scale = 13” on are left out" in source
    assert len({tuple(row[:2]) for row in Page(source).rows if row[2:3] == [MARKUP]}) == 1000
    # The page forbids scripts, so a copy that allows them is measured.
    measurable = source.replace("default-src 'none';", "script-src 'unsafe-inline';") + MEASURING
    Path("copy.html").write_text(measurable, encoding="utf-8")
    flags = [*BROWSER_FLAGS, *(["--no-sandbox"] if os.geteuid() == 0 else [])]
    flags += [f"--user-data-dir={folder / 'profile'}", "--dump-dom", "--screenshot=page.png"]
    command = [browser, *flags, (folder / "copy.html").as_uri()]
    dom = subprocess.run(command, capture_output=True, text=True, check=True, timeout=200).stdout
    seen = json.loads(html.unescape(re.search("<title>(.*?)</title>", dom)[1]))
    assert seen["overflow"] == 0
    assert len(seen["images"]) == 6
    assert all(natural > 0 and width >= 600 for natural, width, _, _ in seen["images"])
    *_, top, height = seen["images"][0]
    first = imread("page.png")[top : top + height, :, :3]
    assert np.mean(np.ptp(first, axis=2) > 0.3) > 0.003, "the first figure has no coloured points"
