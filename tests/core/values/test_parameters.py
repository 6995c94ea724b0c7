import math
from dataclasses import dataclass
from typing import Any

import numpy as np
import pytest

from ruinlab_core import Auto, Floats, InputError, Law, PositiveFloat, PositiveInt, Vectorised
from ruinlab_core.values.canonical import canonical_json
from ruinlab_core.values.parameters import Given, Parameter


@dataclass(frozen=True)
class Shock:
    lines: tuple[int, ...]
    share: PositiveFloat = 1.0


def resolved(annotation, value):
    return Given(Parameter("p", annotation), value).resolve({"n": 10})


@pytest.mark.parametrize(
    ("annotation", "value", "expected"),
    [
        (int, 1e3, 1000),
        (int, 7.000000000000001, 7),
        (int, np.int32(4), 4),
        (int, "n / 2", 5),
        (float, 2, 2.0),
        (float, "inf", math.inf),
        (bool, "n > 5", True),
        (str, "n", "n"),
        (Any, "n / 4", 2.5),
        (Any, "two-sided", "two-sided"),
        (Vectorised[PositiveInt] | Auto, "auto", "auto"),
        (Vectorised[PositiveInt | Auto], "n", 10),
        (list[Shock], [{"lines": [1.0], "share": "1/4"}], [Shock((1,), 0.25)]),
        (Law, {"law": "gamma", "a": "n/5", "loc": 0}, Law("gamma", a=2)),
    ],
)
def test_accepted(annotation, value, expected):
    result = resolved(annotation, value)
    assert (result, type(result)) == (expected, type(expected))


@pytest.mark.parametrize("value", [[1, "n/5"], {"from": 1, "to": 2, "step": 1}, np.array([1, 2])])
def test_an_array_arrives_as_read_only_floats(value):
    array = resolved(Floats | Auto, value)
    assert (array.tolist(), array.dtype, array.flags.writeable) == ([1, 2], np.float64, False)


@pytest.mark.parametrize(
    ("annotation", "value", "complaint"),
    [
        (int, True, "p is True, but must be a whole number"),
        (float, False, "must be a number"),
        (bool, 1, "must be true or false"),
        (PositiveFloat, math.inf, "must be finite"),
        (PositiveInt | Auto, 0, "must be greater than 0, or 'auto'"),
        (PositiveInt | Auto, "atuo", "or 'auto'"),
        (Floats, [1, True], "list of numbers"),
        (Floats, [[1], [1, 2]], "rows of one length"),
        (Floats, [], "list of numbers"),
        (list[Shock], [{"lines": [True]}], r"p\[0\]\.lines\[0\] is True"),
        (list[Shock], [{"lnes": [1]}], "Did you mean 'lines'"),
        (list[Shock], [{}], "lacks 'lines'"),
        (Law, "norm", "must be a law, such as"),
        (Law, {"law": "gama"}, "Did you mean 'gamma'"),
        (Law, {"law": "gamma"}, "must give a"),
        (Law, {"law": "norm", "scael": 2}, "Did you mean 'scale'"),
        (Law, {"law": "norm", "scale": -1}, "scipy.stats.norm allows"),
        (Law, {"law": "mixture", "weights": [0.5], "components": [{"law": "norm"}]}, "add up to 1"),
    ],
)
def test_refused(annotation, value, complaint):
    with pytest.raises(InputError, match=complaint):
        resolved(annotation, value)


def test_equal_values_are_spelt_alike():
    assert canonical_json({"b": np.array([2.0, -0.0]), "a": (1,)}) == canonical_json(
        {"a": [1.0], "b": [2, 0]}
    )
    assert canonical_json(True) != canonical_json(1)
