import errno
import json
import os
import threading
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest

import ruinlab
from ruinlab_core import InputError
from ruinlab_scheduler.store.lock import locked
from ruinlab_scheduler.store.manifest import create_root
from ruinlab_scheduler.store.storage import Storage
from tests.support.stores import assert_same_bits, start, study, wait_until, written


def leave_unended(store, **changes):
    path = Path(store, "runs/1/zarr.json")
    record = json.loads(path.read_text())
    del record["attributes"]["ended"]
    record["attributes"] |= changes
    path.write_text(json.dumps(record))


def owners_among_four(store):
    together, all_tried = threading.Barrier(4), threading.Barrier(4)

    def contend(_):
        files = Storage(store)
        together.wait()
        create_root(files)
        try:
            with locked(files, False, print):
                all_tried.wait(60)
                return 1
        except InputError:
            all_tried.wait(60)
            return 0

    with ThreadPoolExecutor(4) as pool:
        return sum(pool.map(contend, range(4)))


def test_one_of_four_contenders_owns_a_new_store_and_a_dead_lock():
    for race in range(20):
        assert owners_among_four(f"s{race}") == 1
        leave_unended(f"s{race}", process_start=-100)
        assert owners_among_four(f"s{race}") == 1


def test_a_file_system_without_hard_links(monkeypatch):
    def refuse(*_):
        raise PermissionError(errno.EPERM, "Operation not permitted")

    monkeypatch.setattr(os, "link", refuse)
    store, together = Storage("keys"), threading.Barrier(4)

    def contend(number):
        together.wait()
        return store.create(f"lock{number // 4}", b"%d" % number)

    with ThreadPoolExecutor(4) as pool:
        assert sum(pool.map(contend, range(80))) == 20
    ruinlab.run(written(study()))
    assert (ruinlab.run("study.yaml", replications=9)["mean"].status == 1).all()


def test_a_run_on_another_host_needs_unlock(cli):
    file = written(study())
    ruinlab.run(file)
    leave_unended("study.zarr", host="node17", pid=42)
    refusal = cli("run", file, "--workers", 0, status=2).stderr
    assert "process 42 on node17" in refusal
    assert "--unlock" in refusal
    cli("run", file, "--workers", 0, "--unlock")


def test_a_run_that_was_paused_and_unlocked_writes_nothing():
    Path("gated.py").write_text(
        "import os, time\ndef gated(x):\n"
        "    while x[0] == 5 and os.environ.get('GATED') and not os.path.exists('open'):\n"
        "        open('waiting', 'w').close()\n        time.sleep(0.02)\n"
        "    return {'mean': x[0]}\n"
    )
    file = written(study({"g": {"use": "gated.py:gated"}}, {"n": {"use": "parts.py:Numbered"}}))
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("GATED", "1")
        paused = start("run", file, "--workers", 0)
    try:
        wait_until(Path("waiting").exists)
        # On Windows, a virtual environment's launcher stands above Python.
        pids = "|".join(str(each.pid) for each in (paused, *paused.children()))
        with pytest.raises(InputError, match=f"process ({pids}) "):
            ruinlab.run(file)
        results = ruinlab.run(file, unlock=True, replications=9)
        files = {path: path.stat().st_mtime_ns for path in Path("study.zarr").rglob("*")}
    finally:
        Path("open").touch()
        _, stderr = paused.communicate()
    assert (paused.returncode, "another run has taken" in stderr) == (1, True)
    assert files == {path: path.stat().st_mtime_ns for path in Path("study.zarr").rglob("*")}
    assert_same_bits(results, ruinlab.run(file, "fresh.zarr", replications=9))
