"""Every table of docs/performance.md, from one run: `make bench`, or `python -m benchmarks.speed host` for a part."""

import argparse
import logging
import subprocess
import sys
import tempfile
import timeit
import tracemalloc

import numpy as np
from msgspec.structs import replace
from scipy.signal import sosfilt

import neurofix
from benchmarks import cmsis, cycles, selection
from benchmarks.goals import goals
from benchmarks.markdown import header, row
from benchmarks.recordings import SIGNAL_2B, days_2b
from neurofix.fixedpoint.lanes import LaneFilter
from neurofix.host.training.recipes import RECIPES

BUILDS = ("software", "coprocessor")


def ratio(theirs, ours):
    return f"{theirs / ours:,.0f}" if theirs > 20 * ours else f"{theirs / ours:.2f}"


def recipes():
    models = {
        "`fft-ar`, three classes, all features": cycles.three_class_fft_ar(selection="none"),
        **{f"`{name}`": cycles.model_2b(name) for name in RECIPES},
    }
    reports = {title: cycles.on_soc(model, whole=True) for title, model in models.items()}
    reports["`fft-ar`, deciding every 0.2 s"] = cycles.on_soc(cycles.model_2b("fft-ar", hop_s=0.2))
    reports["`fft-ar`, `--engine filters`"] = cycles.on_soc(cycles.model_2b("fft-ar"), "filters")
    keys = ("total", "frame_by_frame", "response")
    header("model", *(f"`{key}`" for key in keys), "lowest live clock, MHz", "flash", "RAM, trials", "RAM, stream")
    for title, report in reports.items():
        builds = [report["latency"][build] for build in BUILDS]
        row(
            title,
            *(" / ".join(f"{build[key]:,}" for build in builds) for key in keys),
            " / ".join(f"{build['stream_cycles_per_s'] / 1e6:.2f}" for build in builds),
            *(f"{report['memory'][key]:,}" for key in ("flash_bytes", "ram_bytes", "stream_ram_bytes")),
        )


def kernels():
    small, arm = (cmsis.measure(core) for core in cmsis.CORES)
    header("kernel", "VexRiscv, cycles", "Cortex-M4, instructions", "SNR, dB")
    for title, ours, theirs in (
        ("cascade: three biquads, 500 samples", "cascade", "q31"),
        ("the whole lane", "lane", "q31"),
        ("the whole lane on the co-processor, with the bus transfers", "co-processor", "q31"),
        ("the same beside soft float", "co-processor", "float"),
        ("three such lanes, on three channels", "three lanes", "q31 three times"),
        ("DFT: 64 points, amplitude and phase of 6 bins", "spectrum", "q31 spectrum"),
        *((f"real FFT: {size:,} points", f"FFT {size}", f"q31 FFT {size}") for size in cmsis.FFT_SIZES),
    ):
        snr = f"{small[f'{ours} SNR']:.1f} / {small[f'{theirs} SNR']:.1f}" if "FFT" in ours else ""
        row(title, *(f"{n[ours]:,} / {n[theirs]:,}" if ours in n else "" for n in (small, arm)), snr)


def seconds(function, repeats=5):
    """The best of a few calls after a first."""
    function()
    return min(timeit.repeat(function, number=1, repeat=repeats))


def host():
    def compare(what, ours_s, theirs_s, beside):
        row(what, f"{ours_s * 1e3:,.1f} ms", f"{beside}, {theirs_s * 1e3:,.1f} ms", ratio(theirs_s, ours_s))

    header("what", "time", "beside", "times faster")
    X, y, test, _ = days_2b(4)
    many = np.resize(test, (4000, *test.shape[1:]))
    for recipe in ("multiscale", "fft-ar"):
        pipeline = neurofix.recipe(recipe, **SIGNAL_2B).fit(X, y)
        model = neurofix.quantize(pipeline, X)
        times = [seconds(lambda p=predictor: p.predict(many), 3) for predictor in (model, pipeline)]
        compare(f"`predict`, 4,000 trials, `{recipe}`", *times, "the float pipeline")

    lanes = replace(model.integer, lanes=(replace(model.integer.lanes[0], row=0),), rows=((1 << 27,),))
    counts = np.random.default_rng(0).integers(-(2**20), 2**20, (64, 1, 20000), np.int32)
    volts, sos = counts.astype(float), np.array(model.decoder.lanes[0].sos)
    times = seconds(lambda: LaneFilter(lanes, 64).push(counts)), seconds(lambda: sosfilt(sos, volts))
    compare("lane kernel, one thread, 64 lanes of 20,000 samples", *times, "`scipy.signal.sosfilt`")
    compare(
        "floating selection, 400 trials, 10 of 60 features", *selection.measure(), "mlxtend with scikit-learn's LDA"
    )

    with tempfile.TemporaryDirectory() as out:
        for args in (["demo", "--out", out], ["--help"]):
            command = [sys.executable, "-m", "neurofix", *args]
            taken = seconds(lambda c=command: subprocess.run(c, check=True, capture_output=True), 1)
            row(f"`neurofix {args[0]}` with warm caches", f"{taken:.2f} s", "", "")


def scaling():
    header("`fbcsp` on noise", "`predict`", "its memory beyond the input", "`fit` and `quantize`", "their memory")
    noise = np.random.default_rng(0).normal(0, 1e-5, (4000, 30, 700))
    for trials, channels in ((400, 3), (4000, 3), (400, 30)):
        signal = SIGNAL_2B | {"ch_names": [f"E{n}" for n in range(channels)]}
        X = np.ascontiguousarray(noise[:trials, :channels])

        def train(X=X, signal=signal):
            return neurofix.quantize(neurofix.recipe("fbcsp", **signal).fit(X, np.arange(len(X)) % 2), X)

        cells, model = [], train()
        for step in (lambda model=model, X=X: model.predict(X), train):
            tracemalloc.start()
            step()
            peak = tracemalloc.get_traced_memory()[1]
            tracemalloc.stop()
            cells += [f"{seconds(step, 3) * 1e3:,.0f} ms", f"{peak / 1e6:.0f} MB"]
        row(f"{trials:,} trials, {channels} channels", *cells)


if __name__ == "__main__":
    parts = {part.__name__: part for part in (goals, recipes, kernels, host, scaling)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("part", nargs="?", choices=parts)
    chosen = parser.parse_args().part
    logging.getLogger("neurofix").setLevel(logging.ERROR)
    for name in [chosen] if chosen else parts:
        parts[name]()
