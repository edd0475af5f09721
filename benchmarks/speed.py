"""Every speed figure of docs/performance.md, from one run: `make bench`, or `python -m benchmarks.speed host`."""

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
from benchmarks import selection
from benchmarks.recordings import SIGNAL_2B, days_2b
from neurofix.fixedpoint.lanes import LaneFilter


def seconds(function, repeats=3):
    """The best of a few calls after a first."""
    function()
    return min(timeit.repeat(function, number=1, repeat=repeats))


def compare(what, ours_s, theirs_s, beside):
    print(f"{what}: {ours_s * 1e3:.1f} ms; {beside} {theirs_s * 1e3:.1f} ms; {theirs_s / ours_s:.1f} times faster")


def footprint(what, model, X):
    tracemalloc.start()
    model.predict(X)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    print(f"{what}: {seconds(lambda: model.predict(X)) * 1e3:.1f} ms, {peak / 1e6:.1f} MB beyond the input")


def host():
    X, y, test, _ = days_2b(4)
    many = np.resize(test, (4000, *test.shape[1:]))
    for recipe in ("multiscale", "fft-ar"):
        pipeline = neurofix.recipe(recipe, **SIGNAL_2B).fit(X, y)
        model = neurofix.quantize(pipeline, X)
        times = [seconds(lambda p=predictor: p.predict(many), 2) for predictor in (model, pipeline)]
        compare(f"predict, 4,000 trials, {recipe}", *times, "float pipeline")

    lane = model.integer.lanes[0]
    lanes = replace(model.integer, lanes=(replace(lane, row=0),), rows=((1 << 27,),))
    counts = np.random.default_rng(0).integers(-(2**20), 2**20, (64, 1, 20000), np.int32)
    volts, sos = counts.astype(float), np.array(model.decoder.lanes[0].sos)
    times = seconds(lambda: LaneFilter(lanes, 64).push(counts)), seconds(lambda: sosfilt(sos, volts))
    compare("filter kernel, one thread, 64 lanes", *times, "sosfilt")
    compare("floating selection", *selection.measure(), "mlxtend")

    noise = np.random.default_rng(0).normal(0, 1e-5, (4000, 30, 700))
    for trials, channels in ((400, 3), (4000, 3), (400, 30)):
        signal = SIGNAL_2B | {"ch_names": [f"E{n}" for n in range(channels)]}
        X = np.ascontiguousarray(noise[:trials, :channels])
        model = neurofix.quantize(neurofix.recipe("fbcsp", **signal).fit(X[:100], np.arange(100) % 2), X[:100])
        footprint(f"predict, fbcsp, {trials} trials of {channels} channels", model, X)


def commands():
    with tempfile.TemporaryDirectory() as out:
        for args in (["--help"], ["demo", "--out", out]):
            command = [sys.executable, "-m", "neurofix", *args]
            taken = seconds(lambda c=command: subprocess.run(c, check=True, capture_output=True), 1)
            print(f"neurofix {args[0]}, warm: {taken:.2f} s")


if __name__ == "__main__":
    logging.getLogger("neurofix").setLevel(logging.ERROR)
    for part in sys.argv[1:] or ("cycles", "host", "commands"):
        if part in ("host", "commands"):
            globals()[part]()
        else:
            subprocess.run([sys.executable, "-m", f"benchmarks.{part}"], check=True)
