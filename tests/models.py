"""Seeded integer models and hard inputs for them, shared by the tests of every executor."""

from itertools import accumulate

import numpy as np
from msgspec.structs import replace
from scipy import signal

from neurofix.fixedpoint.bounds import worst_case_counts
from neurofix.fixedpoint.model import IntegerModel
from neurofix.fixedpoint.records import WIDTH_LIMITS, Lane, Node, WordLengths
from neurofix.fixedpoint.reference import run_trials
from neurofix.fixedpoint.stages.linear import Linear
from neurofix.fixedpoint.stages.scale import Scaling
from neurofix.fixedpoint.stages.spectrum import QUANTITIES, Bin, Spectrum
from neurofix.fixedpoint.validation import validate
from neurofix.host.defaults import FILTER_FAMILIES
from neurofix.host.filtering.design import design
from neurofix.host.filtering.quantizing import as_sections, quantize_filter, word_lengths
from neurofix.host.quantizing.cascade import FilterError, quantize_row, quantize_sections
from neurofix.host.rounding import twiddles, vector
from tests import stages
from tests.integer_words import between

SCORERS = tuple(stages.SCORERS.by_name)


def random_bits(rng):
    """Each width is its default, an extreme, or anything between."""
    return WordLengths(
        **{
            name: int(
                rng.choice([getattr(WordLengths(), name), low, high, between(rng, low, high)], p=[0.2, 0.1, 0.2, 0.5])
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
        sos = signal.iirfilter(between(rng, 1, 4), edges, 0.5, 40, kind, ftype=family, output="sos")
        try:
            return quantize_sections(tuple(map(tuple, sos)) if rng.random() < 0.93 else (), bits)[0]
        except FilterError:
            continue
    return ()


def _classifier(rng, kind, classes, features, bits):
    def scorer(n):
        inputs = vector(rng.permutation(features.shape[1])[: between(rng, 1, 5)])
        return stages.SCORERS.by_name[kind or rng.choice(SCORERS)].draw(rng, bits, n, inputs, features[:, inputs])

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


def _with_raw_transforms(rng, model):
    counts = [len(stage.outputs) for stage in model.extractors]
    for n in rng.permutation(len(stages.RAW_TRANSFORMS.by_name))[: rng.choice([0, 2, 9])]:
        stage = list(stages.RAW_TRANSFORMS)[n].draw(rng, list(zip(accumulate(counts, initial=0), counts, strict=False)))
        model = replace(model, raw_transforms=(*model.raw_transforms, stage))
        counts.append(model.n_raw - sum(counts))
    return model


def _with_chain(rng, model, counts):
    """The scalings, often a projection, and now and then further transforms of any kind."""

    def drawn(kind):
        trace = run_trials(model, counts)
        return kind.draw(rng, model.bits, trace.raw, trace.features)

    model = replace(model, features=drawn(stages.scale).features)
    if rng.random() < 0.5:
        model = replace(model, projection=drawn(stages.projection))
    for _ in range(rng.choice([0, 1, 3], p=[0.6, 0.1, 0.3])):
        model = replace(model, transforms=(*model.transforms, drawn(rng.choice(list(stages.TRANSFORMS)))))
    return model


def random_model(seed, *, bits=None, channels=None, lanes=None, window=None, scorer=None):
    """A valid model with every kind of extractor. Whatever is not given is drawn; `scorer` is one of `SCORERS`."""
    rng = np.random.default_rng(seed)
    bits = bits or random_bits(rng)
    channels, n_lanes = channels or between(rng, 1, 5), lanes or between(rng, 1, 5)
    window, classes = window or between(rng, 20, 80), between(rng, 2, 4)
    weights = rng.normal(size=(between(rng, 1, n_lanes), channels))
    weights[:, 1:] *= rng.random(weights[:, 1:].shape) < 0.7
    spare = max(0, min(bits.coefficient - 2, bits.state - bits.sample))
    model = IntegerModel(
        bits=bits,
        channels=tuple(f"E{i}" for i in range(channels)),
        class_names=tuple(f"class {i}" for i in range(classes)),
        sfreq_hz=250.0,
        volts_per_count=1e-7,
        lead_in=int(rng.choice([0, between(rng, 1, 40)], p=[0.2, 0.8])),
        window=window,
        hop=int(rng.choice([between(rng, 3, window // 2), window + 5], p=[0.85, 0.15])),
        rows=tuple(quantize_row(row, bits)[0] for row in weights),
        lanes=tuple(
            Lane(i % len(weights), _sections(rng, bits), between(rng, max(0, spare - 3), spare), 1.0)
            for i in range(n_lanes)
        ),
        extractors=tuple(stage for kind in stages.EXTRACTORS for stage in kind.draw(rng, bits, n_lanes, window)),
        features=(Scaling(0, 0, 0, 1, 0),),
        scorers=(Linear((0,), ((1,),), (0,), 1.0),),
        nodes=(Node("vote", 0, (0, 1)),),
        score_centres=(0,),
    )
    counts = noise_counts(model, seed, 12)
    model = _with_chain(rng, _with_raw_transforms(rng, model), counts)
    features = run_trials(model, counts).features
    scorers, nodes = _classifier(rng, scorer, classes, features, bits)
    model = replace(model, scorers=scorers, nodes=nodes)
    model = replace(model, score_centres=(0,) * model.n_scores)
    scores = run_trials(model, counts).scores
    model = replace(model, score_centres=vector(scores.mean(axis=0)))
    if rng.random() < 0.3:  # Some trial has exactly the lead that it needs.
        model = replace(model, least_leads=tuple(max(1, int(lead)) for lead in np.sort(np.abs(scores), axis=0)[3]))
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


def reading(model, extractors, **scaling):
    """`model` with other extractors, all of whose values one linear score reads in order."""
    n = sum(len(stage.outputs) for stage in extractors)
    scaling = {"offset": 12345, "pre_shift": 20, "gain": -(2**31), "post_shift": 40} | scaling
    changed = replace(
        model,
        extractors=tuple(extractors),
        features=tuple(Scaling(source, **scaling) for source in range(n)),
        projection=None,
        raw_transforms=(),
        transforms=(),
        least_leads=(),
        scorers=(Linear(tuple(range(n)), (tuple(range(1, n + 1)),), (-5,), 1.0),),
        nodes=(Node("vote", 0, (0, 1)),),
        score_centres=(0,),
    )
    validate(changed)
    return changed


def spectrum(size, hop, bins, bits=24):
    taps = tuple(np.rint(np.hanning(size) * 2 ** (bits - 2)).astype(int).tolist())
    return Spectrum(hop, taps, *twiddles(size, bits - 2), tuple(Bin(*bin_, q) for bin_ in bins for q in QUANTITIES))


def random_filter(seed, *, most_channels=5):
    """A design of any family and shape at any widths that hold it, and its `IntegerFilter`. Some saturate."""
    rng = np.random.default_rng(seed)
    while True:
        shape = str(rng.choice(["lowpass", "highpass", "bandpass", "bandstop", "notch"]))
        edges = tuple(np.sort(rng.uniform(0.01, 0.49, 2))[: 1 + shape.startswith("band")])
        family = str(rng.choice(list(FILTER_FAMILIES)))
        sos = design(shape, edges, 1, family=family, order=int(rng.integers(1, 5)), q=5).sos
        sos[0, :3] *= rng.choice([1, 1, -3.7, 0.013])
        widths = {name: int(rng.choice([32, 29, rng.integers(12, 33)])) for name in ("coefficient", "state", "output")}
        bits, channels = word_lengths(int(rng.choice([24, rng.integers(4, 25)])), widths), rng.integers(most_channels)
        try:
            integer = quantize_filter(as_sections(sos), bits, n_channels=1 + int(channels))
        except FilterError:
            continue
        lost = min(integer.shift, 2 * (seed % 2))
        return sos, replace(integer, shift=integer.shift - lost, frac_bits=integer.frac_bits + lost)
