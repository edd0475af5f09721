"""Seeded integer models and hard inputs for them, shared by the tests of every executor."""

import numpy as np
from msgspec.structs import replace
from scipy import signal

from neurofix.fixedpoint.bounds import worst_case_counts
from neurofix.fixedpoint.features import project
from neurofix.fixedpoint.model import IntegerModel
from neurofix.fixedpoint.reference import run_trials
from neurofix.fixedpoint.spectrum import QUANTITIES
from neurofix.fixedpoint.stages import (
    WIDTH_LIMITS,
    Bin,
    Burg,
    Gaussian,
    Lane,
    Linear,
    Neighbours,
    Node,
    Parzen,
    Power,
    Projection,
    Rbf,
    Scaling,
    Spectrum,
    WordLengths,
)
from neurofix.fixedpoint.validation import validate
from neurofix.host.quantizing.cascade import FilterError, quantize_row, quantize_sections
from neurofix.host.quantizing.tables import matrix, twiddles, vector

SCORERS = ("linear", "rbf", "neighbours", "gaussian", "parzen")


def _int(rng, low, high):
    return int(rng.integers(low, high + 1))


def _words(rng, shape, bits):
    return matrix(rng.integers(-(1 << (bits - 1)), 1 << (bits - 1), shape))


def random_bits(rng):
    """Each width is its default, an extreme, or anything between."""
    return WordLengths(
        **{
            name: int(
                rng.choice([getattr(WordLengths(), name), low, high, _int(rng, low, high)], p=[0.2, 0.1, 0.2, 0.5])
            )
            for name, (low, high) in WIDTH_LIMITS.items()
        }
    )


def _sections(rng, bits):
    for _ in range(20):
        low = rng.uniform(0.03, 0.5)
        band = (low, min(0.95, low * rng.uniform(1.3, 4)))
        family = rng.choice(["ellip", "butter", "cheby1"])
        kind, edges = ("bandpass", band) if rng.random() < 0.8 else (rng.choice(["lowpass", "highpass"]), low)
        sos = signal.iirfilter(_int(rng, 1, 4), edges, 0.5, 40, kind, ftype=family, output="sos")
        try:
            return quantize_sections(tuple(map(tuple, sos)) if rng.random() < 0.93 else (), bits)[0]
        except FilterError:
            continue
    return ()


