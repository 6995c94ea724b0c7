"""Edits, runs, kills and cures in any order. A run that succeeds must equal a fresh one.

`--full` makes it long.
"""

import errno
import os
import re
import shutil
import tempfile
from contextlib import suppress
from pathlib import Path
from unittest import mock

from hypothesis import settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, rule, run_state_machine_as_test

import ruinlab
from ruinlab_core import InputError
from ruinlab_scheduler.model.errors import RunError
from ruinlab_scheduler.store.backends import Folder
from tests.support.stores import assert_same_bits, written

# Every value below changes the results only a little, or only rarely, as the worst edits do.
FILES = {
    "study/m.py": """
import json, sys
from dataclasses import dataclass
from contextlib import suppress
from pathlib import Path
sys.path.insert(0, str(Path(__file__).parents[1] / "common"))
import history_library
import history_neighbour
del sys.path[0]
# {comment}
TABLE = json.loads((Path(__file__).parent / "table.json").read_text())

@dataclass(frozen=True)
class Lines:
    line: str = "a"
    cohort: Path = Path("cohort.txt")

    def draw(self, rng):
        shift = TABLE[self.line] + float(self.cohort.read_text()) + {simulator}
        return {{"x": shift + rng.standard_normal(4)}}

    def true_mean(self):
        return TABLE[self.line]

def mean(x, *, k=0):
    return {{"mean": history_neighbour.centre(x) + k + {estimator}}}

def test(x):
    limit = float((Path(__file__).parent / "limit.txt").read_text())
    return {{"reject": float(x.max() > history_library.LIMIT + limit)}}
""",
    "study/history_neighbour.py": "def centre(x):\n    return x.mean() + {neighbour}\n",
    "common/history_library.py": "LIMIT = 1 + {library} / 10\n",
    "study/table.json": '{{"a": 0, "b": 1, "c": {table}}}',
    "study/cohort.txt": "{cohort}",
    "study/limit.txt": "0.{limit}",
}
KNOBS = ["comment", "simulator", "estimator", "neighbour", "library", "table", "cohort", "limit"]


def subsets(values):
    return st.lists(st.sampled_from(values), min_size=1, unique=True)


class History(RuleBasedStateMachine):
    def __init__(self):
        super().__init__()
        os.chdir(tempfile.mkdtemp(dir=self.root))
        self.knobs = dict.fromkeys(KNOBS, 0)
        self.study = {"lines": ["a", "c"], "ks": [0], "entries": ["mean", "test"], "count": 3}
        self.labels = {"lines": "lines", "mean": "mean", "test": "test"}
        self.run()

    def write(self):
        for name, text in FILES.items():
            Path(name).parent.mkdir(exist_ok=True)
            Path(name).write_text(text.format(**self.knobs))
        ks = self.study["ks"]
        tuning = {"sweep": {"k": ks}} if ks[1:] else {"with": {"k": ks[0]}}
        entries = {"mean": {"use": "m.py:mean", **tuning}, "test": {"use": "m.py:test"}}
        simulator = {"use": "m.py:Lines", "sweep": {"line": self.study["lines"]}}
        keys = {
            "seed": 1,
            "replications": self.study["count"],
            "simulators": {self.labels["lines"]: simulator},
            "estimators": {self.labels[name]: entries[name] for name in self.study["entries"]},
        }
        return written(keys, "study/s.yaml")

    @rule(knob=st.sampled_from(KNOBS), value=st.integers(0, 2), runs=st.booleans())
    def edit(self, knob, value, runs):
        self.knobs[knob] = value
        if runs:
            self.run()

    @rule(
        change=st.one_of(
            st.tuples(st.just("lines"), subsets("abc")),
            st.tuples(st.just("ks"), subsets([0, 1, 2])),
            st.tuples(st.just("entries"), subsets(["mean", "test"])),
            st.tuples(st.just("count"), st.sampled_from([2, 3, 5, 30])),
        ),
        runs=st.booleans(),
    )
    def revise(self, change, runs):
        self.study[change[0]] = change[1]
        if runs:
            self.run()

    @rule(name=st.sampled_from(["lines", "mean", "test"]), ending=st.sampled_from(["", "2"]))
    def relabel(self, name, ending):
        self.labels[name] = name + ending

    @rule(writes=st.integers(0, 40))
    def kill(self, writes):
        """Nothing reaches the disk after so many changes, as after a kill."""
        left = iter(range(writes))

        def counted(change):
            def wrapper(*arguments):
                if next(left, None) is None:
                    raise OSError(errno.EIO, "killed")
                return change(*arguments)

            return wrapper

        changes = {name: counted(getattr(Folder, name)) for name in ("write", "create", "delete")}
        with mock.patch.multiple(Folder, **changes), suppress(RunError):
            self.run_with_cure()

    @rule()
    def run(self):
        results = self.run_with_cure()
        shutil.rmtree("fresh.zarr", ignore_errors=True)
        assert_same_bits(results, ruinlab.run("study/s.yaml", "fresh.zarr"))

    def run_with_cure(self):
        """The printed cure must be enough."""
        file = self.write()
        try:
            return ruinlab.run(file, "s.zarr", unlock=True)
        except InputError as refusal:
            if not (labels := re.findall(r"--redo (\w+)", str(refusal))):
                raise
        return ruinlab.run(file, "s.zarr", unlock=True, redo=labels)


def test_a_run_that_succeeds_equals_a_fresh_one(folder, request):
    History.root = folder
    examples = 60 if request.config.getoption("--full") else 6
    run_state_machine_as_test(
        History, settings=settings(max_examples=examples, stateful_step_count=20)
    )
