"""Float beside fixed point, on trials that the model has not seen."""

import logging
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import clone

from neurofix.fixedpoint.errors import require
from neurofix.fixedpoint.primitives import Array
from neurofix.host import execute, metrics, quantizing, training
from neurofix.host.arrays import TrialsLike
from neurofix.host.decoder import Decoder
from neurofix.host.defaults import DEFAULT_FOLDS
from neurofix.host.importing.lowering import lower
from neurofix.host.importing.own_input import Signal, own_input
from neurofix.host.importing.refitting import calibrated
from neurofix.host.kernels import Indices
from neurofix.host.labels import as_labels, indices_of
from neurofix.host.model import TRIAL_ADAPT_RATE, Model
from neurofix.host.quantizing.loss import word_length_curve
from neurofix.host.reading.units import UNITS, typical_amplitude
from neurofix.host.training.features import for_array, is_recipe
from neurofix.host.training.folds import split
from neurofix.host.training.pipeline import Recipe
from neurofix.host.trial_units import unit_named, unit_taken

_log = logging.getLogger(__name__)


@dataclass(frozen=True)
class _Outcome:
    """A model's results on some trials. The first axis of `decisions` and `leads` is float, then fixed."""

    decoder: Decoder
    truth: Indices
    decisions: Indices
    leads: Array


def evaluate(model: Model, X: TrialsLike, y: ArrayLike | None, *, adapt: bool = False) -> dict[str, Any]:
    """Score a model in float and in fixed point.

    Parameters
    ----------
    model
        A quantized model.
    X
        Trials that it has not seen: (trials, channels, samples) in volts, `mne.Epochs` or `Trials`.
    y
        (trials,) their true labels.
    adapt
        Track drift over the trials in their order, in float and fixed point alike. It assumes balanced classes.

    Returns
    -------
    dict
        A report's `accuracy`: `float`, `fixed` and `agreement` as shares from 0 to 1, and the rest that
        docs/accuracy.md lists.
    """
    outcome = _run(model, model.arrange(X), y, adapt)
    return _summary([outcome], len(outcome.truth))


def crossval(
    pipeline: Any,
    X: TrialsLike,
    y: ArrayLike | None,
    *,
    folds: int | Literal["files"] = DEFAULT_FOLDS,
    groups: ArrayLike | None = None,
    repeats: int = 1,
    tune: bool = False,
    seed: int = 0,
    adapt: bool = False,
    word_lengths: bool = False,
    input_bits: int | None = None,
    full_scale: float | None = None,
    bits: Mapping[str, int] | None = None,
    max_loss: float | None = None,
    hop_s: float | None = None,
    adc: str | None = None,
    reject: float | None = None,
    spectrum: str | None = None,
    quantize: Callable[[Decoder, Array], Model] | None = None,
    unit: str | None = None,
    sfreq: float | None = None,
    ch_names: Sequence[str] | None = None,
    window: tuple[float, float] | None = None,
    tmin: float | None = None,
    band: tuple[float, float] | Sequence[tuple[float, float]] | None = None,
    sos: ArrayLike | None = None,
    filtered: bool = False,
) -> dict[str, Any]:
    """Cross-validate a recipe or your own pipeline, in float and in fixed point.

    Fitting, selection, tuning and calibration see only a fold's training trials. Your own pipeline is fitted behind the
    device's causal filter.

    Parameters
    ----------
    pipeline
        A recipe, or a scikit-learn pipeline that `quantize` takes. Each fold fits a clone.
    X
        Unfiltered trials: (trials, channels, samples) in volts, `mne.Epochs` or `Trials`.
    y
        (trials,) their labels.
    folds
        The number of shuffled, stratified folds, or "files" to leave out one value of `groups` at a time.
    groups
        (trials,) the file or session of each.
    repeats
        How often to do it all, with new folds each time.
    tune
        Tune a recipe inside each fold.
    seed
        Of the shuffle.
    adapt
        As in `evaluate`.
    word_lengths
        Add the key `word_lengths`: accuracy against word length, at the widths that every fold can take. A recipe then
        also gives `rejection`.
    input_bits, full_scale, bits, max_loss, hop_s, adc, reject, spectrum
        As in `quantize`.
    quantize
        In place of those eight: a function from a fold's `Decoder` and its training trials in volts to a `Model`.
    unit, sfreq, ch_names, window, tmin, band, sos, filtered
        As in `quantize`. Your own pipeline needs `sfreq`, unless `X` has one, and `band`, `sos` or `filtered`.

    Returns
    -------
    dict
        As `evaluate` over the pooled folds, with each fold's figures under `folds`.
    """
    options = quantizing.QuantizeOptions(
        input_bits=input_bits,
        full_scale=full_scale,
        bits=bits,
        max_loss=max_loss,
        hop_s=hop_s,
        adc=adc,
        reject=reject,
        spectrum=spectrum,
    )
    given = [name for name, value in options.items() if value is not None]
    require(quantize is None or not given, f"quantize= takes the place of {', '.join(given)}; leave one out")
    signal = Signal(sfreq, ch_names, window, tmin, band, sos, filtered, unit_named("V" if unit is None else unit))
    pipeline, signal, inputs, trials = _prepared(pipeline, signal, X)
    if isinstance(pipeline, Recipe) and not (reject or quantize or word_lengths):
        pipeline = clone(pipeline).set_params(classifier__calibration_folds=0)  # Nothing would read the confidence.
    labels = as_labels(y, len(trials))
    splits = split(labels, folds=folds, groups=groups, repeats=repeats, seed=seed)
    outcomes, rows, curves = [], [], []
    for number, (train, test) in enumerate(splits, 1):
        _log.info("fold %d of %d", number, len(splits))
        seen, row = trials[train], {}
        if tune:
            tuning = training.tune(pipeline, inputs[train], labels[train], seed=seed)
            fitted, row["tuned"] = tuning.pipeline, tuning.report["best"]
        else:
            fitted = clone(pipeline).fit(inputs[train], labels[train])
        decoder = lower(fitted, X=seen, **signal._asdict())
        if reject and not is_recipe(pipeline):
            decoder = calibrated(decoder, pipeline, signal, seen, labels[train])
        model = quantize(decoder, seen) if quantize else quantizing.quantize(decoder, seen, **options)
        outcome = _run(model, trials[test], labels[test], adapt)
        if word_lengths:
            curves.append({p["bits"]: p for p in word_length_curve(model, seen, trials[test], labels[test])})
        in_float, in_fixed = np.mean(outcome.decisions == outcome.truth, axis=1).tolist()
        outcomes.append(outcome)
        rows.append({"trials": len(test), "float": in_float, "fixed": in_fixed, **row})
    summary = _summary(outcomes, len(trials)) | {"folds": rows, "repeats": int(repeats)}
    if word_lengths:
        summary["word_lengths"] = _pooled(curves, [row["trials"] for row in rows])
    return summary


