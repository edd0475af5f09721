"""Cycles and memory on the reference SoC. Every figure is deterministic."""

import tempfile
from pathlib import Path
from typing import Any

from scipy.signal import resample_poly

import neurofix
from benchmarks.recordings import folder as recordings
from neurofix.host.reading import DataOptions, read_trials


def on_soc(model: neurofix.Model, engine: str = "features") -> dict[str, Any]:
    """`latency` and `memory` of a model, once it is verified."""
    with tempfile.TemporaryDirectory() as folder:
        result = neurofix.verify(neurofix.export(model, Path(folder) / "export", engine=engine), soc_decisions=2)
    if not result.passed:
        raise RuntimeError(next(check.message for check in result.checks if not check.passed))
    return result.report()


def measure(name: str, X: Any, y: Any, hop_s: float | None = None, **settings: Any) -> dict[str, Any]:
    return on_soc(neurofix.quantize(neurofix.recipe(name, **settings).fit(X, y), X, hop_s=hop_s))


def on_2b(name: str, subject: int = 4, hop_s: float | None = None) -> dict[str, Any]:
    """A recipe on one subject's training days: three channels, 2 s at 250 Hz."""
    trials = read_trials(sorted(recordings("bci-iv-2b").glob(f"B0{subject}0[123]T.npz")), DataOptions())
    settings = {"sfreq": trials.sfreq_hz, "ch_names": trials.ch_names, "tmin": trials.tmin_s}
    return measure(name, trials.X, trials.y, hop_s, window=(0.7, 2.7), **settings)


def three_class_fft_ar(subject: int = 1, **settings: Any) -> dict[str, Any]:
    """The paper's case: three classes, the Laplacian, 2 s at 250 Hz, here from eegmmidb."""
    options = DataOptions(events="eegmmidb", classes=("left_hand", "right_hand", "feet"), window_s=(0.5, 2.5))
    trials = read_trials(sorted(recordings("eegmmidb").glob(f"S{subject:03}R*.edf")), options)
    X = resample_poly(trials.X, 250, round(trials.sfreq_hz), axis=2)
    settings |= {"sfreq": 250, "ch_names": trials.ch_names, "tmin": trials.tmin_s}
    return measure("fft-ar", X, trials.y, window=(0.5, 2.5), **settings)
