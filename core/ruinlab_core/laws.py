"""Probability laws as parameters: SciPy's by name, and mixtures of them."""

import inspect
import math
from collections.abc import Callable, Mapping
from functools import cached_property
from numbers import Real
from typing import Any

import numpy as np
from numpy.random import Generator
from numpy.typing import ArrayLike

from .annotations import Floats
from .errors import InputError, advice, shown

Size = int | tuple[int, ...]

# SciPy takes a second to import and 40 µs a call; the commonest laws are drawn without it.
_STANDARD_DRAWS: dict[str, Callable[..., Any]] = {
    "norm": lambda rng, size: rng.standard_normal(size),
    "expon": lambda rng, size: rng.standard_exponential(size),
    "uniform": lambda rng, size: rng.random(size),
    "gamma": lambda rng, size, a: rng.standard_gamma(a, size),
    "beta": lambda rng, size, a, b: rng.beta(a, b, size),
    "lognorm": lambda rng, size, s: rng.lognormal(0.0, s, size),
    "pareto": lambda rng, size, b: 1 + rng.pareto(b, size),
    "lomax": lambda rng, size, c: rng.pareto(c, size),
    "weibull_min": lambda rng, size, c: rng.weibull(c, size),
}
_STANDARD_MOMENTS: dict[str, Callable[..., tuple[float, float]]] = {
    "norm": lambda: (0.0, 1.0),
    "expon": lambda: (1.0, 1.0),
    "uniform": lambda: (0.5, 1 / 12),
    "gamma": lambda a: (a, a),
}
_NEUTRAL = {"loc": 0, "scale": 1}


class Law:
    """`Law("gamma", a=2, scale=0.5)`, or `Law("mixture", weights=[...], components=[...])`.

    A study writes the same as `{law: gamma, a: 2, scale: 0.5}`.
    """

    def __init__(self, name: str, /, **parameters: Any) -> None:
        self.name = name
        self.parameters = {
            key: value
            for key, value in parameters.items()
            if key not in _NEUTRAL or isinstance(value, bool) or value != _NEUTRAL[key]
        }

    def __repr__(self) -> str:
        given = "".join(f", {key}={value!r}" for key, value in sorted(self.parameters.items()))
        return f"Law({self.name!r}{given})"

    def __eq__(self, other: object) -> bool:
        same_name = isinstance(other, Law) and self.name == other.name
        return same_name and self.parameters == vars(other)["parameters"]

    def __hash__(self) -> int:
        return hash(self.name)

    def __getstate__(self) -> dict[str, Any]:
        return {"name": self.name, "parameters": self.parameters}

    @cached_property
    def parts(self) -> tuple[tuple[float, Any], ...]:
        """Pairs of a weight and a frozen `scipy.stats` law: one pair unless this is a mixture."""
        if self.name != "mixture":
            from scipy import stats

            return ((1.0, getattr(stats, self.name)(**self.parameters)),)
        mixed = zip(self.parameters["weights"], self.parameters["components"], strict=True)
        return tuple(
            (weight * share, part) for weight, law in mixed if weight for share, part in law.parts
        )

    @property
    def has_density(self) -> bool:
        """False if the law, or any part of a mixture, is discrete."""
        if self.name == "mixture":
            mixed = zip(self.parameters["weights"], self.parameters["components"], strict=True)
            return all(law.has_density for weight, law in mixed if weight)
        return self.name in _STANDARD_DRAWS or hasattr(self.parts[0][1].dist, "pdf")

    def sample(self, rng: Generator, size: Size) -> Floats:
        if self.name == "mixture":
            return self._sample_mixture(rng, size)
        if self.name not in _STANDARD_DRAWS:
            return np.asarray(self.parts[0][1].rvs(size=size, random_state=rng), dtype=np.float64)
        shapes = dict(self.parameters)
        loc, scale = shapes.pop("loc", 0), shapes.pop("scale", 1)
        standard: Floats = _STANDARD_DRAWS[self.name](rng, size, **shapes)
        return standard if (loc, scale) == (0, 1) else loc + scale * standard

    def pdf(self, x: ArrayLike) -> Floats:
        """The density, or the probability of each value for a discrete law."""
        return self._mix(lambda part: part.pdf(x) if hasattr(part.dist, "pdf") else part.pmf(x))

    def cdf(self, x: ArrayLike) -> Floats:
        return self._mix(lambda part: part.cdf(x))

    def sf(self, x: ArrayLike) -> Floats:
        return self._mix(lambda part: part.sf(x))

    def ppf(self, probability: ArrayLike) -> Floats:
        """Quantiles. A mixture's are found by bisection between those of its parts."""
        quantiles = np.array([part.ppf(probability) for _, part in self.parts])
        low, high = quantiles.min(axis=0), quantiles.max(axis=0)
        for _ in range(100 if len(self.parts) > 1 else 0):
            middle = (low + high) / 2
            reached = self.cdf(middle) >= np.asarray(probability)
            low, high = np.where(reached, low, middle), np.where(reached, middle, high)
        return np.asarray(high, dtype=np.float64)

    def mean(self) -> float:
        if self.name in _STANDARD_MOMENTS:
            return self._standard_moments()[0]
        return float(self._mix(lambda part: part.mean()))

    def var(self) -> float:
        if self.name in _STANDARD_MOMENTS:
            return self._standard_moments()[1]
        mean = self.mean()
        if not math.isfinite(mean):
            return abs(mean)
        return float(self._mix(lambda part: part.var() + (part.mean() - mean) ** 2))

    def support(self) -> tuple[float, float]:
        lows, highs = zip(*(part.support() for _, part in self.parts), strict=True)
        return float(min(lows)), float(max(highs))

    def _standard_moments(self) -> tuple[float, float]:
        """With the bits that SciPy gives."""
        shapes = dict(self.parameters)
        loc, scale = shapes.pop("loc", 0), shapes.pop("scale", 1)
        mean, variance = _STANDARD_MOMENTS[self.name](**shapes)
        return float(mean * scale + loc), float(variance * scale * scale)

    def _mix(self, value_of: Callable[[Any], Any]) -> Floats:
        return np.asarray(sum(weight * value_of(part) for weight, part in self.parts))

    def _sample_mixture(self, rng: Generator, size: Size) -> Floats:
        bounds = np.cumsum(self.parameters["weights"])[:-1]
        chosen = np.searchsorted(bounds, rng.random(size), side="right")
        values = np.empty(size)
        for index, law in enumerate(self.parameters["components"]):
            places = chosen == index
            values[places] = law.sample(rng, int(np.count_nonzero(places)))
        return values


