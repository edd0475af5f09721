"""Features to scores: the five kinds of classifier."""

import numpy as np

from neurofix.fixedpoint.model import IntegerModel
from neurofix.fixedpoint.primitives import Ints, exp2, kernel, log2, round_shift, saturate, wide
from neurofix.fixedpoint.stages import Gaussian, Linear, Neighbours, Rbf, Scorer

VOTE = 1 << 16
"""One neighbour's vote, large enough for adaptation to take a fraction off."""
Z_BITS = 24
Z_FRAC_BITS = 12


def scores(model: IntegerModel, features: Ints) -> tuple[Ints, Ints]:
    """(decisions, scores), and how many values saturated on the way to each decision's."""
    saturations = np.zeros(len(features), np.int64)
    return np.hstack([_score(scorer, features, saturations) for scorer in model.scorers]), saturations


def _ints(table: object) -> Ints:
    return np.array(table, np.int64)


def _score(scorer: Scorer, features: Ints, saturations: Ints) -> Ints:
    f = features.take(scorer.inputs, axis=1)
    if isinstance(scorer, Linear):
        return f @ _ints(scorer.weights).T + _ints(scorer.bias)
    if isinstance(scorer, Rbf):
        similarities = _similarities(_distances(f, _ints(scorer.vectors)), scorer.gamma, scorer.shift)
        return similarities @ _ints(scorer.weights).T + _ints(scorer.bias)
    if isinstance(scorer, Neighbours):
        nearest = np.argsort(_distances(f, _ints(scorer.vectors)), axis=1, kind="stable")[:, : scorer.k]
        by_class = VOTE * (_ints(scorer.labels)[nearest][:, :, None] == np.arange(scorer.classes)).sum(axis=1)
    elif isinstance(scorer, Gaussian):
        by_class = _gaussian(f, _ints(scorer.means), _ints(scorer.gains), scorer.shift, saturations) + scorer.bias
    else:
        vectors, counts = _ints(scorer.vectors), _ints(scorer.counts)
        by_class = _parzen(f, vectors, counts, _ints(scorer.gains), scorer.shift, saturations) + scorer.bias
    return _ints(np.diff(by_class, axis=1) if by_class.shape[1] == 2 else by_class)


@kernel
def _distances(f: Ints, vectors: Ints) -> Ints:
    out = np.zeros((len(f), len(vectors)), np.int64)
    for d in range(len(f)):
        for v in range(len(vectors)):
            for i in range(f.shape[1]):
                difference = f[d, i] - vectors[v, i]
                out[d, v] += difference * difference
    return out


@kernel
def _similarities(distances: Ints, gamma: int, shift: int) -> Ints:
    out = np.empty_like(distances)
    left, right = max(0, -shift), max(0, shift)
    for d in range(out.shape[0]):
        for v in range(out.shape[1]):
            out[d, v] = exp2(wide(min(distances[d, v], ((1 << 62) - 1) >> left) << left, gamma) >> right)
    return out


@kernel
def _z_squared(difference: int, gain: int, shift: int, saturations: Ints, decision: int) -> int:
    z = round_shift(difference * gain, shift)
    limited = saturate(z, Z_BITS)
    saturations[decision] += limited != z
    return limited * limited


@kernel
def _gaussian(f: Ints, means: Ints, gains: Ints, shift: int, saturations: Ints) -> Ints:
    out = np.zeros((len(f), len(means)), np.int64)
    for d in range(len(f)):
        for c in range(len(means)):
            for i in range(f.shape[1]):
                out[d, c] -= _z_squared(f[d, i] - means[c, i], gains[c, i], shift, saturations, d)
    return out


@kernel
def _parzen(f: Ints, vectors: Ints, counts: Ints, gains: Ints, shift: int, saturations: Ints) -> Ints:
    out = np.zeros((len(f), len(counts)), np.int64)
    first = 0
    for c in range(len(counts)):
        squares = np.empty(counts[c], np.int64)
        for d in range(len(f)):
            for i in range(f.shape[1]):
                for v in range(counts[c]):
                    squares[v] = _z_squared(f[d, i] - vectors[first + v, i], gains[c, i], shift, saturations, d)
                least = squares.min()
                total = 0
                for square in squares:
                    total += exp2(square - least)
                out[d, c] += log2(total) - least
        first += counts[c]
    return out