def _prepared(pipeline: Any, signal: Signal, X: TrialsLike) -> tuple[Any, Signal, Array, Array]:
    """The pipeline and its signal as they suit bare arrays, what it is fitted on, and the device's input in volts."""
    require(hasattr(pipeline, "get_params"), f"a {type(pipeline).__name__} is no scikit-learn pipeline")
    if is_recipe(pipeline):
        pipeline, trials = for_array(pipeline, X)
        taken = unit_taken(typical_amplitude(trials), signal.unit)
        volts = trials if taken == "V" else trials * UNITS[taken]
        return pipeline, signal, trials if taken == signal.unit else volts / UNITS[signal.unit], volts
    own = own_input(signal, X, None)
    assert own.trials is not None and own.windows is not None
    timing = own.timing
    signal = signal._replace(sfreq=timing.sfreq_hz, ch_names=own.ch_names, window=timing.window_s, tmin=timing.tmin_s)
    return pipeline, signal, own.windows, own.trials * UNITS[signal.unit]


def _pooled(curves: Sequence[dict[int, dict[str, Any]]], trials: Sequence[int]) -> list[dict[str, Any]]:
    def mean(bits: int, key: str) -> float:
        return float(np.average([curve[bits][key] for curve in curves], weights=trials))

    common = [bits for bits in curves[0] if all(bits in curve for curve in curves)]
    return [{"bits": bits, "fixed": mean(bits, "fixed"), "agreement": mean(bits, "agreement")} for bits in common]


def _run(model: Model, trials: Array, y: ArrayLike | None, adapt: bool) -> _Outcome:
    decoder, classes = model.decoder, len(model.decoder.classes)
    truth = indices_of(decoder.classes, as_labels(y, len(trials)))
    trace = model.trace(trials, adapt=adapt)
    scores = execute.score(decoder, execute.raw_values(decoder, trials))
    if adapt:
        scores = execute.adapted(scores, np.array(model.integer.score_centres) * model.score_units, TRIAL_ADAPT_RATE)
    decisions = np.stack([execute.decide(decoder.nodes, classes, scores, model.least_lead), trace.decisions])
    leads = [execute.class_leads(decoder.nodes, classes, real) for real in (scores, trace.scores * model.score_units)]
    return _Outcome(decoder, truth, decisions, np.stack(leads))


def _summary(outcomes: Sequence[_Outcome], trials: int) -> dict[str, Any]:
    truth = np.concatenate([outcome.truth for outcome in outcomes])
    decisions = np.concatenate([outcome.decisions for outcome in outcomes], axis=1)
    leads = np.concatenate([outcome.leads for outcome in outcomes], axis=1)
    timings = [outcome.decoder.timing for outcome in outcomes]
    trial_s = float(np.mean([(timing.lead_in + timing.window) / timing.sfreq_hz for timing in timings]))
    in_float, in_fixed = (
        metrics.measure(truth, *side, trials=trials, trial_s=trial_s) for side in zip(decisions, leads, strict=True)
    )
    return {
        "trials": trials,
        "float": in_float["accuracy"],
        "fixed": in_fixed["accuracy"],
        "agreement": float(np.mean(decisions[0] == decisions[1])),
        "balanced_float": in_float["balanced"],
        "balanced_fixed": in_fixed["balanced"],
        "classes": list(outcomes[0].decoder.classes),
        **metrics.chance(truth, trials),
        "metrics": {"float": in_float, "fixed": in_fixed},
        **_rejection(outcomes, truth, leads[1]),
    }


def _rejection(outcomes: Sequence[_Outcome], truth: Indices, leads: Array) -> dict[str, Any]:
    """In fixed point, the share of trials decided and the accuracy among them, as `reject` rises."""
    sure = [each.decoder.confidence.of_winner(each.leads[1]) for each in outcomes if each.decoder.confidence]
    if len(sure) < len(outcomes):
        return {}
    confidence, right = np.concatenate(sure), leads.argmax(axis=1) == truth
    decided = {level / 100: confidence >= level / 100 for level in (0, *range(40, 100, 5), 99)}
    points = [(level, kept) for level, kept in decided.items() if kept.any()]
    return {
        "rejection": [{"reject": p, "decided": float(k.mean()), "accuracy": float(right[k].mean())} for p, k in points]
    }
