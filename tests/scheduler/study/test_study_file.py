from pathlib import Path

import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from ruinlab_core import InputError
from ruinlab_scheduler.study import read_study

GOOD = """\
seed: 1
replications: 10
simulators:
  burr:
    use: endpoint.burr
    with: {n: 50}
estimators:
  moments:
    use: endpoint.moments
    with: {p: 3}
    sweep: {a: [1, 2]}
"""
BOMB = "a0: &a0 [1, 1, 1]\n" + "".join(
    f"a{i}: &a{i} [{', '.join([f'*a{i - 1}'] * 9)}]\n" for i in range(1, 10)
)
MERGES = "a0: &a0 {x: 1}\n" + "".join(
    f"a{i}: &a{i} {{<<: [{', '.join([f'*a{i - 1}'] * 9)}]}}\n" for i in range(1, 10)
)


@pytest.mark.parametrize(
    ("old", "new", "line", "cure"),
    [
        ("replications", "replicatoins", 2, "Did you mean 'replications'?"),
        ("    sweep", "    swep", 11, "Did you mean 'sweep'?"),
        ("    use: endpoint.burr\n", "", 4, "'use' is missing"),
        ("replications: 10", "seed: 2", 2, "repeated from line 1"),
        ("{n: 50}", "{n: 50, n: 60}", 6, "'n' is repeated"),
        ("endpoint.burr", "endpoint.bur", 5, "Did you mean 'endpoint.burr'?"),
        ("endpoint.burr", "burr", 5, "Did you mean 'endpoint.burr'?"),
        ("endpoint.burr", "endpoint.pwm", 5, "one of the estimators"),
        ("endpoint.moments", "parts.py:meen", 9, "Did you mean 'mean'?"),
        ("endpoint.moments", "part.py:mean", 9, "Did you mean 'parts.py'?"),
        ("{n: 50}", "{tau: 50}", 6, "Did you mean 'tau"),
        ("{n: 50}", "{n: -5}", 6, "n is -5, but must be greater than 0"),
        ("{n: 50}", "{n: 2.5}", 6, "must be a whole number"),
        ("{n: 50}", "{n: true}", 6, "must be a whole number"),
        ("{n: 50}", "{tau1: .nan}", 6, "must be a number"),
        ("{n: 50}", "{n: [50, 60]}", 6, "belong under `sweep`"),
        ("{n: 50}", "{n: 2 * n}", 6, "depends on itself"),
        ("{n: 50}", "{support: unti}", 6, "must be 'unit' or 'negative'"),
        ("with: {n: 50}", "sweep: {n: [50, 50.0]}", 4, "comes twice"),
        ("with: {n: 50}", "truth: {endpoint: tau3}", 6, "Did you mean 'tau"),
        ("seed: 1", "seed: -1", 1, "greater than or equal to 0"),
        ("replications: 10", "replications: 1e9", 2, "less than or equal to 100000000"),
        ("replications: 10", "replications: {min: 2, max: 5}", 2, "'until' is missing"),
        ("{p: 3}", "{p: 9**9**9}", 10, "too large"),
        ("{p: 3}", "{p: \"__import__('os').system('true')\"}", 10, "only arithmetic"),
        ("{p: 3}", "{p: n^2}", 10, "Write **"),
        ("{p: 3}", "{p: alpah * 2}", 10, "Did you mean 'alpha'?"),
        ("{p: 3}", "{p: n - 50}", 10, "comes from the formula"),
        ("{p: 3}", "{p: min(n, 3)}", 10, "put quotes"),
        ("{p: 3}", "{a: 3}", 11, "Keep one"),
        ("{p: 3}", "!!python/object/apply:os.getcwd []", 10, "not valid YAML"),
        ("{p: 3}", "{p: 3", 11, "begins on line 10"),
        ("{a: [1, 2]}", "{c: [1, 2]}", 11, "no parameter 'c'"),
        ("[1, 2]", "[1, 2, 1.0]", 11, "twice"),
        ("[1, 2]", "3", 11, "belongs under `with`"),
        ("[1, 2]", "[]", 11, "must be a list or a range"),
        ("[1, 2]", "{from: 1, to: 1e15, step: 1}", 11, "more than the 10,000 values"),
        ("[1, 2]", "{from: 1, to: 2, step: 0}", 11, "Give a positive step"),
        ("[1, 2]", "{from: 1, to: 2, stpe: 1}", 11, "Did you mean 'step'?"),
        ("sweep: {a: [1, 2]}", "only: [bur]", 11, "Did you mean 'burr'?"),
        ("sweep: {a: [1, 2]}", "outputs: [endpiont]", 11, "Did you mean 'endpoint'?"),
        ("sweep: {a: [1, 2]}", "columns: {y: x}", 11, "Choose from: x"),
        ("  moments:", "  scenarios:", 8, "Rename it"),
        ("  moments:", "  ../up:", 8, "no slash"),
        ("    with: {p", "\twith: {p", 10, "Indent with spaces"),
        ("seed: 1\n", BOMB, 7, "aliases expand"),
        ("seed: 1\n", MERGES, 7, "aliases expand"),
        ("[1, 2]", "&loop [*loop]", 11, "contains itself"),
        ("[1, 2]", "[" * 40 + "]" * 40, 11, "32 levels"),
        ("[1, 2]", "[" * 5000 + "]" * 5000, 11, "32 levels"),
    ],
    ids=lambda value: str(value)[:30],
)
def test_a_mistake_is_named_with_its_line_and_cure(cli, old, new, line, cure):
    assert old in GOOD
    text = GOOD.replace(old, new, 1)
    Path("study.yaml").write_text(text)
    stderr = cli("run", "study.yaml", status=2).stderr
    assert f"study.yaml, line {line}:" in stderr
    assert text.splitlines()[line - 1].strip()[:40] in stderr
    assert cure in stderr
    assert not Path("study.zarr").exists()


