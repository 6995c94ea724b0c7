"""Installed plugins, sound and broken, and `ruinlab list`."""

import re

import pytest

import ruinlab
import ruinlab_core
from ruinlab_core import InputError
from ruinlab_core.loading import registry
from tests.support.paths import ROOT

SOUND = """
from ruinlab_core import hookimpl

def largest(x):
    "The largest value."
    return {"endpoint": x.max()}

@hookimpl
def ruinlab_estimators():
    return {"largest": largest}
"""
BROKEN = {
    "import": ("import absent_library", "No module named 'absent_library'"),
    "exit": ("raise SystemExit(1)", "SystemExit"),
    "hook's name": (SOUND.replace("ruinlab_estimators", "ruinlab_estimator"), "unknown hook"),
    "hook's argument": (SOUND.replace("estimators()", "estimators(extra)"), "extra"),
    "list": (SOUND.replace('{"largest": largest}', "[largest]"), "must return a dict"),
    "dotted name": (SOUND.replace('"largest"', '"a.b"'), "without dots"),
}


def study(simulator, estimator):
    return {
        "seed": 1,
        "replications": 5,
        "simulators": {"model": {"use": simulator}},
        "estimators": {"method": {"use": estimator}},
    }


@pytest.mark.parametrize(("source", "reason"), BROKEN.values(), ids=BROKEN)
def test_a_broken_plugin_harms_only_its_users(install, cli, source, reason):
    install("shaky_package", "shaky", source)
    listing = cli("list")
    assert "basics.mean" in listing.stdout
    assert re.search(f"'shaky' of shaky_package 1.0 is broken .*{reason}", listing.stderr)
    assert ruinlab.fit("basics.mean", x=[1, 3])["mean"] == 2
    assert "is broken" in cli("list", "shaky", status=2).stderr
    with pytest.raises(InputError, match="is broken"):
        ruinlab.run(study("basics.iid", "shaky.largest"), "study.zarr")


def test_a_clash_names_both_owners(install, cli):
    install("first_package", "twin", SOUND)
    install("second_package", "twin", SOUND)
    complaint = cli("list", "twin.largest", status=2).stderr
    assert "first_package 1.0" in complaint
    assert "second_package 1.0" in complaint


def test_a_stranger_s_estimator_runs_on_a_built_in_simulator(install):
    install("guest_package", "guest", SOUND)
    theirs = ruinlab.run(study("endpoint.burr", "guest.largest"), "theirs.zarr")["method"]
    ours = ruinlab.run(study("endpoint.burr", "endpoint.maximum"), "ours.zarr")["method"]
    assert (theirs["endpoint"] == ours["endpoint"]).all()
    assert (theirs["true_endpoint"] == 1).all()


def test_a_built_in_estimator_runs_on_a_stranger_s_simulator(cli):
    cli("init", "power")
    results = ruinlab.run(study("power.py:TwoSamples", "basics.mean"), "study.zarr")
    x = ruinlab.simulate("power.py:TwoSamples", seed=1)["x"]
    assert results["method"]["mean"].values[0, 0] == pytest.approx(x.mean())


def test_a_plugin_installed_during_a_notebook_s_life_is_found(install, monkeypatch):
    registry.installed()
    with monkeypatch.context() as unnoticed:
        unnoticed.setattr(registry.installed, "cache_clear", lambda: None)
        install("late_package", "late", SOUND)
    assert ruinlab.fit("late.largest", x=[1, 3])["endpoint"] == 3


def test_list_describes_columns_parameters_outputs_and_docstring(cli, write):
    write(
        "mine.py",
        '''
        from dataclasses import dataclass
        from typing import Annotated, Literal, NamedTuple
        from ruinlab_core import *

        @dataclass(frozen=True)
        class Model:
            law: Law = Law("gamma", a=2)
            def draw(self, rng):
                return {"x": 1, "y": 2}
            def true_tail(self, grid): ...

        class Tail(NamedTuple):
            tail: Annotated[Floats, Along("grid")]
            grid: Floats

        def tail(
            x, weights=None, *, grid: Floats | Auto = "auto", k: Vectorised[PositiveInt],
            level: Probability = 0.9, side: Literal["left", "right"] = "left", exact=False,
        ) -> Tail:
            """A tail.

            In full.
            """
        ''',
    )
    lines = [" ".join(line.split()) for line in cli("list", "mine.py").stdout.splitlines()]
    assert list(filter(None, lines)) == [
        "Model (simulator)",
        "Columns: x, y",
        "Parameters:",
        "law = {law: gamma, a: 2} law",
        "True values: tail(grid)",
        "tail (estimator)",
        "A tail.",
        "In full.",
        "Columns: x, weights (optional)",
        "Parameters:",
        "grid = auto list of numbers | auto",
        "k required whole number > 0; swept values share one call",
        "level = 0.9 number > 0 and < 1",
        "side = left left | right",
        "exact = false true or false",
        "Outputs: tail[grid]",
    ]


def test_describing_every_plugin_imports_no_numba(python):
    printed = python(
        "-c",
        "import sys; from ruinlab._cli import app\n"
        "from ruinlab_core.loading.registry import installed\n"
        "for name in installed(): app(['list', name], standalone_mode=False)\n"
        "print({'numba', 'dask', 'pandas', 'scipy.stats'} & set(sys.modules))",
    )
    assert "endpoint.moments (estimator)" in printed
    assert "cannot be used" not in printed
    assert printed.endswith("set()")


def test_the_core_imports_the_checks_only_when_they_are_called(python):
    loaded = python("-c", "import sys; from ruinlab_core import check; print(*sys.modules)").split()
    assert not {"ruinlab_core.checks.inspection", "numba", "pydantic", "scipy"} & set(loaded)


def test_the_manual_describes_every_public_name():
    page = (ROOT / "docs" / "interface.md").read_text(encoding="utf-8")
    assert [name for name in ruinlab_core.__all__ if f"`{name}`" not in page] == []
