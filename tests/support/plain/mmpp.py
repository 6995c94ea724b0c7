"""`mmpp.em` with Pareto claims in NumPy: the same starts, acceleration, intervals and decoding.

A model is a list: rates, intensities, initial law, pattern probabilities, and then for each
pattern a table of states by (scales…, shape).
"""

from functools import partial

import numpy as np
from ruamel.yaml import YAML

from tests.support.paths import CONFIGS

STUDY = "mmpp_two_states"
FLOOR = 1e-14
SHAPES = (0.001, 20.0)


def replications():
    study = YAML(typ="safe", pure=True).load(CONFIGS / f"{STUDY}.yaml")
    return [partial(replication, **each["with"]) for each in study["simulators"].values()]


def replication(rng, **model):
    time, state, claims = shocks(rng, **model)
    fit = em(time, claims, len(model["intensity"]))
    return {**fit, "decoded_share": np.mean(fit["decoded_state"] == state)}


def shocks(rng, n, generator, intensity, shocks):
    generator, r = np.array(generator, dtype=float), len(intensity)
    law = np.linalg.solve(generator.T + 1, np.ones(r)) * intensity
    state, now = rng.choice(r, p=law / law.sum()), 0.0
    times, states = [0.0], [state]
    while len(times) < n:
        rates = np.maximum(generator[state], 0)
        stay = rng.exponential(1 / rates.sum())
        times.extend(now + stay * np.sort(rng.random(rng.poisson(intensity[state] * stay))))
        states += [state] * (len(times) - len(states))
        state, now = rng.choice(r, p=rates / rates.sum()), now + stay
    states, ticket = np.array(states[:n]) + 1, rng.random(n)
    claims = np.zeros((n, max(max(shock["lines"]) for shock in shocks)))
    for shock in shocks:
        inside, lines = states == shock["state"], np.array(shock["lines"]) - 1
        hit = np.flatnonzero(inside & (ticket >= 0) & (ticket < shock["probability"]))
        ticket[inside] -= shock["probability"]
        shared = rng.gamma(1 / shock["shape"], shock["shape"], (len(hit), 1))
        excess = rng.standard_exponential((len(hit), len(lines))) / shared
        claims[hit[:, None], lines] = shock["location"] + shock["scale"] * excess
    return np.array(times[:n]), states, claims


def looped(first, steps):
    """first·steps[0]·…·steps[k − 1] for every k, each scaled to add up to 1."""
    rows = np.empty((len(steps) + 1, len(first)))
    rows[0] = row = first / first.sum()
    ones = np.ones(len(first))
    for k, step in enumerate(steps, 1):
        row = row.dot(step)
        rows[k] = row = row / row.dot(ones)
    return rows


def scanned(first, steps):
    """As `looped`, by multiplying neighbouring pairs, so that no Python loop runs over events."""
    if len(steps) < 16:
        return looped(first, steps)
    pairs = steps[:-1:2] @ steps[1::2]
    rows = np.empty((len(steps) + 1, len(first)))
    rows[::2] = scanned(first, pairs / np.einsum("kij->k", pairs)[:, None, None])
    odd = np.einsum("ki,kij->kj", rows[:-1:2], steps[::2])
    rows[1::2] = odd / np.einsum("kj->k", odd)[:, None]
    return rows


def e_step(model, gaps, logs, recursion):
    rates, intensity, initial = model[:3]
    r, top = len(rates), logs.max(axis=1)
    densities = np.exp(logs - top[:, None])
    roots, vectors = np.linalg.eig(rates - np.diag(rates.sum(axis=1) + intensity))
    inverse, shift, y = np.linalg.inv(vectors), roots.real.max(), gaps[1:]
    decays, ends = np.exp(np.outer(y, roots - shift)), intensity * densities[1:]
    moves = (decays @ np.einsum("im,mj->mij", vectors, inverse).reshape(r, -1)).real
    steps = np.maximum(moves, 0).reshape(-1, r, r) * ends[:, None, :]
    alpha = recursion(initial * densities[0], steps)
    beta = recursion(np.ones(r), np.ascontiguousarray(steps[::-1].transpose(0, 2, 1)))[::-1]
    scaling, overlap = np.einsum("ki,kij->k", alpha[:-1], steps), np.einsum("ki,ki->k", alpha, beta)
    u, v = alpha[:-1] @ vectors, (ends * beta[1:] / (scaling * overlap[1:])[:, None]) @ inverse.T
    sums = ((u * decays).T @ v - u.T @ (v * decays)) / (roots[:, None] - roots + np.eye(r))
    np.fill_diagonal(sums, y @ (u * v * decays))
    value = np.log(scaling).sum() + np.log(initial @ densities[0]) + top.sum() + shift * y.sum()
    exposure = np.maximum((inverse.T @ sums @ vectors.T).real, 0)
    return value, alpha * beta / overlap[:, None], exposure, steps


