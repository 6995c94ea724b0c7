"""Two samples, and SciPy's tests of a shift between them. power.yaml uses them."""

from dataclasses import dataclass

from numpy.random import Generator
from scipy import stats

from ruinlab_core import Floats, Law, PositiveInt, batched

NORMAL = Law("norm")


@dataclass(frozen=True)
class TwoSamples:
    """n values of x and n of y from one law, with `shift` added to y."""

    n: PositiveInt = 20
    shift: float = 0.0
    law: Law = NORMAL

    def draw(self, rng: Generator) -> dict[str, Floats]:
        return {"x": self.law.sample(rng, self.n), "y": self.law.sample(rng, self.n) + self.shift}

    def true_shift(self) -> float:
        return self.shift


@batched
def student(x: Floats, y: Floats) -> dict[str, Floats]:
    """Student's two-sample t test. The name `<output>_pvalue` gives the measure `rejection`."""
    return {"shift_pvalue": stats.ttest_ind(x, y, axis=-1).pvalue}


def mann_whitney(x: Floats, y: Floats) -> dict[str, float]:
    """The rank test of Mann and Whitney."""
    return {"shift_pvalue": stats.mannwhitneyu(x, y).pvalue}
