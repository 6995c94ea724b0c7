import pytest
from scipy import stats

from ruinlab_core import Law

PARTS = [Law("norm"), Law("poisson", mu=2)]


@pytest.mark.parametrize(
    ("law", "expected"),
    [
        (Law("norm"), True),
        (Law("cauchy"), True),
        (Law("poisson", mu=2), False),
        (Law("mixture", weights=[0.5, 0.5], components=PARTS), False),
        (Law("mixture", weights=[1, 0], components=PARTS), True),
    ],
)
def test_a_law_knows_whether_it_has_a_density(law, expected):
    assert law.has_density is expected


@pytest.mark.parametrize("name", ["norm", "expon", "uniform", "gamma"])
@pytest.mark.parametrize("place", [{}, {"loc": -0.7, "scale": 0.3}, {"scale": 7}])
def test_moments_without_scipy_have_its_bits(name, place):
    parameters = place | ({"a": 2.3} if name == "gamma" else {})
    theirs, ours = getattr(stats, name)(**parameters), Law(name, **parameters)
    assert (ours.mean(), ours.var()) == (theirs.mean(), theirs.var())
