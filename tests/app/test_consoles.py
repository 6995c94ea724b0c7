"""Consoles and folder names that differ from those of Linux."""

import json
import os
import shlex
import subprocess
import sys
from pathlib import Path

import psutil
import pytest

import ruinlab
from ruinlab_core import InputError
from ruinlab_core.errors import quoted
from ruinlab_scheduler.model import names
from tests.support.servers import end
from tests.support.stores import have_ended, opened, start, study, wait_until, written

PRESS_CTRL_C = """
import ctypes, os, signal, threading, time
from ruinlab._cli import main

def press():
    while not os.path.exists("press"):
        time.sleep(0.05)
    os.kill(0, signal.CTRL_C_EVENT)

ctypes.windll.kernel32.SetConsoleCtrlHandler(None, False)
threading.Thread(target=press, daemon=True).start()
main()
"""


def printed(*arguments, **variables):
    process = start(*arguments, env=os.environ | variables, encoding="latin-1")
    stdout, stderr = process.communicate()
    assert process.returncode == 0, stderr
    return stdout.encode("latin-1")


def test_commands_print_what_a_code_page_lacks(parts):
    ruinlab.run(written(study(simulators={"θ̂": {"use": "parts.py:Normal"}})))
    assert b"\\u03b8" in printed("summary", "study.zarr", PYTHONIOENCODING="cp1252")
    legacy = {"LC_ALL": "C", "PYTHONCOERCECLOCALE": "0", "PYTHONUTF8": "0"}
    rows = printed("summary", "study.zarr", "--format", "json", **legacy).decode("utf-8")
    assert "θ̂" in json.dumps(json.loads(rows), ensure_ascii=False)


@pytest.mark.parametrize("name", ["theta*", "a:b", "why?", "end.", "aux", "NUL.1", "com1"])
def test_names_that_windows_cannot_hold_are_refused_only_there(monkeypatch, name):
    monkeypatch.setattr(sys, "platform", "linux")
    assert names.checked_label(name) == names.checked_name(name, "output") == name
    monkeypatch.setattr(sys, "platform", "win32")
    assert names.checked_label("auxiliary[k]")
    for check in (names.checked_label, lambda name: names.checked_name(name, "output")):
        with pytest.raises(InputError, match="cannot name a folder on Windows"):
            check(name)


def test_printed_commands_are_quoted_for_the_systems_shell(monkeypatch):
    words = ["hill", "my results.zarr", r"C:\runs\a.zarr", "a&b"]
    monkeypatch.setattr(sys, "platform", "linux")
    assert shlex.split(" ".join(map(quoted, words))) == words
    monkeypatch.setattr(sys, "platform", "win32")
    assert " ".join(map(quoted, words)) == r'hill "my results.zarr" C:\runs\a.zarr "a&b"'


@pytest.mark.skipif(sys.platform != "win32", reason="test_kills.py sends the signal elsewhere")
def test_ctrl_c_in_a_windows_console(parts):
    entry = {"use": "parts.py:mean", "with": {"pause": 0.01}}
    file = written(study({"mean": entry}, replications=10**5))
    driver = psutil.Popen(
        [sys.executable, "-c", PRESS_CTRL_C, "run", file, "--workers", "2"],
        creationflags=subprocess.CREATE_NO_WINDOW,  # a console of its own
        stderr=subprocess.PIPE,
        text=True,
    )
    try:
        wait_until(Path("study.zarr/mean/status/c").exists, seconds=300)
        family = driver.children(recursive=True)
        Path("press").touch()
        _, stderr = driver.communicate(timeout=120)
    finally:
        end(driver)
    assert (driver.returncode, "Traceback" in stderr) == (130, False), stderr
    wait_until(lambda: have_ended(family))
    assert "ended" in opened("study.zarr", "runs/1").attrs
    assert set(ruinlab.load("study.zarr")["mean"].status.values.ravel()) == {0, 1}
