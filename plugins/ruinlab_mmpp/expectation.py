"""The E step: what the data say of the hidden chain, at given parameters.

With C the generator less the intensities, everything rests on exp(C·gap). The largest real part
of C's eigenvalues is taken out of it, so that no gap is long enough to underflow.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ruinlab_core import Floats

from . import kernels
from .model import Model

_TRACE_TOLERANCE = 1e-8
_LARGEST_INVERSE = 1e4
# Eigenvalues closer than this, in events per mean gap, leave too few digits in their difference.
_SMALLEST_SEPARATION = 1e-7


class Expectation(NamedTuple):
    log_likelihood: float
    posterior: Floats
    """State × event."""
    exposure: Floats
    """The time in each state on the diagonal; elsewhere the number of switches over its rate."""
    moves: Floats

    @property
    def events(self) -> Floats:
        """The expected number of events in each state, after the first."""
        counts: Floats = self.posterior[:, 1:].sum(axis=1)
        return counts


def expectation(model: Model, gaps: Floats, densities: Floats) -> Expectation:
    """Goes through the eigenvectors of C, and does without where they lose accuracy."""
    matrix = model.rates - np.diag(model.rates.sum(axis=1) + model.intensity)
    roots, vectors = np.linalg.eig(matrix)
    shift, span = roots.real.max(), gaps.sum()
    with np.errstate(all="ignore"):
        found = _by_eigenvectors(model, gaps, densities, roots - shift, vectors, span)
        if found is None or not abs(found.exposure.trace() / span - 1) <= _TRACE_TOLERANCE:
            found = _by_exponentials(model, gaps, densities, matrix - shift * np.eye(len(matrix)))
    log_likelihood = float(found.log_likelihood + shift * span)
    return Expectation(log_likelihood, found.posterior, np.maximum(found.exposure, 0), found.moves)


def _by_eigenvectors(
    model: Model,
    gaps: Floats,
    densities: Floats,
    roots: NDArray[np.inexact],
    vectors: NDArray[np.inexact],
    span: float,
) -> Expectation | None:
    """The arithmetic is complex only if the eigenvalues are."""
    r, n = densities.shape
    differences = roots[:, None] - roots
    differences.flat[:: r + 1] = n / span
    if abs(differences).min() * span / n < _SMALLEST_SEPARATION:
        return None
    inverse = np.linalg.inv(vectors)
    if not abs(inverse).max() <= _LARGEST_INVERSE:
        return None
    decays = np.exp(roots[:, None] * gaps)
    projectors = (vectors[:, None, :] * inverse.T).reshape(r * r, r)
    moves = np.ascontiguousarray((projectors @ decays).real).reshape(r, r, n)
    value, posterior, before, after = kernels.smooth(
        moves, densities, model.intensity, model.initial
    )
    left, right = vectors.T @ before, inverse @ after
    decayed = left * decays
    sums = (decayed @ right.T - left @ (right * decays).T) / differences
    sums.flat[:: r + 1] = (decayed * right) @ gaps
    return Expectation(value, posterior, (inverse.T @ sums @ vectors.T).real, moves)


def _by_exponentials(model: Model, gaps: Floats, densities: Floats, matrix: Floats) -> Expectation:
    """Each gap's exposure is a corner of the exponential of a block matrix (Van Loan)."""
    from scipy.linalg import expm

    r, n = densities.shape
    lengths = gaps[:, None, None]
    moves = np.ascontiguousarray(expm(lengths * matrix).transpose(1, 2, 0))
    value, posterior, before, after = kernels.smooth(
        moves, densities, model.intensity, model.initial
    )
    if not np.isfinite(after).all():
        return Expectation(-np.inf, posterior, np.zeros((r, r)), moves)
    sizes = np.maximum(after.max(axis=0), 1)
    blocks = np.zeros((n, 2 * r, 2 * r))
    blocks[:, :r, :r] = blocks[:, r:, r:] = lengths * matrix.T
    blocks[:, :r, r:] = np.einsum("ik,jk->kij", before, after / sizes)
    exposure = np.einsum("k,kij->ij", gaps * sizes, expm(blocks)[:, :r, r:])
    return Expectation(value, posterior, exposure, moves)
