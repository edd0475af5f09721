"""Cycles and memory on the reference SoC. Run `python -m benchmarks.cycles`; every figure is deterministic."""

import tempfile
from pathlib import Path
from typing import Any

from scipy.signal import resample_poly

import neurofix
from benchmarks.recordings import DATA
from neurofix.host.reading import DataOptions, read_trials
from neurofix.host.training.recipes import RECIPES


def measure(name: str, X: Any, y: Any, **settings: Any) -> dict[str, Any]:
    """`latency` and `memory` of a recipe that is fitted to these trials, and verified."""
    model = neurofix.quantize(neurofix.recipe(name, **settings).fit(X, y), X)
    with tempfile.TemporaryDirectory() as folder:
        result = neurofix.verify(neurofix.export(model, Path(folder) / "export"), soc_decisions=2)
    if not result.passed:
        raise RuntimeError(next(check.message for check in result.checks if not check.passed))
    return result.report()


def on_2b(name: str, data: Path = DATA) -> dict[str, Any]:
    """A recipe on subject 4's training days: three channels, 2 s at 250 Hz."""
    trials = read_trials(sorted(data.glob("bci-iv-2b/B040[123]T.npz")), DataOptions())
    settings = {"sfreq": trials.sfreq_hz, "ch_names": trials.ch_names, "tmin": trials.tmin_s}
    return measure(name, trials.X, trials.y, window=(0.7, 2.7), **settings)


def three_class_fft_ar(data: Path = DATA, **settings: Any) -> dict[str, Any]:
    """The paper's case: three classes, the Laplacian, 2 s at 250 Hz, here from eegmmidb's S001."""
    options = DataOptions(events="eegmmidb", classes=("left_hand", "right_hand", "feet"), window_s=(0.5, 2.5))
    trials = read_trials(sorted(data.glob("eegmmidb/S001R*.edf")), options)
    X = resample_poly(trials.X, 250, round(trials.sfreq_hz), axis=2)
    settings |= {"sfreq": 250, "ch_names": trials.ch_names, "tmin": trials.tmin_s}
    return measure("fft-ar", X, trials.y, window=(0.5, 2.5), **settings)


def _row(title: str, report: dict[str, Any]) -> str:
    keys = ("total", "response", "stream_cycles_per_s")
    cells = [" / ".join(f"{report['latency'][build][key]:,}" for build in ("software", "coprocessor")) for key in keys]
    cells += [f"{report['memory'][key]:,}" for key in ("flash_bytes", "ram_bytes", "stream_ram_bytes")]
    return f"| {title} | {' | '.join(cells)} |"


def main() -> None:
    print("Cycles in software / with the co-processor; memory in bytes, with the co-processor.\n")
    print("| model | total | response | lowest live clock, Hz | flash | RAM | stream RAM |\n" + "| --- " * 7 + "|")
    print(_row("`fft-ar`, three classes", three_class_fft_ar()), flush=True)
    print(_row("the same, all features kept", three_class_fft_ar(selection="none")), flush=True)
    for name in RECIPES:
        print(_row(f"`{name}` on 2b", on_2b(name)), flush=True)


if __name__ == "__main__":
    main()
