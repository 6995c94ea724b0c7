import pytest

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
