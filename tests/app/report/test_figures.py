"""Which figures a study gets, and that what they draw is what the store holds."""

import io

import numpy as np
import pytest

import ruinlab
from ruinlab._report.trends import fitted_rate
from ruinlab_core import InputError
from tests.support import models


@pytest.fixture(scope="module")
def results(tmp_path_factory):
    sweep = {"weight": [1.2, 0.6, "auto", 0.9], "level": [0.95]}
    estimators = {
        "centre": {"use": models.centre, "sweep": sweep},
        "fragile": {"use": models.fragile},
    }
    skewed = {"use": models.Skewed, "sweep": {"n": [4, 16, 64]}}
    store = tmp_path_factory.mktemp("figures") / "study.zarr"
    return ruinlab.run(models.study(estimators, 60, skewed=skewed), store)


@pytest.fixture(scope="module")
def figures(results):
    return results.figures("mae")


def heights(axes):
    return [np.asarray(line.get_ydata(), float).tolist() for line in axes.lines]


def assert_drawn(axes, values):
    same_length = [each for each in heights(axes) if len(each) == len(values)]
    assert any(np.allclose(each, values, equal_nan=True) for each in same_length), heights(axes)


def band(axes, x):
    """The lower and upper edge of a panel's first band."""
    corners = np.concatenate([path.vertices for path in axes.collections[0].get_paths()])
    at = corners[corners[:, 0] == x, 1]
    return [at.min(), at.max()]


def test_the_shape_of_the_data_chooses_them(figures):
    assert list(figures) == [
        *("centre-mae", "centre-bias", "centre-coverage", "centre-rejection", "centre-mae-n"),
        *("centre-mae-centre-weight", "centre-coverage-centre-weight"),
        *("centre-zip", "centre-boxplots", "centre-pairs"),
    ]


def legend(figure):
    return [text.get_text() for text in figure.legends[0].get_texts()]


def test_a_swept_word_is_a_method(figures):
    assert legend(figures["centre-mae"]) == ["centre", "centre, weight = auto", "fragile"]


def test_error_against_a_swept_name(results, figures):
    axes = figures["centre-mae-centre-weight"].axes[1]
    table = results.summary("mae", where="n == 16").set_index("weight")
    line = table.loc[[0.6, 0.9, 1.2]]
    assert axes.get_title() == "n = 16"
    assert_drawn(axes, line["value"])
    assert_drawn(axes, [table["value"]["auto"]] * 2)
    assert_drawn(axes, [table["value"].iloc[-1]] * 2)
    value, mcse = line.loc[0.9, ["value", "mcse"]]
    np.testing.assert_allclose(band(axes, 0.9), [value - 1.96 * mcse, value + 1.96 * mcse])
    (star,) = (each for each in axes.lines if each.get_marker() == "*")
    np.testing.assert_allclose(star.get_xydata(), [[line["value"].idxmin(), line["value"].min()]])


@pytest.mark.parametrize(
    ("name", "sides"),
    [
        ("mae-centre-weight", "y"),
        ("coverage-centre-weight", "y"),
        ("boxplots", "x"),
        ("zip", "xy"),
    ],
)
def test_panels_share_their_axes(figures, name, sides):
    panels = figures[f"centre-{name}"].axes
    for side in sides:
        assert len({getattr(axes, f"get_{side}lim")() for axes in panels}) == 1 < len(panels)


def test_error_against_n_with_its_rate(results, figures):
    (axes,) = figures["centre-mae-n"].axes
    table = results.summary(best="mae", where="weight > 0")
    slope, intercept = np.polyfit(np.log(table["n"]), np.log(table["value"]), 1)
    assert (axes.get_xscale(), axes.get_yscale()) == ("log", "log")
    assert_drawn(axes, table["value"])
    assert_drawn(axes, np.exp(intercept) * table["n"] ** slope)
    _, written, _ = axes.get_legend().get_texts()[0].get_text().split()
    assert float(written) == pytest.approx(slope, abs=0.005)