def log_densities(model, groups, n):
    logs = np.empty((n, len(model[0])))
    for (rows, z), probability, law in zip(groups, model[3].T, model[4:], strict=True):
        k, scales, shape = z.shape[1], law[:, :-1], law[:, -1]
        constant = np.log(probability * ((1 + np.outer(shape, range(k))) / scales).prod(axis=1))
        logs[rows] = constant - (1 / shape + k) * np.log(1 + shape * (z @ (1 / scales).T))
    return logs


def pareto(law, z, weights):
    """Newton's method on the logarithms of the scales and the shape."""
    k, total = z.shape[1], weights.sum()
    point, step, best = np.log(law), 0.0, -np.inf
    for _ in range(100 if k and total > FLOOR else 0):
        *scales, shape = np.exp(point + step)
        w, ranks, power = z / scales, np.arange(k) * shape, 1 + k * shape
        u = 1 + shape * w.sum(axis=1)
        logs = weights @ np.log(u)
        value = total * np.log((1 + ranks) / scales).sum() - (1 / shape + k) * logs
        if value < best:
            step = step / 2
            continue
        point, best, q, shares = point + step, value, w / u[:, None], ranks / (1 + ranks)
        first, second = weights @ q, (q.T * weights) @ q
        block = power * (np.diag(first) - shape * second)
        cross = shape * (power * second.sum(axis=1) - k * first)
        corner = logs / shape - total * shares @ (1 - shares) - first.sum() - cross.sum()
        plain, tilt = np.linalg.solve(block, np.array([power * first - total, cross]).T).T
        slope = total * shares.sum() + logs / shape - power * first.sum() - cross @ plain
        change = np.clip(slope / abs(corner - cross @ tilt), -2, 2)
        change = np.clip(change, *(np.log(SHAPES) - point[k]))
        step = np.append(plain - tilt * change, change)
        length = np.linalg.norm(step)
        if length < 0.01:
            return np.exp(point + step)
        step *= min(1, 2 / length)
    return np.exp(point)


def m_step(model, groups, posterior, switches, time):
    rates = np.maximum(switches / time[:, None], FLOOR) * (1 - np.eye(len(time)))
    counts = np.array([posterior[rows].sum(axis=0) for rows, _ in groups]).T
    laws = [
        np.array([pareto(law, z, w) for law, w in zip(table, posterior[rows].T, strict=True)])
        for (rows, z), table in zip(groups, model[4:], strict=True)
    ]
    rest = posterior[1:].sum(axis=0) / time, posterior[0], counts / counts.sum(axis=1)[:, None]
    return [rates, *(np.maximum(part, FLOOR) for part in rest), *laws]


def starts(gaps, totals, groups, r):
    def order(values, width):
        sums, counts = (np.convolve(v, np.ones(width), "same") for v in (values, ones))
        return np.argsort(sums / counts, kind="stable")

    ones, ranks = np.ones(len(gaps)), np.argsort(np.argsort(totals))
    kinds = [(gaps, ones), (gaps, gaps), (ranks, ones)]
    cuts = [(order(values, width), sizes) for values, sizes in kinds for width in (5, 15, 45)]
    rough = [None] * 4 + [np.tile([*np.median(z, axis=0), 0.5], (r, 1)) for _, z in groups]
    for events, sizes in [*cuts, (np.arange(len(gaps)), ones)]:
        labels = np.zeros((len(gaps), r))
        reached = (np.cumsum(sizes[events]) - sizes[events] / 2) / sizes.sum()
        labels[events, np.minimum(r * reached, r - 1).astype(int)] = 1
        weights = 0.98 * labels + 0.02 / r
        model = m_step(rough, groups, weights, labels[:-1].T @ labels[1:] + 0.5, gaps @ weights)
        yield [*model[:2], np.full(r, 1 / r), *model[3:]]