def checked_law(value: Any) -> Law:
    """The law that a user wrote as a mapping, or an `InputError` that says what is wrong."""
    if isinstance(value, Law):
        value = {"law": value.name, **value.parameters}
    if not isinstance(value, Mapping) or not isinstance(value.get("law"), str):
        raise InputError("must be a law, such as {law: gamma, a: 2, scale: 0.5}")
    parameters = {str(key): item for key, item in value.items() if key != "law"}
    if value["law"] == "mixture":
        return _checked_mixture(parameters)
    if _is_plainly_standard(value["law"], parameters):
        return Law(value["law"], **parameters)
    return _checked_scipy_law(value["law"], parameters)


def _is_plainly_standard(name: str, parameters: dict[str, Any]) -> bool:
    """Whether it is valid beyond doubt, so that SciPy need not be imported to say so."""
    if name not in _STANDARD_DRAWS:
        return False
    shapes = set(list(inspect.signature(_STANDARD_DRAWS[name]).parameters)[2:])
    return parameters.keys() - _NEUTRAL.keys() == shapes and all(
        _is_number(item) and math.isfinite(item) and (item > 0 or key == "loc")
        for key, item in parameters.items()
    )


def _checked_mixture(parameters: dict[str, Any]) -> Law:
    lists = all(isinstance(item, list | tuple) for item in parameters.values())
    if set(parameters) != {"weights", "components"} or not lists:
        raise InputError("must read {law: mixture, weights: [...], components: [...]}")
    weights, components = parameters["weights"], parameters["components"]
    if len(weights) != len(components):
        raise InputError("must have as many weights as components")
    if not all(_is_number(w) and w >= 0 for w in weights) or abs(sum(weights) - 1) > 1e-9:
        raise InputError(f"must have weights of 0 or more that add up to 1, not {shown(weights)}")
    laws = [checked_law(component) for component in components]
    return Law("mixture", weights=[float(weight) for weight in weights], components=laws)


def _checked_scipy_law(name: str, parameters: dict[str, Any]) -> Law:
    from scipy import stats

    kinds = (stats.rv_continuous, stats.rv_discrete)
    family = getattr(stats, name, None)
    if not isinstance(family, kinds):
        names = [key for key, item in vars(stats).items() if isinstance(item, kinds)]
        raise InputError(f"must name a law of scipy.stats, not {name!r}. {advice(name, names)}")
    shapes = (family.shapes or "").replace(",", " ").split()
    known = [*shapes, "loc", *(["scale"] if isinstance(family, stats.rv_continuous) else [])]
    for key, item in parameters.items():
        if key not in known:
            raise InputError(f"must not have {key!r}, which {name} lacks. {advice(key, known)}")
        if not _is_number(item) or (key in _NEUTRAL and math.isinf(item)):
            raise InputError(f"must have a number as {key}, not {shown(item)}")
    if missing := [shape for shape in shapes if shape not in parameters]:
        raise InputError(f"must give {' and '.join(missing)} for {name}")
    if np.isnan(family.support(**parameters)).any():
        raise InputError(f"must have values that scipy.stats.{name} allows")
    return Law(name, **parameters)


def _is_number(value: Any) -> bool:
    return isinstance(value, Real) and not isinstance(value, bool) and not math.isnan(value)
