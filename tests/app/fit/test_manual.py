"""The manual's worked analyses print what their pages show."""

import re
import shutil
from shlex import split

import pytest
from typer.testing import CliRunner

from ruinlab._cli import app
from tests.support.paths import ROOT

PAGES = "".join((ROOT / "docs" / page).read_text("utf-8") for page in ("capital.md", "own-data.md"))
EXAMPLES = re.findall(r"```shell\nruinlab (.*?)\n```\n```text\n(.*?)```", PAGES, re.DOTALL)


@pytest.mark.parametrize(("command", "shown"), EXAMPLES, ids=[c.split()[1] for c, _ in EXAMPLES])
def test_example(command, shown, shipped, tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(shipped, tmp_path / "data"))
    result = CliRunner().invoke(app, split(command), catch_exceptions=False)
    printed = (result.stderr + result.stdout).splitlines()
    assert [line for line in shown.splitlines() if line not in printed] == []
