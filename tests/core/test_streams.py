import numpy as np
import pytest
from scipy import stats

import ruinlab
from ruinlab_core import Law
from ruinlab_core.calling.scenarios import Scenario
from ruinlab_core.calling.streams import DrawStream, estimator_stream, stream_key
from ruinlab_core.loading.components import find_component
from ruinlab_core.loading.signatures import simulator_parameters


def test_ids_and_streams_never_change():
    """Stores are extended across versions, so these values are part of the store format."""
    burr = find_component("simulator", "endpoint.burr")
    scenario = Scenario.of(burr, simulator_parameters(burr).resolve({"n": 100, "tau2": 2.0}))
    assert scenario.id == "77e9d3339a5e0261"
    key = stream_key(1, scenario.id, "draw")
    assert DrawStream(key).at(7).integers(2**62) == 1556723195594927786
    assert (
        estimator_stream(stream_key(1, scenario.id, "estimator"), 7).integers(2**62)
        == 4256332764926150525
    )


@pytest.mark.parametrize("replication", [0, 1, 10**8])
def test_a_moved_stream_is_a_new_philox_with_that_counter(replication):
    key = stream_key(1, "scenario", "draw")
    stream = DrawStream(key)
    stream.at(3).random(dtype=np.float32)
    fresh = np.random.Generator(np.random.Philox(key=key, counter=replication << 192))
    np.testing.assert_array_equal(
        stream.at(replication).random(9, np.float32), fresh.random(9, np.float32)
    )


def test_spawning_follows_the_replication():
    stream = DrawStream(5)
    points = [stats.qmc.Sobol(1, rng=stream.at(i)).random(1).item() for i in (0, 1, 0)]
    assert points[0] == points[2] != points[1]


def test_the_seed_and_the_parameters_choose_the_sample():
    def first(**given):
        return ruinlab.simulate("endpoint.burr", **given)["x"][0]

    assert first(seed=1) == first(seed=1, n=500.0)
    assert len({first(seed=1), first(seed=2), first(seed=1, n=501)}) == 3


@pytest.mark.parametrize(
    "law",
    [
        Law("norm", loc=1, scale=2),
        Law("expon", scale=3),
        Law("uniform", loc=-1, scale=3),
        Law("gamma", a=2, scale=0.5),
        Law("beta", a=2, b=5),
        Law("lognorm", s=0.5, scale=2),
        Law("pareto", b=6),
        Law("lomax", c=6),
        Law("weibull_min", c=1.5),
        Law("logistic"),
        Law("mixture", weights=[0.3, 0.7], components=[Law("norm", loc=-4), Law("gamma", a=2)]),
    ],
    ids=lambda law: law.name,
)
def test_a_law_draws_what_it_describes(law):
    x = law.sample(np.random.default_rng(0), 100_000)
    assert stats.kstest(x, law.cdf).pvalue > 1e-4
    assert abs(x.mean() - law.mean()) < 4 * (law.var() / len(x)) ** 0.5
    assert x.var() == pytest.approx(law.var(), rel=0.1)
    np.testing.assert_allclose(law.cdf(law.ppf([0.1, 0.9])), [0.1, 0.9])
