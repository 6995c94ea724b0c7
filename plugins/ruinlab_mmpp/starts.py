"""Where EM starts: rough labellings of the events by state, each turned into a model."""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from ruinlab_core import Floats

from .model import BODY_SCALE, BODY_SHAPE, BODY_WEIGHT, SCALE, SHAPE, Ints, Model
from .observations import Groups, Observations
from .severities import densities_of, refitted

_WIDTHS = (5, 15, 45)
_DOUBT = 0.02


def starts(data: Observations, states: int) -> Iterator[Model]:
    groups = data.claims.groups if data.claims else None
    if groups:
        rough = np.repeat(_rough_laws(groups)[None], states, axis=0)
        body_shares = densities_of(rough, groups)[2]
    for labels in labellings(data, states):
        weights = (1 - _DOUBT) * (labels == np.arange(states)[:, None]) + _DOUBT / states
        pairs = np.bincount(labels[:-1] * states + labels[1:], minlength=states**2)
        switches = (pairs.reshape(states, states) + 0.5) * (1 - np.eye(states))
        time = weights @ data.gaps
        yield Model(
            rates=switches / time[:, None],
            intensity=weights[:, 1:].sum(axis=1) / time,
            initial=np.full(states, 1 / states),
            laws=refitted(rough, groups, weights, body_shares)
            if groups
            else np.ones((states, 0, SCALE)),
        )


def labellings(data: Observations, states: int) -> Iterator[Ints]:
    """Classes by the local pace of events, by the local size of claims, and by period."""
    each_event = np.ones(len(data.gaps))
    if states > 1:
        for width in _WIDTHS:
            order = _smoothed_order(data.gaps, width)
            yield _cut(order, each_event, states)
            yield _cut(order, data.gaps, states)
        if data.claims and np.ptp(data.claims.totals) > 0:
            ranks = np.searchsorted(np.sort(data.claims.totals), data.claims.totals)
            for width in _WIDTHS:
                yield _cut(_smoothed_order(ranks, width), each_event, states)
    yield _cut(np.arange(len(each_event)), each_event, states)


def _smoothed_order(values: Floats | Ints, width: int) -> Ints:
    """The events in the order of their centred means, which are shortened at the ends."""
    places, sums = np.arange(len(values)), np.append(0, np.cumsum(values))
    low, high = np.maximum(places - width // 2, 0), np.minimum(places + width // 2 + 1, len(values))
    # Rounded, so that equal means stay equal whatever the unit and the origin of time.
    return np.argsort(((sums[high] - sums[low]) / (high - low)).round(7), kind="stable")


def _cut(order: Ints, sizes: Floats, states: int) -> Ints:
    """Classes of equal total size, in the given order."""
    reached = np.cumsum(sizes[order]) - sizes[order] / 2
    labels = np.empty_like(order)
    labels[order] = np.minimum(states * reached / sizes.sum(), states - 1)
    return labels


def _rough_laws(groups: Groups) -> Floats:
    laws = np.ones((len(groups.sizes), SCALE + groups.excess.shape[1]))
    for law, size, (first, beyond) in zip(laws, groups.sizes, pairwise(groups.bounds), strict=True):
        for line, excess in enumerate(groups.excess[first:beyond, :size].T):
            above = excess[excess > 0]
            law[SCALE + line] = np.median(above if len(above) else groups.body[first:beyond])
    laws[:, [BODY_WEIGHT, BODY_SHAPE, SHAPE]] = 0.3, 2.0, 0.5
    laws[:, BODY_SCALE] = laws[:, SCALE] / 2
    return laws
