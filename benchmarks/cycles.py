"""Cycles and memory on the reference SoC. Every figure is deterministic."""

import tempfile
from functools import cache
from pathlib import Path

from scipy.signal import resample_poly

import neurofix
from benchmarks.recordings import folder as recordings
from neurofix.fixedpoint.stages.power import merged
from neurofix.hdl.engine_steps import Draft, Op
from neurofix.hdl.stages import EXTRACTORS
from neurofix.host.reading import DataOptions, read_trials
from neurofix.sim import verification


@cache
def on_soc(model, engine="features", *, whole=True):
    """`latency` and `memory` of a model, once it is verified: `whole`, or else on two trials of the SoC alone."""
    with tempfile.TemporaryDirectory() as folder:
        export = neurofix.export(model, Path(folder) / "export", engine=engine)
        if whole:
            result = neurofix.verify(export, soc_decisions=2)
        else:
            result = verification.measure(export, model.integer, model.vectors[:2])
    if not result.passed:
        raise RuntimeError(next(check.message for check in result.checks if not check.passed))
    return result.report()


def multiply_accumulates(model):
    """Those that a trial's samples need, with a product for each lane's output shift. Zeros do not count."""
    integer = model.integer
    taps = [*(tap for row in integer.rows for tap in row), *(t for n in integer.lanes for s in n.sections for t in s)]
    draft = Draft(integer)
    for stage in merged(integer.extractors):
        EXTRACTORS.of(stage).serve(stage, draft)
    size, slots = len(draft.frames.tables), sum(step.op == Op.SLOT for step in draft.slots)
    frames = slots and (integer.window - size) // (draft.frames.period // slots) + 1
    spectrum = slots and frames * size * (len(draft.slots) // slots - 1)
    in_lanes = sum(map(bool, taps)) + len(integer.lanes)
    return integer.trial_samples * in_lanes + integer.window * len(draft.products) + spectrum


def _quantized(name, X, y, hop_s=None, **settings):
    return neurofix.quantize(neurofix.recipe(name, **settings).fit(X, y), X, hop_s=hop_s)


@cache
def model_2b(name, subject=4, hop_s=None):
    """A recipe on one subject's training days: three channels, 2 s at 250 Hz."""
    trials = read_trials(sorted(recordings("bci-iv-2b").glob(f"B0{subject}0[123]T.npz")), DataOptions())
    settings = {"sfreq": trials.sfreq_hz, "ch_names": trials.ch_names, "tmin": trials.tmin_s}
    return _quantized(name, trials.X, trials.y, hop_s, window=(0.7, 2.7), **settings)


@cache
def three_class_fft_ar(subject=1, **settings):
    """The paper's case: three classes, the Laplacian, 2 s at 250 Hz, here from eegmmidb."""
    options = DataOptions(events="eegmmidb", classes=("left_hand", "right_hand", "feet"), window_s=(0.5, 2.5))
    trials = read_trials(sorted(recordings("eegmmidb").glob(f"S{subject:03}R*.edf")), options)
    X = resample_poly(trials.X, 250, round(trials.sfreq_hz), axis=2)
    settings |= {"sfreq": 250, "ch_names": trials.ch_names, "tmin": trials.tmin_s}
    return _quantized("fft-ar", X, trials.y, window=(0.5, 2.5), **settings)
