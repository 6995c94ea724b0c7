"""Stops a run at each of its writes in turn, and damages each kind of chunk."""

import errno
import shutil
from pathlib import Path

import numpy as np
import pytest

import ruinlab
from ruinlab_core import InputError
from ruinlab_scheduler.model.errors import RunError
from ruinlab_scheduler.run import writer
from ruinlab_scheduler.store import applying, cells, chunks
from ruinlab_scheduler.store.backends import Folder
from ruinlab_scheduler.store.manifest import Clearing
from ruinlab_scheduler.store.reader import Reader
from tests.support.stores import assert_same_bits, calls, study, written

pytestmark = pytest.mark.usefixtures("narrow_recheck")


@pytest.fixture
def small_chunks(monkeypatch):
    monkeypatch.setattr(chunks, "CHUNK_BYTES", 48)


@pytest.fixture
def disk(monkeypatch):
    """A disk that fills up for good after so many changes, which leaves what a kill would."""

    class Disk:
        changes_left = None

    def counted(change):
        def wrapper(*arguments, **options):
            if Disk.changes_left is not None:
                if Disk.changes_left == 0:
                    raise OSError(errno.ENOSPC, "No space left on device")
                Disk.changes_left -= 1
            return change(*arguments, **options)

        return wrapper

    for name in ("write", "create", "delete"):
        monkeypatch.setattr(Folder, name, counted(getattr(Folder, name)))
    return Disk


def variant(mus=(0,), shifts=(0, 1), replications=2, sigma=1, use="parts.py:mean"):
    simulators = {"normal": {"use": "edited.py:Normal", "sweep": {"mu": list(mus)}}}
    entry = {"use": use, "sweep": {"shift": list(shifts)}}
    text = Path("parts.py").read_text().replace("self.sigma,", f"self.sigma * {sigma},")
    Path("edited.py").write_text(text + "\ndef twice(x, *, shift=0.0):\n    return {'mean': 2.0}\n")
    return study({"mean": entry}, simulators, replications=replications)


def late(replications):
    simulators = {"numbered": {"use": "parts.py:Numbered"}}
    return study({"late": {"use": "parts.py:late"}}, simulators, replications=replications)


# The study already in the store, the one that is stopped, and that run's --redo.
STAGES = {
    "creation": (None, variant, []),
    "growth": (variant, lambda: variant((1, 0), (2, 0, 1), 4), []),
    "late output": (lambda: late(7), lambda: late(9), []),
    "redo of an estimator": (variant, lambda: variant(use="edited.py:twice"), ["mean"]),
    "new chunks": (lambda: variant(replications=1), lambda: variant(replications=5), []),
    "redo of a simulator": (variant, lambda: variant(sigma=2), ["normal"]),
    "repair": (variant, variant, []),
}


def resumed(make, redo):
    """Runs with no flag, unless the run is refused and asks for the one that it offers."""
    try:
        return ruinlab.run(make(), "s.zarr", unlock=True)
    except InputError as refusal:
        if not redo or f"--redo {redo[0]}" not in str(refusal):
            raise
    return ruinlab.run(make(), "s.zarr", redo=redo)


def assert_no_wrong_number(candidates):
    """Whatever a reader gives for a cell that is done is right for one of the definitions."""
    try:
        results = ruinlab.load("stopped.zarr")
        found = {label: results[label] for label in results}
    except (InputError, RunError):
        return
    for label, dataset in found.items():
        assert any(
            dataset["mean"].shape == each[label]["mean"].shape
            and ((dataset["mean"] == each[label]["mean"]) | (dataset.status == 0)).all()
            for each in candidates
        )


def stop_at_each_write(disk, capsys, stage):
    before, during, redo = STAGES[stage]
    studies = [make for make in (during, before) if make]
    expected = [ruinlab.run(make(), f"expected{i}.zarr") for i, make in enumerate(studies)]
    datasets = [{label: each[label] for label in each} for each in expected]
    if stage == "repair":
        Path("expected1.zarr/mean/mean/c/0/0/0").rename("chunk")
    writes = 0
    while is_stopped(disk, writes, during(), redo, "expected1.zarr" if before else None):
        assert_no_wrong_number(datasets)
        # The user resumes the same study, or goes back to the earlier one.
        ways = [0, 1] if redo else [writes % 2] if stage == "growth" else [0]
        for way in ways:
            shutil.rmtree("s.zarr", ignore_errors=True)
            if Path("stopped.zarr").exists():
                shutil.copytree("stopped.zarr", "s.zarr")
            assert_same_bits(resumed(studies[way], redo), datasets[way])
        writes += 1
    # A mark that is written before its values is healed too, but only as damage.
    assert ("damaged" in capsys.readouterr().err) == (stage == "repair")
    return writes


