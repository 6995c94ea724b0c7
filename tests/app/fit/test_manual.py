"""The manual's worked analyses print what the page shows."""

import re
import shutil
from pathlib import Path
from shlex import split

import pytest
from typer.testing import CliRunner

from ruinlab._cli import app

PAGE = (Path(__file__).parents[3] / "docs/own-data.md").read_text(encoding="utf-8")
EXAMPLES = re.findall(r"```shell\nruinlab (.*?)\n```\n```text\n(.*?)```", PAGE, re.DOTALL)


@pytest.mark.parametrize(("command", "shown"), EXAMPLES, ids=[c.split()[1] for c, _ in EXAMPLES])
def test_example(command, shown, shipped, tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(shipped, tmp_path / "data"))
    result = CliRunner().invoke(app, split(command), catch_exceptions=False)
    printed = (result.stderr + result.stdout).splitlines()
    assert [line for line in shown.splitlines() if line not in printed] == []
