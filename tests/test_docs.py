"""Runs each page of the manual from top to bottom, in an empty folder.

A `sh` block runs in bash and a `python` block in Python. A block whose first line is a comment
with only a file name is saved under that name. Other blocks are not run. A `text` block on the
very next line after a `sh` block holds lines that the commands must print.
"""

import os
import re
import subprocess
import sys
from pathlib import Path

import pytest

from tests.support.paths import ROOT
from tests.support.programs import program

PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *sorted((ROOT / "docs").rglob("*.md"))]
BLOCK = re.compile(r"^```(\w*)\n(.*?)^```$(?:\n```text\n(.*?)^```$)?", re.MULTILINE | re.DOTALL)
FILE_NAME = re.compile(r"# ([\w./-]+\.\w+)\n")


def named(page):
    return page.relative_to(ROOT).as_posix()


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("page", PAGES, ids=named)
def test_examples_run(page, folder):
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    namespace = {"__name__": "__main__"}
    for language, code, shown in BLOCK.findall(page.read_text(encoding="utf-8")):
        if file := FILE_NAME.match(code):
            if language == "r":
                program("Rscript")
            Path(file[1]).parent.mkdir(parents=True, exist_ok=True)
            Path(file[1]).write_text(code, encoding="utf-8")
        elif language == "python":
            exec(compile(code, named(page), "exec"), namespace)
        elif language == "sh":
            command = ["bash", "-euo", "pipefail", "-c", code]
            done = subprocess.run(
                command, env=os.environ | {"PATH": path}, capture_output=True, text=True
            )
            assert done.returncode == 0, f"{code}\n{done.stdout}\n{done.stderr}"
            printed = (done.stdout + done.stderr).splitlines()
            assert [line for line in shown.splitlines() if line not in printed] == [], done.stdout


@pytest.mark.parametrize("page", PAGES, ids=named)
def test_links_lead_somewhere(page):
    prose = BLOCK.sub("", page.read_text(encoding="utf-8"))
    targets = re.findall(r"\]\((?!https?:)([^)#\s]+)", prose)
    assert [target for target in targets if not (page.parent / target).exists()] == []


def test_readme_links_to_every_page():
    readme = (ROOT / "README.md").read_text(encoding="utf-8")
    assert [named(page) for page in PAGES[1:] if f"]({named(page)})" not in readme] == []