def _extractors(rng, bits, n_lanes, window):
    def lane():
        return _int(rng, 0, n_lanes - 1)

    size = int(rng.choice([n for n in (8, 15, 16, 18, 32, 64) if n <= window]))
    taps = vector(signal.get_window("hamming", size, fftbins=bool(rng.integers(2))) * 2 ** (bits.table - 2))
    bins = {Bin(lane(), _int(rng, 0, size // 2), QUANTITIES[i % 3]): None for i in range(_int(rng, 3, 8))}
    spectrum = Spectrum(_int(rng, size // 4, min(window, size + 3)), taps, *twiddles(size, bits.table - 2), tuple(bins))
    dimensions, delay = _int(rng, 1, 3), _int(rng, 1, 2)
    order = _int(rng, 1, min(12, (window - 1) // 2 - (dimensions - 1) * delay))
    burg = Burg(order, dimensions, delay, tuple({(lane(), _int(rng, 0, dimensions - 1)): None for _ in range(4)}))
    pool = tuple(range(n_lanes))
    weights = vector(rng.integers(0, (1 << 31) // n_lanes, n_lanes))
    return spectrum, burg, Power((lane(),), False), Power((lane(),), True), Power(pool[-2:], True, pool, weights)


def _scalings(rng, values, bits):
    """Features that use their word, and now and then saturate."""
    result = []
    for source in [*range(values.shape[1]), _int(rng, 0, values.shape[1] - 1)]:
        offset = int(np.median(values[:, source]))
        spread = max(1, int(np.abs(values[:, source] - offset).max())).bit_length()
        pre_shift = max(0, spread - _int(rng, 26, 32))
        gain = _int(rng, 1 << 29, (1 << 31) - 1) * int(rng.choice([-1, 1]))
        result.append(Scaling(source, offset, pre_shift, gain, spread - pre_shift + 31 - bits + _int(rng, -1, 3)))
    return tuple(result)


def _scorer(rng, kind, classes, features, bits):
    """A scorer with a score for each class, or one for two."""
    inputs = vector(rng.permutation(features.shape[1])[: _int(rng, 1, 5)])
    n, outputs = len(inputs), 1 if classes == 2 else classes
    if kind == "linear":
        bias = _words(rng, (1, outputs), bits.weight + bits.feature - 3)[0]
        return Linear(inputs, _words(rng, (outputs, n), bits.weight), bias, 1.0)
    counts = vector(rng.integers(1, 4, classes))
    vectors = matrix(features[rng.integers(0, len(features), sum(counts))][:, inputs])
    if kind == "rbf":
        weights, bias = _words(rng, (outputs, len(vectors)), bits.weight), _words(rng, (1, outputs), 20)[0]
        shift = 2 * bits.feature - 29 + _int(rng, -4, 3)
        return Rbf(inputs, vectors, _int(rng, 1 << 30, (1 << 31) - 1), shift, weights, bias, 1.0)
    if kind == "neighbours":
        labels = vector(rng.integers(0, classes, len(vectors)))
        return Neighbours(inputs, vectors, labels, classes, _int(rng, 1, len(vectors)), 1.0)
    gains = matrix(rng.integers(1, 1 << (bits.weight - 1), (classes, n)))
    shift = max(0, bits.weight + bits.feature - int(rng.choice([15, 17, 27])))
    bias = _words(rng, (1, classes), 26)[0]
    if kind == "gaussian":
        return Gaussian(inputs, vectors[:classes], gains, shift, bias, 1.0)
    return Parzen(inputs, vectors, counts, gains, shift, bias, 1.0)


def _classifier(rng, kind, classes, features, bits):
    def scorer(n):
        return _scorer(rng, kind or rng.choice(SCORERS), n, features, bits)

    strategy = rng.choice(["vote", "highest", "tree"]) if classes > 2 else "vote"
    if strategy == "highest":
        return (scorer(classes),), (Node("highest", 0, tuple(range(classes))),)
    if strategy == "vote":
        tie = str(rng.choice(["none", "first", "margin"]))
        pairs = classes * (classes - 1) // 2
        return tuple(scorer(2) for _ in range(pairs)), (Node("vote", 0, tuple(range(classes)), tie),)
    groups = [Node("vote", 1 + i, (2 * i, 2 * i + 1)) for i in range(classes // 2)]
    top = Node("vote", 0, (classes + 1, 2 if classes == 3 else classes + 2))
    return tuple(scorer(2) for _ in range(1 + len(groups))), (top, *groups)


def random_model(seed, *, bits=None, channels=None, lanes=None, window=None, scorer=None):
    """A valid model with every kind of extractor. Whatever is not given is drawn; `scorer` is one of `SCORERS`."""
    rng = np.random.default_rng(seed)
    bits = bits or random_bits(rng)
    channels, n_lanes = channels or _int(rng, 1, 5), lanes or _int(rng, 1, 5)
    window, classes = window or _int(rng, 20, 80), _int(rng, 2, 4)
    weights = rng.normal(size=(_int(rng, 1, n_lanes), channels))
    weights[:, 1:] *= rng.random(weights[:, 1:].shape) < 0.7
    spare = max(0, min(bits.coefficient - 2, bits.state - bits.sample))
    model = IntegerModel(
        bits=bits,
        channels=tuple(f"E{i}" for i in range(channels)),
        class_names=tuple(f"class {i}" for i in range(classes)),
        sfreq_hz=250.0,
        volts_per_count=1e-7,
        lead_in=int(rng.choice([0, _int(rng, 1, 40)], p=[0.2, 0.8])),
        window=window,
        hop=int(rng.choice([_int(rng, 3, window // 2), window + 5], p=[0.85, 0.15])),
        rows=tuple(quantize_row(row, bits)[0] for row in weights),
        lanes=tuple(
            Lane(i % len(weights), _sections(rng, bits), _int(rng, max(0, spare - 3), spare), 1.0)
            for i in range(n_lanes)
        ),
        extractors=_extractors(rng, bits, n_lanes, window),
        features=(Scaling(0, 0, 0, 1, 0),),
        scorers=(Linear((0,), ((1,),), (0,), 1.0),),
        nodes=(Node("vote", 0, (0, 1)),),
        score_centres=(0,),
    )
    counts = noise_counts(model, seed, 12)
    model = replace(model, features=_scalings(rng, run_trials(model, counts).raw, bits.feature))
    features = run_trials(model, counts).features
    if rng.random() < 0.5:
        sums = tuple(
            tuple(zip(vector(rng.permutation(len(model.features))[:3]), row, strict=True))
            for row in _words(rng, (2, 3), bits.weight)
        )
        model = replace(model, projection=Projection(sums, _scalings(rng, project(sums, features), bits.feature)))
        features = run_trials(model, counts).features
    scorers, nodes = _classifier(rng, scorer, classes, features, bits)
    model = replace(model, scorers=scorers, nodes=nodes)
    model = replace(model, score_centres=(0,) * model.n_scores)
    model = replace(model, score_centres=vector(run_trials(model, counts).scores.mean(axis=0)))
    validate(model)
    return model


def noise_counts(model, seed, trials):
    """(trials, channels, samples) of white noise, from loud to quiet."""
    rng = np.random.default_rng(seed)
    top = 1 << (model.bits.input - 1)
    noise = rng.normal(size=(trials, len(model.channels), model.trial_samples))
    return np.rint(noise * top * 2.0 ** -rng.uniform(1.5, 4, (trials, 1, 1))).astype(np.int32)


def stress_counts(model, seed):
    """Noise, full scale, the most negative value, beyond the ADC, a step, silence, a flat channel, a worst case."""
    rng = np.random.default_rng(seed)
    top = 1 << (model.bits.input - 1)
    counts = noise_counts(model, seed + 1, 10)
    counts[2] = rng.choice([-top, top - 1], counts[2].shape)
    counts[3] = -top
    counts[3, :, 0] = top - 1
    counts[4] = rng.choice([-(2**31), 2**31 - 1, top, -top - 1, 0], counts[4].shape)
    counts[5] = np.where(np.arange(model.trial_samples) < model.trial_samples // 2, -top, top - 1)
    counts[6] = 0
    counts[7, 0] = top // 3
    counts[8] = rng.integers(-1, 2, counts[8].shape)
    counts[9] = rng.choice(worst_case_counts(model))
    return counts
