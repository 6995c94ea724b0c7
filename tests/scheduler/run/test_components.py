"""Simulators as functions, tables, named elements, truths, and `where`."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import ruinlab
from ruinlab_core import InputError, check
from tests.support.stores import assert_same_bits, calls, opened, study, written

MODELS = """
    from dataclasses import dataclass
    import numpy as np
    import pandas as pd
    from ruinlab_core import PositiveInt

    def trial(rng, n: PositiveInt = 30, *, theta=-0.5):
        effect = theta + rng.normal()
        return {"x": effect + rng.normal(size=n), "true_mean": effect}

    def mean(x):
        half = 1.96 / len(x) ** 0.5
        return {"mean": x.mean(), "mean_lower": x.mean() - half, "mean_upper": x.mean() + half}

    @dataclass(frozen=True)
    class Linear:
        n: int = 40
        p: int = 2

        def __post_init__(self):
            assert self.n > self.p

        def draw(self, rng):
            names = self.true_beta().index[::-1]
            x = pd.DataFrame(rng.normal(size=(self.n, self.p)), columns=names)
            return x.assign(y=x @ self.true_beta())

        def true_beta(self):
            return pd.Series({f"x{j}": float(j) for j in range(self.p, 0, -1)})

    def ols(data: pd.DataFrame):
        x = data.drop(columns="y")
        beta = pd.Series(np.linalg.lstsq(x, data.y)[0], x.columns)
        return {"beta": beta, "beta_se": pd.Series(1.0, x.columns[::-1]).cumsum()}
