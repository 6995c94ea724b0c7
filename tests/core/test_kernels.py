"""The ways in which numba's own cache returns wrong results or fails, and `timed`."""

import importlib
import inspect
import subprocess
import sys
from pathlib import Path

import numba
import pytest

import ruinlab
from ruinlab_core.loading.components import find_component

CALLER = """
from pathlib import Path
from ruinlab_core import kernel
from callee import times

OFFSET = float(Path("offset.txt").read_text())

@kernel
def caller(a):
    return times(a) + OFFSET
"""


@pytest.fixture(autouse=True)
def kernels(write, own_cache):
    write("caller.py", CALLER)
    write(
        "callee.py", "from ruinlab_core import kernel\n@kernel\ndef times(a):\n    return 2 * a\n"
    )
    write("offset.txt", "0")


def imported_anew():
    """The kernel as a new process would find it."""
    module = find_component("estimator", "caller.py:caller").target.__module__
    for name in (module, "callee"):
        sys.modules.pop(name, None)
    return find_component("estimator", "caller.py:caller").target


def was_cached(kernel):
    return bool(kernel._dispatcher.stats.cache_hits)


def test_the_cache_is_used_until_a_callee_or_a_constant_changes(edit):
    first, second = imported_anew(), imported_anew()
    assert (first(10), was_cached(first)) == (20, False)
    assert (second(10), was_cached(second)) == (20, True)
    edit("callee.py", "2 * a", "3 * a")
    assert imported_anew()(10) == 30
    edit("offset.txt", "0", "1")
    assert imported_anew()(10) == 31


def test_an_edit_between_two_imports_does_not_poison_the_cache(edit, folder, monkeypatch):
    monkeypatch.syspath_prepend(folder)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    imported_anew()  # imports the callee
    edit("callee.py", "2 * a", "3 * a")
    assert importlib.import_module("caller").caller(10) == 20
    del sys.modules["caller"], sys.modules["callee"]
    assert importlib.import_module("caller").caller(10) == 30
    del sys.modules["caller"]


def test_a_kernel_runs_without_a_cache_folder(own_cache, folder):
    own_cache.write_text("A file is in the way, which stops root too.")
    assert imported_anew()(10) == 20
    assert not list(folder.rglob("*.code"))


def test_a_kernel_runs_when_the_disk_is_full(monkeypatch):
    def full(*_):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(Path, "write_bytes", full)
    assert imported_anew()(10) == 20


@pytest.mark.parametrize(
    "damage",
    [lambda _: b"", lambda old: old[:999], lambda old: old[:999] + bytes(99) + old[1098:]],
    ids=["empty", "cut short", "a hole"],
)
def test_a_damaged_cache_is_compiled_again_with_a_note(own_cache, capsys, damage):
    imported_anew()(10)
    for file in own_cache.rglob("*.code"):
        file.write_bytes(damage(file.read_bytes()))
    mended, later = imported_anew(), imported_anew()
    assert (mended(10), was_cached(mended)) == (20, False)
    assert "kernel caller, line 8 is damaged" in capsys.readouterr().err
    assert (later(10), was_cached(later), capsys.readouterr().err) == (20, True, "")


def test_the_private_interfaces_of_numba_that_kernels_need():
    dispatcher = numba.njit(cache=True)(imported_anew().py_func)
    assert isinstance(dispatcher._numba_type_, numba.types.Dispatcher)
    files = dispatcher._cache._cache_file
    assert list(inspect.signature(files.load).parameters) == ["key"]
    assert list(inspect.signature(files.save).parameters) == ["key", "data"]


def test_numba_s_own_settings_are_left_alone():
    before = numba.config.CACHE_DIR
    imported_anew()(10)
    assert before == numba.config.CACHE_DIR


def test_two_processes_compile_different_signatures_at_once(write, python):
    # Both save at the same moment, at which numba's own cache gives them one file number.
    write(
        "racer.py",
        """
        import sys, time
        from pathlib import Path
        from ruinlab_core.kernel_cache import _Files
        from callee import times

        def wait_for_both(stage, seconds):
            Path(f"{stage}{sys.argv[1]}").touch()
            deadline = time.monotonic() + seconds
            while len(list(Path().glob(f"{stage}*"))) < 2 and time.monotonic() < deadline:
                time.sleep(0.02)

        def paused(self, key, code, save=_Files.save):
            wait_for_both("saving", 2)
            save(self, key, code)

        _Files.save = paused
        from numba import njit
        njit(lambda: 0)()
        wait_for_both("ready", 120)
        times(eval(sys.argv[1]))
        """,
    )
    racers = [subprocess.Popen([sys.executable, "-B", "racer.py", each]) for each in ("3", "1.75")]
    assert [racer.wait() for racer in racers] == [0, 0]
    imported_anew()
    times = sys.modules["callee"].times
    assert (times(3), times(1.75)) == (6, 3.5)
    assert sum(times._dispatcher.stats.cache_hits.values()) == 2


def test_timed_leaves_compilation_out(monkeypatch):
    # A clock that only compiling and the estimator move, so that no real time is compared.
    clock, compiled = [0.0], {}
    monkeypatch.setattr("ruinlab_scheduler.worker.single_calls.perf_counter", lambda: clock[0])

    def slow_to_compile(*arguments, compile=numba.core.compiler.compile_extra, **options):
        clock[0] += 100
        return compile(*arguments, **options)

    monkeypatch.setattr(numba.core.compiler, "compile_extra", slow_to_compile)

    def estimator(x):
        """Compiles for every new sample, so that the run's trial calls cannot do it all."""
        clock[0] += 0.125
        return {"first": compiled.setdefault(x[0], numba.njit(lambda a: a))(x[0])}

    study = {
        "seed": 1,
        "replications": 5,
        "simulators": {"normal": {"use": "basics.iid"}},
        "estimators": {"mine": {"use": estimator, "timed": True}},
    }
    seconds = ruinlab.run(study, "study.zarr")["mine"]["seconds"]
    assert clock[0] > 500
    assert seconds.values.ravel().tolist() == [0.125] * 5