def test_the_rates_error_is_its_spread():
    n = np.array([10, 100, 3000])
    mcse = np.array([0.02, 0.1, 0.05]) * n**-0.5
    samples = n**-0.5 + mcse * np.random.default_rng(0).normal(size=(2000, 3))
    slopes, errors, _ = np.transpose([fitted_rate(n, each, mcse) for each in samples])
    assert errors.mean() == pytest.approx(slopes.std(), rel=0.05)


def test_boxplots_of_errors(results, figures):
    axes = figures["centre-boxplots"].axes[0]
    errors = results["fragile"]["centre"].isel(scenario=0) - 1
    whiskers, median = axes.lines[4:6]
    assert [label.get_text() for label in axes.get_yticklabels()][2] == "fragile"
    np.testing.assert_allclose(whiskers.get_xdata(), np.nanquantile(errors, [0.05, 0.95]))
    np.testing.assert_allclose(median.get_xdata(), np.nanmedian(errors))


def test_coverage_against_its_nominal_level(results, figures):
    (axes,) = figures["centre-coverage"].axes
    table = results.summary("coverage", best="mae", where="weight > 0")
    np.testing.assert_allclose(axes.lines[0].get_xdata().astype(float), table["value"])
    assert list(axes.lines[-1].get_xdata()) == [0.95, 0.95]


def test_the_misses_of_a_zip_plot_begin_at_the_coverage(results, figures):
    axes = figures["centre-zip"].axes[2]
    data = results["fragile"].isel(scenario=0)
    coverage = results.summary("coverage", where="estimator == 'fragile'")["value"][0]
    hits, misses = (each.get_paths()[0].vertices for each in axes.collections)
    assert axes.get_title() == "n = 4, fragile"
    assert hits[:, 1].max() == misses[:, 1].min() == pytest.approx(100 * coverage)
    assert misses[:, 0].min() == pytest.approx(
        data["centre_lower"].where(data["centre_upper"] < 1).min() - 1
    )
    assert_drawn(axes, [95, 95])


def test_one_method_against_another_on_the_same_samples(results, figures):
    axes = figures["centre-pairs"].axes[1]
    weight = results.summary(best="mae", where="weight > 0")["weight"][0]
    first = results["centre"]["centre"].sel(weight=str(weight)).isel(scenario=0).squeeze()
    errors = np.transpose([first, results["fragile"]["centre"].isel(scenario=0)]) - 1
    assert (axes.get_xlabel(), axes.get_ylabel()) == ("centre", "fragile")
    np.testing.assert_allclose(axes.lines[0].get_xydata(), errors)


def test_a_nested_loop_plot_has_every_scenario_and_nominal_lines(tmp_path):
    skewed = {"use": models.Skewed, "sweep": {"scale": [3, 1], "n": [4, 5, 6]}}
    study = models.study({"fragile": {"use": models.fragile}}, 20, skewed=skewed)
    results = ruinlab.run(study, tmp_path / "study.zarr")
    figures = results.figures("coverage,width", nominal=0.8)
    coverage, width, bias, rejection, factors = figures["centre-nested-loop"].axes
    assert_drawn(width, np.repeat(results.summary("width")["value"], 2))
    for axes, level in ((coverage, 0.8), (bias, 0), (rejection, 0.05)):
        assert_drawn(axes, [level] * 2)
    assert [text.get_text() for text in factors.texts] == ["scale: 3, 1", "n: 4, 5, 6"]
    assert_drawn(figures["centre-coverage-n"].axes[1], [0.8] * 2)


