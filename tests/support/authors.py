import importlib
import linecache
import os
import subprocess
import sys
from pathlib import Path
from textwrap import dedent
from types import ModuleType

import pytest

from ruinlab_core.loading import registry


@pytest.fixture
def write(folder):
    """Writes a file below the current folder."""

    def written(name, text):
        Path(name).parent.mkdir(parents=True, exist_ok=True)
        Path(name).write_text(dedent(text), encoding="utf-8")

    return written


@pytest.fixture
def edit(folder):
    """Replaces text in a file, and keeps its time of change, as a very quick edit would."""

    def edited(name, old, new):
        path, before = Path(name), Path(name).stat()
        assert old in path.read_text()
        path.write_text(path.read_text().replace(old, new))
        os.utime(path, ns=(before.st_atime_ns, before.st_mtime_ns))

    return edited


@pytest.fixture
def own_cache(folder, monkeypatch):
    monkeypatch.setenv("XDG_CACHE_HOME", str(folder / "cache"))
    return folder / "cache"


@pytest.fixture
def python(own_cache):
    """Runs Python in a new process, and returns what it printed."""

    def run(*arguments, **environment):
        command = [sys.executable, "-B", *map(str, arguments)]
        done = subprocess.run(command, env=os.environ | environment, capture_output=True, text=True)
        assert done.returncode == 0, done.stdout + done.stderr
        return done.stdout.strip()

    return run


class Notebook:
    """Runs cells as IPython does: in `__main__`, with their text known only to `linecache`."""

    def __init__(self, monkeypatch):
        self._monkeypatch, self._cells = monkeypatch, 0
        self.restart()

    def restart(self):
        self._module = ModuleType("__main__")
        self._monkeypatch.setitem(sys.modules, "__main__", self._module)

    def run(self, cell):
        self._cells += 1
        name, cell = f"<cell {self._cells}>", dedent(cell)
        entry = (len(cell), None, cell.splitlines(keepends=True), name)
        self._monkeypatch.setitem(linecache.cache, name, entry)
        exec(compile(cell, name, "exec"), vars(self._module))

    def __getitem__(self, name):
        return getattr(self._module, name)


@pytest.fixture
def notebook(folder, monkeypatch):
    return Notebook(monkeypatch)


@pytest.fixture
def install(write, folder, monkeypatch):
    """Makes a one-file distribution with an entry point visible to this process."""
    monkeypatch.syspath_prepend(folder / "site")
    modules = []

    def installed(distribution, plugin, source):
        modules.append(distribution)
        write(f"site/{distribution}.py", source)
        info = f"site/{distribution}-1.0.dist-info"
        write(f"{info}/METADATA", f"Metadata-Version: 2.1\nName: {distribution}\nVersion: 1.0\n")
        write(f"{info}/entry_points.txt", f"[ruinlab]\n{plugin} = {distribution}\n")
        _forget_plugins()

    yield installed
    for module in modules:
        sys.modules.pop(module, None)
    _forget_plugins()


def _forget_plugins():
    importlib.invalidate_caches()
    registry.installed.cache_clear()
    registry.plugin_components.cache_clear()
