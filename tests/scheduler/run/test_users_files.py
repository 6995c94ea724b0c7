"""Libraries and threads that meet a user's file."""

from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest

import ruinlab
from ruinlab_core import InputError
from ruinlab_core.loading.components import find_component
from tests.support.staleness import estimating
from tests.support.stores import calls, study, written


def test_numbas_own_cache_returns_no_old_result(write, edit, python):
    write("h.py", "from numba import njit\n@njit(cache=True)\ndef shift(): return 0.0\n")
    write(
        "m.py",
        """
        from numba import njit
        from h import shift
        @njit(cache=True)
        def k(v): return v + shift()
        def est(x): return {"m": k(x.mean())}
        """,
    )
    command = "-m", "ruinlab", "run", written(estimating()), "--workers", 0
    python(*command)
    edit("h.py", "0.0", "100.0")
    python(*command, "--redo", "e")
    assert (abs(ruinlab.load("study.zarr")["e"].m - 100) < 1).all()


def test_joblib_runs_functions_of_the_file_and_its_neighbours(write):
    write("study/h.py", "def cube(v): return v**3\n")
    write(
        "study/m.py",
        """
        from joblib import Parallel, delayed
        from h import cube
        def square(v): return v * v
        def est(x): return {"m": sum(Parallel(2)(delayed(f)(2.0) for f in (cube, square)))}
        """,
    )
    file = written(estimating(), "study/s.yaml")
    assert ruinlab.run(file, "s.zarr", workers=1, replications=1)["e"].m == 12


def test_two_threads_load_one_file(write):
    write("m.py", "import time\ntime.sleep(0.3)\ndef est(x): return {}\n")
    with ThreadPoolExecutor(2) as pool:
        one, other = pool.map(lambda _: find_component("estimator", "m.py:est"), range(2))
    assert one.target is other.target


def test_two_simulators_of_one_name_are_told_to_take_two(parts):
    Path("other.py").write_text(parts.read_text())
    simulators = {name: {"use": f"{name}.py:Normal"} for name in ("parts", "other")}
    with pytest.raises(InputError, match=r"two are called Normal\. Rename one"):
        ruinlab.run(study(simulators=simulators), "s.zarr")
    assert calls() == []