def test_curves_and_surfaces(tmp_path):
    plane = [[a, b] for a in (0, 1, 3) for b in (1, 2)]
    estimators = {
        "tail": {"use": models.tail, "with": {"grid": [1, 0.5, 2]}},
        "plane": {"use": models.height, "with": {"grid": plane}},
    }
    study = models.study(estimators, one={"use": models.Skewed})
    results = ruinlab.run(study, tmp_path / "study.zarr")
    figures, tail = results.figures(), results["tail"]["tail"].sortby("grid")[0]
    (axes,) = figures["tail-curves"].axes
    assert_drawn(axes, tail.mean("replication"))
    assert_drawn(axes, np.exp(-tail["grid"]))
    np.testing.assert_allclose(band(axes, 2), np.nanquantile(tail[:, 2], [0.05, 0.95]))
    (axes,) = figures["tail-pointwise-coverage"].axes
    assert_drawn(axes, results.summary("coverage", over="none").sort_values("grid")["value"])
    assert_drawn(axes, [0.9] * 3)
    truth, mean = (each.collections[0].get_array() for each in figures["height-surfaces"].axes[:2])
    np.testing.assert_allclose(truth, [[1, 2, 4], [2, 3, 5]])
    np.testing.assert_allclose(mean.T.ravel(), results["plane"]["height"].mean("replication")[0])


def worded(x, *, word: str = ""):
    return {"centre": x.mean()}


def test_text_is_never_mathtext(tmp_path):
    """These are not valid mathtext, so drawing one as such would raise."""
    words = [r"$\nope$", "$^^$"]
    estimators = {"_$^^$": {"use": worded, "sweep": {"word": words}}}
    simulators = {word: {"use": models.Skewed, "with": {"n": n}} for n, word in enumerate(words, 3)}
    figures = ruinlab.run(models.study(estimators, 5, **simulators), tmp_path / "s.zarr").figures()
    for figure in figures.values():
        figure.savefig(io.BytesIO(), format="svg")
    assert legend(figures["centre-rmse"]) == [f"_$^^$, word = {word}" for word in words]


def scaled(x, *, weight=1.0):
    return {"centre": weight * len(x) ** 2}


def test_tuning_panels_of_unlike_errors_keep_their_own_scales(tmp_path):
    estimators = {"scaled": {"use": scaled, "sweep": {"weight": [1, 1.1, 1.2]}}}
    study = models.study(estimators, 4, skewed={"use": models.Skewed, "sweep": {"n": [3, 100]}})
    figure = ruinlab.run(study, tmp_path / "study.zarr").figures()["centre-rmse-scaled-weight"]
    small, large = (axes.get_ylim() for axes in figure.axes)
    assert small[1] < large[0]


def hopeless(x, *, kind: int = 0):
    value = [np.inf, np.nan, 1e308 * np.sign(x[0] - 1), 1.0][kind]
    return dict.fromkeys(["centre", "centre_lower", "centre_upper", "other"], value)


@pytest.mark.filterwarnings("error")
def test_values_that_cannot_be_drawn(tmp_path):
    estimators = {
        "some": {"use": hopeless, "sweep": {"kind": [0, 1, 2]}},
        "none": {"use": hopeless, "with": {"kind": 1}},
        "exact": {"use": hopeless, "with": {"kind": 3}},
    }
    study = models.study(estimators, 4, skewed={"use": models.Skewed, "sweep": {"n": [3, 4]}})
    figures = ruinlab.run(study, tmp_path / "study.zarr").figures()
    for figure in figures.values():
        figure.draw_without_rendering()
    assert figures["centre-rmse-some-kind"].axes[0].texts[0].get_text() == "no finite value"


def test_a_condition_chooses_the_panels(results):
    figures = results.figures(where="n == 16 and estimator == 'fragile'")
    assert "centre-pairs" not in figures
    assert [axes.get_title() for axes in figures["centre-boxplots"].axes] == ["n = 16"]


@pytest.mark.parametrize(
    ("options", "message"),
    [({"measure": "rsme"}, "Did you mean 'rmse'"), ({"output": "center"}, "Did you mean 'centre'")],
)
def test_refusals(results, options, message):
    with pytest.raises(InputError, match=message):
        results.figures(**options)


def test_a_notebook_shows_a_figure_without_pyplot(figures):
    assert next(iter(figures.values()))._repr_png_().startswith(b"\x89PNG")