"""


@pytest.fixture(autouse=True)
def models(write):
    write("m.py", MODELS)


def linear(ps, **keys):
    simulators = {"linear": {"use": "m.py:Linear", "sweep": {"p": ps}}}
    return study({"ols": {"use": "m.py:ols", **keys}}, simulators)


def test_a_function_draws_with_a_truth_for_each_replication():
    simulators = {"trial": {"use": "m.py:trial", "sweep": {"n": [25, 100]}}}
    entry = {"use": "m.py:mean", "scores": {"error": "mean - true_mean"}}
    results = ruinlab.run(study({"e": entry}, simulators, replications=2000), "s.zarr")
    first = ruinlab.simulate("m.py:trial", seed=1, n=25)
    assert results["e"].true_mean[0, 0] == first["true_mean"]
    np.testing.assert_array_equal(results["e"].error, results["e"]["mean"] - results["e"].true_mean)
    table = results.summary(["rmse", "coverage"], "mean")
    assert (abs(table.value - [0.2, 0.95, 0.1, 0.95]) < 4 * table.mcse).all()


def test_elements_go_by_name_and_differ_between_scenarios():
    results = ruinlab.run(linear([2, 11], scores={"error": "beta - true_beta"}), "s.zarr")
    assert results["ols"].beta_index.values.tolist() == [f"x{j}" for j in range(1, 12)]
    assert abs(results["ols"].error).max() < 1e-9
    assert results["ols"].beta_se[0, 0, :2].values.tolist() == [2, 1]
    bias = results.summary("bias", "beta")
    assert (bias.groupby("p").size().tolist(), bias.failed.sum()) == ([2, 11], 0)
    assert abs(bias.value).max() < 1e-9
    assert opened("s.zarr", "ols").beta.sel(beta_index="x11")[1, 0] == pytest.approx(11)


def test_new_elements_join_a_store_in_the_order_of_a_fresh_one():
    ruinlab.run(linear([3]), "s.zarr")
    grown = ruinlab.run(linear([3, 1, 12]), "s.zarr", workers=2)
    assert_same_bits(grown, ruinlab.run(linear([12, 3, 1]), "fresh.zarr"))


def test_a_truth_without_names_is_never_matched_with_other_elements(edit, capsys):
    edit("m.py", "class Linear:", "class Named:")
    Path("m.py").write_text(
        Path("m.py").read_text()
        + "@dataclass(frozen=True)\nclass Linear(Named):\n"
        + "    def draw(self, rng): return Named(self.n, self.p).draw(rng)\n"
        + "    def true_beta(self): return np.arange(1.0, self.p + 1)\n"
    )
    bias = ruinlab.run(linear([2, 3]), "s.zarr").summary("bias", "beta")
    assert (bias.p.unique().tolist(), abs(bias.value).max() < 1e-9) == ([3], True)
    assert "Return a pandas.Series" in capsys.readouterr().err


def test_a_table_keeps_its_categories_and_is_nobodys_to_change(write):
    write(
        "t.py",
        """
        import pandas as pd
        def nested(rng):
            arm = pd.Categorical(["b", "a"], ["b", "a"])
            return {"data": pd.DataFrame({"x": rng.normal(size=2), "arm": arm}), "true_m": 1.0}
        def flat(rng): return {**nested(rng)["data"], "dose": 3, "true_m": 1.0}
        def spoil(data: "pd.DataFrame"):
            assert "true_m" not in data and data.arm.cat.categories[0] == "b"
            first, data.loc[0, "x"] = data.x[0], 99
            return {"m": first}
        def plain(data): return {"m": data["x"].mean()}
        """,
    )
    simulators = {name: {"use": f"t.py:{name}"} for name in ("nested", "flat")}
    results = ruinlab.run(study({k: {"use": "t.py:spoil"} for k in "ab"}, simulators), "s.zarr")
    assert (results["b"].status == 1).all()
    np.testing.assert_array_equal(results["a"].m, results["b"].m)
    with pytest.raises(RuntimeError, match=r"write `data: pd\.DataFrame`"):
        ruinlab.run(study({"e": {"use": "t.py:plain", "only": "nested"}}, simulators), "t.zarr")


def test_fit_takes_a_table_and_names_the_elements(cli):
    data = pd.DataFrame({"a": [1.0, 0, 1, 4], "b": [0.0, 1, 1, 2], "y": [2.0, 3, 5, 14]})
    assert ruinlab.fit("m.py:ols", data=data).beta.sel(beta_index="b") == pytest.approx(3)
    data.to_csv("d.csv", index=False)
    assert '"a"' in cli("fit", "m.py:ols", "d.csv", "--format", "json").stdout


def test_a_simulated_truth_has_a_stream_of_its_own(write):
    write(
        "t.py",
        """
        from dataclasses import dataclass
        @dataclass(frozen=True)
        class S:
            def draw(self, rng): return {"x": rng.normal(size=5)}
            def true_mean(self, rng): return rng.normal(size=10**4).mean()
        """,
    )
    truths = [
        ruinlab.run(study(simulators={"s": {"use": "t.py:S"}}, seed=seed), name)[
            "mean"
        ].true_mean.item()
        for seed, name in ((1, "a.zarr"), (1, "b.zarr"), (2, "c.zarr"))
    ]
    assert truths[0] == truths[1] != truths[2]
    assert 0 < abs(truths[0]) < 0.05


def test_parts_without_effect_draw_a_note(write, capsys):
    write(
        "t.py",
        """
        from ruinlab_core import Vectorised
        def f(x, *, kind: Vectorised[str] = "a"): return {"mean": x.mean(), "line": x[0]}
        """,
    )
    simulators = {"s": {"use": "parts.py:Normal", "truth": {"meen": "mu"}}}
    ruinlab.run(
        study({"e": {"use": "t.py:f", "sweep": {"kind": ["a", "b"]}}}, simulators), "s.zarr"
    )
    notes = capsys.readouterr().err
    assert "s has a true meen, but no output is called so. Did you mean 'mean'?" in notes
    assert "true_line takes grid, which is no parameter" in notes
    assert "e is called once for each kind" in notes


def test_where_drops_scenarios_and_picks_those_of_an_estimator(cli):
    def with_where(condition):
        simulator = {"use": "m.py:Linear", "sweep": {"n": [3, 9], "p": [2, 5]}, "where": "n > p"}
        return study({"ols": {"use": "m.py:ols", "where": condition}}, {"linear": simulator})

    results = ruinlab.run(with_where("p == 2"), "s.zarr")
    assert opened("s.zarr", "scenarios").sizes["scenario"] == 3
    assert results["ols"].n.values.tolist() == [3, 9]
    assert not results.summary("bias", "beta").attrs["partial"]
    assert "Calls: 12\n" in cli("plan", written(with_where("p == 2"))).stdout
    wider = ruinlab.run(with_where("n > 5"), "s.zarr")
    assert_same_bits(wider, ruinlab.run(with_where("n > 5"), "fresh.zarr"))


@pytest.mark.parametrize("part", ["simulators", "estimators"])
@pytest.mark.parametrize(
    ("condition", "said"),
    [("mu > 9", "holds in no"), ("mu + 1", "no condition"), ("mo > 0", "'mo'")],
)
def test_a_bad_where_is_refused_on_its_line(part, condition, said):
    each = study()
    next(iter(each[part].values()))["where"] = condition
    with pytest.raises(InputError, match=f'(?s)line .*{said}.*"where"'):
        ruinlab.run(written(each))


def test_a_swept_helper_is_a_column_and_cases_may_be_a_table():
    gamma = {"use": "basics.iid", "with": {"law": {"law": "gamma", "a": "shape"}}}
    cases = pd.DataFrame({"shape": [1, 2], "n": [10, 20]})
    results = ruinlab.run(study(simulators={"g": gamma | {"cases": cases}}), "s.zarr")
    assert results.summary("mean", where="shape == 2").n.tolist() == [20]


def test_check_knows_functions_and_names(edit, cli):
    assert "4 passed" in cli("check", "m.py").stdout
    edit("m.py", "def trial", "def _trial")
    edit("m.py", "x.columns)\n", "x.columns.str.upper())\n")
    edit("m.py", ', "beta_se": pd.Series(1.0, x.columns[::-1]).cumsum()', "")
    with pytest.raises(AssertionError, match="names none of the elements"):
        check("m.py:ols")


@pytest.mark.usefixtures("narrow_recheck")
def test_a_new_label_or_a_new_sweep_keeps_what_is_stored():
    ruinlab.run(study({"old": {"use": "parts.py:mean", "with": {"shift": 2}}}), "s.zarr")
    for keys, new in [
        ({"with": {"shift": 2}}, 0),
        ({"sweep": {"shift": [1, 2]}}, 12),
        ({"sweep": {"pause": [0, 1e-9], "shift": [1, 2]}}, 24),
    ]:
        each = study({f"new{new}": {"use": "parts.py:mean", **keys}})
        calls()
        results = ruinlab.run(each, "s.zarr")
        assert new <= len(calls()) <= new + 1
        assert_same_bits(results, ruinlab.run(each, f"fresh{new}.zarr"))
    assert sorted(path.name for path in Path("s.zarr").iterdir())[:2] == ["new24", "runs"]


def test_a_new_label_does_not_take_stale_results(write):
    write("t.py", "def f(x): return {'m': float(open('m.txt').read())}")
    for label in "12":
        write("m.txt", label)
        assert (
            ruinlab.run(study({label: {"use": "t.py:f"}}), "s.zarr")[label].m == int(label)
        ).all()
    assert (opened("s.zarr", "1").m == 1).all()
