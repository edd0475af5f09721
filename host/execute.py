"""Runs a `Decoder` in float, stage by stage: volts -> lanes -> raw values -> scores -> decision."""

from collections import defaultdict
from collections.abc import Sequence
from itertools import combinations

import numpy as np
from numpy.typing import ArrayLike
from scipy.signal import lfilter

from neurofix.fixedpoint.decision import walk
from neurofix.fixedpoint.stages import Burg, Node
from neurofix.host import kernels
from neurofix.host.arrays import as_trials
from neurofix.host.decoder import (
    Decoder,
    FloatExtractor,
    FloatGaussian,
    FloatLane,
    FloatLinear,
    FloatMatrix,
    FloatNeighbours,
    FloatParzen,
    FloatRbf,
    FloatScorer,
    FloatSpectrum,
    Input,
)
from neurofix.host.kernels import Array, Indices

_BLOCK_SAMPLES = 1 << 21  # Lane samples held at once by `raw_values`.


def filter_lanes(decoder: Decoder, X: ArrayLike) -> Array:
    """(trials, lanes, lead_in + window), from whole trials (trials, channels, samples) in volts."""
    trials = as_trials(X, channels=len(decoder.ch_names))
    return run_lanes(decoder.lanes, trials[..., decoder.timing.span(trials.shape[-1])])


def run_lanes(lanes: Sequence[FloatLane], signals: Array) -> Array:
    """Take each channel's first sample off `signals`, then mix and filter them from rest."""
    signals = signals - signals[..., :1]
    by_filter: dict[FloatMatrix, list[int]] = defaultdict(list)
    for index, lane in enumerate(lanes):
        by_filter[lane.sos].append(index)
    out = np.empty((len(signals), len(lanes), signals.shape[-1]))
    for sos, members in by_filter.items():
        weights = np.array([lanes[index].weights for index in members])
        if len(members) > weights.shape[1]:
            out[:, members] = weights @ kernels.cascade(sos, signals)
        else:
            out[:, members] = kernels.cascade(sos, weights @ signals)
    return out


def extract(decoder: Decoder, lanes: Array) -> Array:
    """(trials, raw values), in the order of the extractors and their outputs."""
    windows = lanes[..., -decoder.timing.window :]
    return np.hstack([run_extractor(extractor, windows) for extractor in decoder.extractors])


def run_extractor(extractor: FloatExtractor, windows: Array) -> Array:
    """(trials, outputs), from the lanes' windows (trials, lanes, samples)."""
    raw = np.empty((len(windows), len(extractor.outputs)))
    if isinstance(extractor, FloatSpectrum):
        groups: dict[int, dict[str, list[int]]] = defaultdict(lambda: defaultdict(list))
        for column, output in enumerate(extractor.outputs):
            groups[output.lane][output.quantity].append(column)
        for lane, quantities in groups.items():
            spectra = kernels.frame_spectra(windows[:, lane], extractor.window, extractor.hop)
            for quantity, columns in quantities.items():
                bins = [extractor.outputs[column].index for column in columns]
                raw[:, columns] = kernels.spectrum_mean(spectra[..., bins], quantity)
    elif isinstance(extractor, Burg):
        for column, (lane, dimension) in enumerate(extractor.outputs):
            signals = kernels.embedded(windows[:, lane], dimension, extractor.dimensions, extractor.delay)
            raw[:, column] = kernels.burg_mean(signals, extractor.order)
    else:
        power = kernels.mean_square(windows)
        raw[:] = power[:, list(extractor.outputs)]
        if extractor.log:
            raw = kernels.log_power(raw)
            if extractor.pool:
                raw -= kernels.log_power(power[:, list(extractor.pool)].sum(axis=1, keepdims=True))
    return raw


