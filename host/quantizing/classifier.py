"""Feature scalings and integer classifiers, with ranges from the calibration data."""

import math

import numpy as np
from msgspec.structs import replace

from neurofix.fixedpoint.bounds import Floats
from neurofix.fixedpoint.primitives import LOG_FRAC_BITS
from neurofix.fixedpoint.scores import VOTE, Z_FRAC_BITS
from neurofix.fixedpoint.stages import (
    Gaussian,
    Linear,
    Neighbours,
    Parzen,
    Projection,
    Rbf,
    Scaling,
    Scorer,
    WordLengths,
    score_count,
)
from neurofix.fixedpoint.validation import BIAS_BITS
from neurofix.host import execute
from neurofix.host.decoder import Decoder, FloatGaussian, FloatLinear, FloatNeighbours, FloatRbf, FloatScorer, Input
from neurofix.host.quantizing.tables import fitting_shift, largest, matrix, vector


def _step(reach: Floats, bits: WordLengths) -> Floats:
    """A feature's last bit, from its largest distance to its mean in the calibration data.

    A few dozen trials say little about the tails, so half of the bits past the twelfth go to headroom.
    """
    return np.asarray(reach * 2.0 ** max(2, (bits.feature - 12) // 2) / largest(bits.feature))


def _scaling(source: int, offset: float, gain: float, bits: int) -> Scaling:
    if gain == 0:
        return Scaling(source, 0, 0, 0, 0)
    pre_shift = min(62, max(0, math.ceil(bits - 1 - math.log2(abs(gain))) - 30))
    post_shift = min(62, max(0, fitting_shift(gain * 2.0**pre_shift, 32)))
    word = np.clip(gain * 2.0 ** (pre_shift + post_shift), -largest(32), largest(32))
    return Scaling(source, round(offset), pre_shift, round(word), post_shift)


def _unit(weights: Floats, bias: Floats, bits: WordLengths, least: float) -> float:
    """The finest score unit at which the weights and the bias fit."""
    needed = max(np.abs(weights).max() / largest(bits.weight), np.abs(bias).max() / largest(BIAS_BITS - 1))
    return max(float(needed), least) or 1.0


class _Builder:
    """Collects the features that the scorers ask for. Until the end, projected feature n goes by the index ~n."""

    def __init__(self, raw: Floats, units: Floats, offsets: Floats, bits: WordLengths) -> None:
        self.raw, self.units, self.offsets, self.bits = raw, units, offsets, bits
        self.features: dict[Scaling, int] = {}
        self.sums: dict[tuple[tuple[tuple[int, int], ...], float, float], int] = {}
        self.centres = np.rint((raw.mean(axis=0) - offsets) / units) * units + offsets
        # Finer steps than a raw value's own would hold nothing.
        self.steps = np.maximum(_step(np.abs(raw - self.centres).max(axis=0), bits), units)

    def _feature(self, source: int, centre: float, per_step: float) -> int:
        offset = (centre - self.offsets[source]) / self.units[source]
        scaling = _scaling(source, offset, self.units[source] * per_step, self.bits.feature)
        return self.features.setdefault(scaling, len(self.features))

    def _fold(self, inputs: tuple[Input, ...], weights: Floats) -> tuple[tuple[int, ...], Floats, Floats]:
        """weights @ inputs as weights on centred features, and the constant that is left."""
        folded = weights @ execute.input_weights(inputs, self.raw.shape[1])
        sources = np.flatnonzero(folded.any(axis=0)).tolist() or [0]
        features = tuple(self._feature(s, self.centres[s], 1 / self.steps[s]) for s in sources)
        constant = folded @ self.centres + weights @ [item.offset for item in inputs]
        return features, folded[:, sources] * self.steps[sources], constant

    def _input(self, item: Input, centre: float, step: float) -> int:
        """The feature (item - centre) / step."""
        if not item.terms:
            return self._feature(0, 0, 0)
        if len(item.terms) == 1:
            source, weight = item.terms[0]
            return self._feature(source, (centre - item.offset) / weight, weight / step)
        features, weights, constant = self._fold((item,), np.ones((1, 1)))
        unit = _unit(weights, constant - centre, self.bits, 0)
        terms = tuple(zip(features, vector(weights[0] / unit), strict=True))
        return ~self.sums.setdefault((terms, (centre - constant[0]) / unit, unit / step), len(self.sums))

    def scorer(self, scorer: FloatScorer, least_unit: float) -> Scorer:
        bits = self.bits
        if isinstance(scorer, FloatLinear):
            inputs, weights, bias = self._fold(scorer.inputs, np.array(scorer.weights))
            bias = bias + scorer.bias
            unit = _unit(weights, bias, bits, least_unit)
            return Linear(inputs, matrix(weights / unit), vector(bias / unit), unit)
        stored = np.array(scorer.means if isinstance(scorer, FloatGaussian) else scorer.vectors)
        seen = execute.inputs(scorer.inputs, self.raw)
        centres = seen.mean(axis=0)
        steps = _step(np.abs(np.vstack([seen, stored]) - centres).max(axis=0), bits)
        if isinstance(scorer, FloatRbf | FloatNeighbours):
            steps[:] = steps.max()  # A distance needs one step for all inputs.
        steps[steps == 0] = np.finfo(np.float64).eps
        inputs = tuple(map(self._input, scorer.inputs, centres, steps))
        vectors = matrix((stored - centres) / steps)
        if isinstance(scorer, FloatNeighbours):
            return Neighbours(inputs, vectors, scorer.labels, scorer.classes, scorer.k, 1 / (scorer.k * VOTE))
        if isinstance(scorer, FloatRbf):
            gamma = scorer.gamma / math.log(2) * steps[0] ** 2 * 2.0 ** (32 + LOG_FRAC_BITS)
            shift = fitting_shift(gamma, 32)
            weights, bias = np.array(scorer.weights) / 2**LOG_FRAC_BITS, np.array(scorer.bias)
            unit = _unit(weights, bias, bits, least_unit)
            word = round(gamma * 2.0**shift)
            return Rbf(inputs, vectors, word, min(shift, 62), matrix(weights / unit), vector(bias / unit), unit)
        widths = np.array(scorer.deviations if isinstance(scorer, FloatGaussian) else scorer.bandwidths)
        real_gains = steps / widths * 2**Z_FRAC_BITS / math.sqrt(2 * math.log(2))
        shift = min(62, max(0, fitting_shift(real_gains.max(), bits.weight)))
        gains = matrix(np.minimum(real_gains * 2.0**shift, largest(bits.weight)))
        bias = scorer.log_priors - np.log(widths * math.sqrt(2 * math.pi)).sum(axis=1)
        unit = math.log(2) / 2**LOG_FRAC_BITS
        if isinstance(scorer, FloatGaussian):
            return Gaussian(inputs, vectors, gains, shift, vector(bias / unit), unit)
        # The kernels are summed, not averaged, and the logarithm counts their fraction bits.
        bias -= len(inputs) * np.log(np.array(scorer.counts) * 2.0**LOG_FRAC_BITS)
        return Parzen(inputs, vectors, scorer.counts, gains, shift, vector(bias / unit), unit)


def quantize_classifier(
    decoder: Decoder, raw: Floats, units: Floats, offsets: Floats, bits: WordLengths
) -> tuple[tuple[Scaling, ...], Projection | None, tuple[Scorer, ...]]:
    """`raw` is the calibration data's real raw values, and an integer one means `integer * units + offsets`."""
    builder = _Builder(raw, units, offsets, bits)
    scorers = [builder.scorer(scorer, 0) for scorer in decoder.scorers]
    owners = np.repeat(np.arange(len(scorers)), [score_count(scorer) for scorer in scorers])
    for node in decoder.nodes:
        if node.rule == "highest" or node.tie == "margin":  # Scores that are compared need one unit.
            members = sorted(set(owners[node.first_score : node.first_score + node.n_scores].tolist()))
            unit = max(scorers[member].unit for member in members)
            for member in members:
                scorers[member] = builder.scorer(decoder.scorers[member], unit)
    projected = tuple(_scaling(n, offset, gain, bits.feature) for (_, offset, gain), n in builder.sums.items())
    projection = Projection(tuple(terms for terms, _, _ in builder.sums), projected) if projected else None
    first = len(builder.features)
    numbered = tuple(replace(s, inputs=tuple(i if i >= 0 else first + ~i for i in s.inputs)) for s in scorers)
    return tuple(builder.features), projection, numbered