def extrapolated(models, n, reach):
    last, least = models[-1], 0.01 / n
    logs = np.log(np.maximum([np.concatenate(model, axis=None) for model in models], 1e-300))
    change, bend = logs[1] - logs[0], logs[2] - 2 * logs[1] + logs[0]
    laws = [(p > least).repeat(law.shape[1]) for p, law in zip(last[3].T, last[4:], strict=True)]
    used = np.concatenate(
        [last[0] > least, last[1] > least, last[2] < 0, last[3] > least, *laws], None
    )
    length = np.clip(np.linalg.norm(change[used]) / np.linalg.norm(bend[used]), 1, reach)
    factors = np.exp(np.clip((2 * length - 2) * change + (length**2 - 1) * bend, -5, 5))
    parts = np.split(factors, np.cumsum([part.size for part in last]))
    leap = [part * factor.reshape(part.shape) for part, factor in zip(last, parts, strict=False)]
    for law in leap[2:4]:
        law /= law.sum(axis=-1, keepdims=True)
    for law in leap[4:]:
        law[:, -1] = np.clip(law[:, -1], *SHAPES)
    return leap, length


def climb(model, gaps, groups, recursion):
    def evaluate(model):
        return (*e_step(model, gaps, log_densities(model, groups, len(gaps)), recursion), model)

    def maximise(point):
        _, posterior, exposure, _, model = point
        return m_step(model, groups, posterior, model[0] * exposure, exposure.diagonal())

    here, reach = evaluate(model), 4.0
    for _ in range(2000 // 3):
        first = evaluate(maximise(here))
        if abs(first[0] - here[0]) < 1e-8:
            break
        second = maximise(first)
        leap, length = extrapolated([here[-1], first[-1], second], len(gaps), reach)
        here = evaluate(maximise(evaluate(leap)))
        if here[0] >= first[0]:
            reach *= 4 if length == reach else 1
        else:
            here, reach = evaluate(second), max(length / 4, 1)
    return first


def standard_errors(model, gaps, logs, recursion):
    """Of the logarithms of the rates, with those of the intensities on the diagonal."""

    def counts_and_score(table):
        nudged = table - np.diag(table.diagonal()), table.diagonal(), model[2]
        _, posterior, exposure, _ = e_step(nudged, gaps, logs, recursion)
        counts = nudged[0] * exposure + np.diag(posterior[1:].sum(axis=0))
        return counts, counts - table * exposure.diagonal()[:, None]

    table = model[0] + np.diag(model[1])
    free, errors = counts_and_score(table)[0] >= 0.1, np.full(table.shape, np.nan)
    nudges = np.exp(1e-4 * np.eye(table.size)[free.ravel()]).reshape(-1, *table.shape)
    falls = [counts_and_score(table / by)[1] - counts_and_score(table * by)[1] for by in nudges]
    information = np.array(falls)[:, free] / 2e-4
    errors[free] = np.sqrt(np.linalg.inv((information + information.T) / 2).diagonal())
    return errors


def viterbi(first, steps):
    best, origins = first, []
    for step in np.log(np.maximum(steps, 1e-300)):
        candidates = best[:, None] + step
        origins.append(candidates.argmax(axis=0))
        best = candidates.max(axis=0)
    path = [best.argmax()]
    for origin in reversed(origins):
        path.append(origin[path[-1]])
    return np.array(path[::-1])


def em(time, claims, states, recursion=scanned):
    n, unit = len(time), np.ptp(time) / (len(time) - 1)
    gaps, groups = np.diff(time, prepend=time[0]) / unit, []
    for hit in np.unique(claims > 0, axis=0):
        rows = np.flatnonzero(((claims > 0) == hit).all(axis=1))
        amounts = claims[rows][:, hit]
        lowest, following = np.sort(amounts, axis=0)[:2]
        groups.append((rows, amounts - np.maximum(2 * lowest - following, lowest / 2)))
    models = starts(gaps, claims.sum(axis=1), groups, states)
    runs = [climb(model, gaps, groups, recursion) for model in models]
    value, _, _, steps, model = max(runs, key=lambda run: run[0])
    logs, order = log_densities(model, groups, n), np.argsort(model[1])
    margins = np.exp(1.959964 * standard_errors(model, gaps, logs, recursion)).diagonal()
    rates = model[0][np.ix_(order, order)] / unit
    return {
        "log_likelihood": value - (n - 1) * np.log(unit),
        "intensity": model[1][order] / unit,
        "intensity_upper": (model[1] * margins)[order] / unit,
        "generator": rates - np.diag(rates.sum(axis=1)),
        "decoded_state": np.argsort(order)[viterbi(np.log(model[2]) + logs[0], steps)] + 1,
    }
