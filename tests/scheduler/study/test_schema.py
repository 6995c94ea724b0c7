"""The JSON Schema that editors use agrees with what `ruinlab run` accepts."""

import json
from pathlib import Path

import pytest
from jsonschema import Draft202012Validator

from ruinlab_core import InputError
from ruinlab_scheduler.study import read_study
from ruinlab_scheduler.study.document import Document
from ruinlab_scheduler.study.json_schema import json_schema
from tests.support.paths import CONFIGS

VALIDATOR = Draft202012Validator(json_schema())
STUDY = """
name: 2024
seed: 1
replications: 1e3
simulators:
  normal: {use: basics.iid, truth: {middle: 0}, sweep: {n: {from: 10, to: 30, step: 10}}}
  other:
    use: endpoint.burr
    replications:
      {min: 2, max: 8, until: {estimator: a, output: mean, measure: sd, relative_mcse: 1}}
estimators:
  a: {use: basics.mean, timed: true, outputs: mean, scores: {high: mean > 0}}
  b: {use: basics.mean, only: normal, sweep: {level: [0.9]}}
"""


def test_init_writes_the_current_schema(cli):
    cli("init", "schema")
    written = json.loads(Path("study.schema.json").read_text())
    Draft202012Validator.check_schema(written)
    cure = "python -m ruinlab_scheduler.study.json_schema > configs/schema/study.schema.json"
    assert written == json_schema(), f"Run: {cure}"


@pytest.mark.parametrize("path", sorted(CONFIGS.glob("*.yaml")), ids=lambda path: path.stem)
def test_a_shipped_study_is_valid(path):
    VALIDATOR.validate(Document.read(path).data)


def test_short_forms_are_valid():
    data = Document.parse(STUDY).data
    read_study(data)
    VALIDATOR.validate(data)


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("seed: 1", "sede: 1"),
        ("seed: 1", "seed: -1"),
        ("1e3", "0"),
        ("1e3", "2.5"),
        ("min: 2, ", ""),
        ("measure: sd, ", ""),
        ("use: endpoint.burr", "use: 3"),
        ("use: endpoint.burr", "use: burr"),
        ("use: endpoint.burr", "with: {}"),
        ("truth: {middle: 0}", "truth: {middle: [0]}"),
        ("truth:", "scores:"),
        (", step: 10", ""),
        ("step: 10", "step: 10, count: 3"),
        ("step: 10", "by: 10"),
        ("[0.9]", "0.9"),
        ("[0.9]", "[]"),
        ("timed: true", "timed: yes"),
        ("only: normal", "only: []"),
        ("mean > 0", "1"),
    ],
)
def test_a_mistake_is_refused_by_both(old, new):
    assert old in STUDY
    data = Document.parse(STUDY.replace(old, new)).data
    assert not VALIDATOR.is_valid(data)
    with pytest.raises(InputError):
        read_study(data)