def is_stopped(disk, writes, during, redo, start):
    shutil.rmtree("stopped.zarr", ignore_errors=True)
    if start:
        shutil.copytree(start, "stopped.zarr")
    disk.changes_left = writes
    try:
        ruinlab.run(during, "stopped.zarr", redo=redo)
    except RunError:
        return True
    finally:
        disk.changes_left = None
    return False


@pytest.mark.usefixtures("small_chunks")
@pytest.mark.parametrize("stage", STAGES)
def test_a_stop_at_any_write_is_resumed(disk, capsys, stage):
    assert stop_at_each_write(disk, capsys, stage) > 4


def test_the_stops_would_catch_status_written_first(disk, capsys, monkeypatch):
    def status_first(self, patches):
        wanted = [patch.marks != 0 for patch in patches]
        self._fill(self.mark, patches, wanted, [patch.marks for patch in patches])
        for name, array in self.values.items():
            self._fill(
                array,
                patches,
                wanted,
                [cells._as_stored(array, patch.values.get(name)) for patch in patches],
            )

    monkeypatch.setattr(cells.Cells, "write", status_first)
    with pytest.raises(AssertionError):
        stop_at_each_write(disk, capsys, "redo of a simulator")


def test_the_stops_would_catch_a_missing_mark(disk, capsys, monkeypatch):
    write = applying.write_manifest

    def unmarked(files, manifest):
        write(files, manifest.model_copy(update={"clearing": manifest.clearing and Clearing()}))

    monkeypatch.setattr(applying, "write_manifest", unmarked)
    with pytest.raises((AssertionError, InputError)):
        stop_at_each_write(disk, capsys, "redo of a simulator")


def test_a_full_disk_exits_1_and_keeps_what_was_committed(cli, disk, monkeypatch):
    monkeypatch.setattr(writer, "COMMIT_SECONDS", 0)
    file = written(study(replications=50))
    cli("run", file, "--workers", 0)
    disk.changes_left = 25
    stderr = cli("run", file, "--workers", 0, "--replications", 10**5, status=1).stderr
    assert "No space left on device" in stderr
    disk.changes_left = None
    calls()
    results = ruinlab.run(file, unlock=True)
    assert len(calls()) <= 2
    assert_same_bits(results, ruinlab.run(file, "fresh.zarr"))


def flip(path):
    content = bytearray(path.read_bytes())
    content[len(content) // 2] ^= 4
    path.write_bytes(content)


DAMAGES = {
    "flipped": flip,
    "truncated": lambda path: path.write_bytes(path.read_bytes()[:-7]),
    "emptied": lambda path: path.write_bytes(b""),
    "deleted": Path.unlink,
}


@pytest.mark.usefixtures("small_chunks")
@pytest.mark.parametrize("damage", DAMAGES)
@pytest.mark.parametrize("array", ["mean", "status", "true_mean", "truth_stamp"])
def test_a_damaged_chunk_gives_no_wrong_number_and_heals(cli, array, damage):
    file = written(study(replications=60))
    intact = ruinlab.run(file, "intact.zarr")
    shutil.copytree("intact.zarr", "study.zarr")
    DAMAGES[damage](min(p for p in Path(f"study.zarr/mean/{array}").glob("c/**/*") if p.is_file()))
    looks_unfinished = damage == "deleted" and array in ("status", "truth_stamp")
    if looks_unfinished:
        table = ruinlab.load("study.zarr").summary()
        assert table.attrs["partial"]
        whole = table[table.used == 60].merge(intact.summary(), on=["scenario", "measure"])
        np.testing.assert_allclose(whole.value_x, whole.value_y)
    else:
        summary = cli("summary", "study.zarr", status=1)
        assert (summary.stdout, "Run the study again" in summary.stderr) == ("", True)
    calls()
    notes = cli("run", file, "--workers", 0).stderr
    assert looks_unfinished or "1 damaged" in notes
    assert len(calls()) <= 32
    assert_same_bits(ruinlab.load("study.zarr"), intact)


@pytest.mark.parametrize(
    "path", ["mean/zarr.json", "status/zarr.json", "scenario/c/0", "zarr.json"]
)
def test_damaged_metadata_heals(path):
    intact = ruinlab.run(study(), "intact.zarr")
    shutil.copytree("intact.zarr", "s.zarr")
    Path("s.zarr/mean", path).write_text("{")
    Path("s.zarr/mean/left.0123.partial").touch()
    assert_same_bits(ruinlab.run(study(), "s.zarr"), intact)
    assert not list(Path("s.zarr").rglob("*.partial"))


def test_a_cell_that_is_done_is_never_written_again():
    before = ruinlab.run(study(), "s.zarr")["mean"]
    failure = cells.Patch(0, range(1), np.array([0]), np.int8([[2]]), {"mean": np.array([[9.0]])})
    Reader.open("s.zarr").arrays("mean").results.write([failure])
    assert ruinlab.load("s.zarr")["mean"].identical(before)
