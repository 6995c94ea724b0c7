"""What --plot draws."""

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure

import ruinlab


@pytest.fixture
def plot(fit, tmp_path, monkeypatch):
    """The outputs, and the panels of the figure that was saved."""
    figures, save = [], Figure.savefig
    monkeypatch.setattr(Figure, "savefig", lambda f, *a, **k: (figures.append(f), save(f, *a, **k)))

    def run(estimator, file, options=""):
        outputs = fit(estimator, file, f"{options} --plot {tmp_path / 'plot.svg'}").outputs
        assert (tmp_path / "plot.svg").read_text().rstrip().endswith("</svg>")
        return outputs, figures[0].axes

    return run


def test_a_curve_with_its_band(plot, shipped):
    outputs, [axes] = plot("threshold.claims_survival", shipped / "claims.csv", "--set loading=0.2")
    assert axes.lines[0].get_xydata().T.tolist() == [outputs["grid"], outputs["survival"]]
    outline = axes.collections[0].get_paths()[0].vertices[:, 1]
    assert set(outline) == {*outputs["survival_lower"], *outputs["survival_upper"]}


def test_a_frontier_over_its_data(plot, shipped):
    path = shipped / "branches.csv"
    outputs, [axes] = plot("frontier.moments", path, "--column x=staff --column y=policies")
    dots, curve = axes.lines
    assert np.array_equal(dots.get_xydata(), pd.read_csv(path))
    assert curve.get_ydata().tolist() == outputs["frontier"]
    assert axes.get_xlabel() == "staff"


def test_a_surface(plot, tmp_path):
    sample = ruinlab.simulate("frontier.surface")
    pd.DataFrame(sample["x"], columns=["a", "b"]).assign(y=sample["y"]).to_csv(tmp_path / "s.csv")
    outputs, [axes, _] = plot("frontier.moments", tmp_path / "s.csv", "--column x=a,b")
    assert axes.collections[0].get_array().tolist() == outputs["frontier"]
    assert (axes.get_xlabel(), axes.get_ylabel()) == ("a", "b")


def test_states_over_time(plot, shipped):
    outputs, [states, chances] = plot("mmpp.em", shipped / "claims.csv", "--set resolution=1")
    assert states.lines[0].get_ydata().tolist() == outputs["decoded_state"]
    assert states.lines[0].get_xdata()[0] == np.datetime64("2015-01-04")
    assert [line.get_label() for line in chances.lines] == ["state = 1", "state = 2"]


def test_a_sweep(plot, claims):
    outputs, [axes] = plot("endpoint.moments", claims, "--sweep p=[1,3,10,30,100]")
    assert axes.lines[0].get_xydata().T.tolist() == [outputs["p"], outputs["endpoint"]]
    assert axes.get_xscale() == "log"


def test_an_infinite_limit_reaches_the_edge(plot, claims):
    outputs, [axes] = plot("endpoint.interval", claims, "--set k=10")
    assert outputs["endpoint_upper"] == "Infinity"
    ends = axes.collections[0].get_segments()[0][:, 1]
    assert ends.tolist() == [outputs["endpoint_lower"], axes.get_ylim()[1]]


def test_names_are_not_read_as_mathematics(plot, own, claims):
    _, panels = plot(own("odd"), claims)
    assert panels[-1].get_ylabel() == "$^$"