@pytest.mark.parametrize(
    ("content", "complaint"),
    [
        (b"", "is empty"),
        (b"# only a comment\n", "is empty"),
        (b"- a list\n", "must be a mapping"),
        (b"\x00\x01\x02", "not valid YAML"),
        (b"seed: " + b"9" * 5000, "not valid YAML"),
        (b"#" * 1_000_001, "larger than 1 MB"),
    ],
    ids=range(6),
)
def test_a_file_that_is_no_study_is_refused(cli, content, complaint):
    Path("study.yaml").write_bytes(content)
    assert complaint in cli("run", "study.yaml", status=2).stderr


def test_too_many_scenarios_are_refused_at_once(cli):
    many = "sweep: {n: &r {from: 1, to: 400, step: 1}, tau1: *r}"
    Path("study.yaml").write_text(GOOD.replace("with: {n: 50}", many))
    assert "160,000 combinations" in cli("run", "study.yaml", status=2).stderr


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
@pytest.mark.parametrize("line_end", ["\n", "\r\n"])
def test_ordinary_spellings_work(encoding, line_end):
    text = "# Étude à l'essai\n" + GOOD.replace("50", "1e3").replace(": 10", ": 1e2")
    Path("study.yaml").write_bytes(text.replace("\n", line_end).encode(encoding))
    (setting,) = read_study("study.yaml").scenarios
    assert (setting.parameters["n"], setting.replications.max) == (1000, 100)


def test_cases_are_crossed_with_sweeps_and_override_fixed_values():
    design = "with: {tau1: 9, tau2: 1/c}\n    cases: [{tau1: 2}, {}]\n    sweep: {c: [2, 4]}"
    Path("study.yaml").write_text(GOOD.replace("with: {n: 50}", design))
    parameters = [each.parameters for each in read_study("study.yaml").scenarios]
    assert [(p["tau1"], p["tau2"]) for p in parameters] == [
        (2, 0.5),
        (2, 0.25),
        (9, 0.5),
        (9, 0.25),
    ]


FRAGMENTS = [
    "",
    *"[]{}:,&*!|-#\"'\n ",
    "null",
    "1e999",
    "~",
    "<<: ",
    "? ",
    "n",
    "{from: 1}",
    "0x",
    "é",
]


@settings(max_examples=400, suppress_health_check=list(HealthCheck))
@given(
    st.lists(
        st.tuples(st.integers(0, len(GOOD)), st.integers(0, 9), st.sampled_from(FRAGMENTS)),
        max_size=3,
    )
)
def test_any_edit_gives_a_study_or_a_clear_refusal(edits):
    text = GOOD
    for place, length, fragment in edits:
        text = text[:place] + fragment + text[place + length :]
    Path("study.yaml").write_text(text, encoding="utf-8")
    try:
        assert read_study("study.yaml").entries
    except InputError as error:
        assert str(error).startswith("study.yaml")  # noqa: PT017


def test_a_no_break_space_is_named_where_it_stands():
    Path("study.yaml").write_text(GOOD.replace("seed: 1", "seed:\xa01"), encoding="utf-8")
    with pytest.raises(InputError, match="line 1: this holds a no-break space"):
        read_study("study.yaml")
