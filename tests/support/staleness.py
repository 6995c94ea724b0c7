"""Small studies whose code and data a test changes, and the cures that runs print."""

import re
import shutil

import pytest

import ruinlab
from ruinlab_core import InputError
from tests.support.stores import assert_same_bits, study

IID = {"s": {"use": "basics.iid"}}
SIMULATOR = """
    from dataclasses import dataclass
    import json, os
    from pathlib import Path
    {top}
    @dataclass(frozen=True)
    class S:
        line: str = "motor"
        {field}
        def draw(self, rng): return {{"x": {shift} + rng.standard_normal(25)}}
    def est(x): return {{"m": x.mean()}}
    def test(x): return {{"reject": float(x.mean() > 9)}}
"""


def simulating(write, shift, top="", field="", name="m.py", **keys):
    write(name, SIMULATOR.format(shift=shift, top=top, field=field))
    entries = {"est": {"use": "m.py:est"}, "test": {"use": "m.py:test"}}
    return study(entries, {"s": {"use": "m.py:S", **keys}})


def estimating(name="m.py:est", **keys):
    return study({"e": {"use": name, **keys}}, IID)


def cure(each, said, **options):
    """Runs a study that must be refused, and returns the labels that the message asks to redo."""
    with pytest.raises(InputError, match=said) as refusal:
        ruinlab.run(each, "s.zarr", **options)
    return re.findall(r"--redo (\w+)", str(refusal.value))


def assert_cured(each, said, **options):
    labels = cure(each, said, **options)
    cured = ruinlab.run(each, "s.zarr", redo=labels, **options)
    shutil.rmtree("fresh.zarr", ignore_errors=True)
    assert_same_bits(cured, ruinlab.run(each, "fresh.zarr", **options))
    return labels