def raw_values(decoder: Decoder, X: ArrayLike) -> Array:
    """`extract` after `filter_lanes`, a block of trials at a time so that memory stays flat."""
    trials = as_trials(X, channels=len(decoder.ch_names))
    signals = trials[..., decoder.timing.span(trials.shape[-1])]
    step = max(1, _BLOCK_SAMPLES // (max(len(decoder.lanes), signals.shape[1]) * signals.shape[2]))
    blocks = (signals[start : start + step] for start in range(0, len(signals), step))
    return np.vstack([extract(decoder, run_lanes(decoder.lanes, block)) for block in blocks])


def input_weights(scorer_inputs: Sequence[Input], sources: int) -> Array:
    """(inputs, sources): the inputs' terms as a matrix."""
    weights = np.zeros((len(scorer_inputs), sources))
    for row, item in zip(weights, scorer_inputs, strict=True):
        for source, weight in item.terms:
            row[source] += weight
    return weights


def inputs(scorer_inputs: Sequence[Input], raw: Array) -> Array:
    """(trials, inputs): what a scorer reads."""
    weights = np.ascontiguousarray(input_weights(scorer_inputs, raw.shape[1]).T)
    return np.asarray(raw @ weights + [item.offset for item in scorer_inputs])


def score(decoder: Decoder, raw: Array) -> Array:
    """(trials, scores), in the order of the scorers."""
    return run_scorers(decoder.scorers, raw)


def run_scorers(scorers: Sequence[FloatScorer], raw: Array) -> Array:
    return np.hstack([run_scorer(scorer, inputs(scorer.inputs, raw)) for scorer in scorers])


def run_scorer(scorer: FloatScorer, u: Array) -> Array:
    """(trials, scores) of one scorer, from its inputs."""
    if isinstance(scorer, FloatLinear):
        return np.asarray(u @ np.array(scorer.weights).T + scorer.bias)
    if isinstance(scorer, FloatRbf):
        similarity = np.exp(-scorer.gamma * kernels.squared_distances(u, np.array(scorer.vectors)))
        return np.asarray(similarity @ np.array(scorer.weights).T + scorer.bias)
    scores = _class_scores(scorer, u)
    return scores[:, 1:] - scores[:, :1] if scores.shape[1] == 2 else scores


def _class_scores(scorer: FloatNeighbours | FloatGaussian | FloatParzen, u: Array) -> Array:
    if isinstance(scorer, FloatNeighbours):
        distances = kernels.squared_distances(u, np.array(scorer.vectors))
        labels = np.array(scorer.labels)[np.argsort(distances, axis=1, kind="stable")[:, : scorer.k]]
        return np.asarray(np.mean(labels[..., None] == np.arange(scorer.classes), axis=1))
    if isinstance(scorer, FloatGaussian):
        deviations = np.array(scorer.deviations)
        z = (u[:, None] - np.array(scorer.means)) / deviations
        return np.asarray(np.sum(-0.5 * z**2 - np.log(deviations * np.sqrt(2 * np.pi)), axis=2) + scorer.log_priors)
    by_class = np.split(np.array(scorer.vectors), np.cumsum(scorer.counts)[:-1])
    densities = [
        kernels.parzen_log_density(u, vectors, np.array(bandwidths)).sum(axis=1)
        for vectors, bandwidths in zip(by_class, scorer.bandwidths, strict=True)
    ]
    return np.asarray(np.stack(densities, axis=1) + scorer.log_priors)


def adapted(scores: Array, centres: Array, rate: int) -> Array:
    """Successive trials' scores, less a running mean of their distance from `centres` that moves by 2**-rate."""
    step = 2.0**-rate
    return np.asarray(scores - lfilter([0, step], [1, step - 1], scores - centres, axis=0))


def decide(nodes: Sequence[Node], n_classes: int, scores: Array) -> Indices:
    """Each trial's class index, or -1 for no decision."""
    return walk(nodes, n_classes, scores)


def class_leads(nodes: Sequence[Node], n_classes: int, scores: Array) -> Array:
    """(trials, classes): the least lead of each class over a rival on its way through the nodes. It ranks for ROC."""
    leads = np.full((len(scores), n_classes + len(nodes)), np.inf)
    for index, node in enumerate(nodes):
        own = scores[:, node.first_score : node.first_score + node.n_scores]
        leads[:, list(node.outcomes)] = leads[:, [n_classes + index]]
        for pair, (a, b) in enumerate(combinations(range(len(node.outcomes)), 2)):
            lead = own[:, pair] if node.rule == "vote" else own[:, b] - own[:, a]
            for outcome, signed in ((node.outcomes[a], -lead), (node.outcomes[b], lead)):
                leads[:, outcome] = np.minimum(leads[:, outcome], signed)
    return leads[:, :n_classes]


def predict(decoder: Decoder, X: ArrayLike) -> Indices:
    """Each trial's index in `decoder.classes`, or -1. `labels.labels_of` turns them into labels."""
    return decide(decoder.nodes, len(decoder.classes), score(decoder, raw_values(decoder, X)))
