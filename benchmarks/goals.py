"""The project's goals for speed and area, each with what is measured. `benchmarks.speed` prints them."""

import subprocess
import sys
import tempfile
import time
from pathlib import Path

import neurofix
from benchmarks import cmsis, cycles
from benchmarks.markdown import header, row
from benchmarks.recordings import folder
from neurofix.hdl.synthesis import synthesize
from neurofix.host.training.recipes import RECIPES


def _number(value):
    return f"{value:,.0f}" if value >= 200 or value == int(value) else f"{value:.2f}" if value < 20 else f"{value:.1f}"


def _goal(what, measured, goal, *, at_least=False):
    """`measured` is one figure, or one for each subject. The ratio is the worst one's, and 1 or more meets the goal."""
    values = measured if isinstance(measured, list) else [measured]
    span = " to ".join(dict.fromkeys(map(_number, (min(values), max(values)))))
    ratio = min(values) / goal if at_least else goal / max(values)
    row(what, span, _number(goal), f"{ratio:.2f}" + ", **missed**" * bool(ratio < 1))


def _latency(model, build="coprocessor", *, whole=False):
    return cycles.on_soc(model, whole=whole)["latency"][build]


def _decisions():
    three = [_latency(cycles.three_class_fft_ar(subject)) for subject in range(1, 11)]
    _goal("three-class `fft-ar`, S001: `total`", three[0]["total"], 139_500)
    _goal("its `response`", three[0]["response"], 8_650)
    _goal("the `response` of S004", three[3]["response"], 27_500)
    for key in ("total", "response"):
        row(f"S001 to S010: `{key}`", f"{min(n[key] for n in three):,} to {max(n[key] for n in three):,}", "", "")
    on_2b = [cycles.model_2b("fft-ar", subject) for subject in range(1, 10)]
    _goal("`fft-ar`, nine 2b subjects: `total`", [_latency(model)["total"] for model in on_2b], 150_000)
    for title, build, key in (("`response`", "coprocessor", "response"), ("`total` in software", "software", "total")):
        values = [_latency(model, build)[key] for model in on_2b]
        row(f"their {title}", f"{min(values):,} to {max(values):,}", "", "")
    software = _latency(cycles.model_2b("fft-ar"), "software", whole=True)
    _goal("subject 4's `total` in software", software["total"], 800_000)
    _goal("its `frame_by_frame` over that", software["frame_by_frame"] / software["total"], 2)
    _goal("`welch`: `response`", _latency(cycles.model_2b("welch"), whole=True)["response"], 15_000)
    for name in RECIPES:
        model = cycles.model_2b(name)
        total = _latency(model, whole=True)["total"]
        _goal(f"`{name}`: `total` over its multiply-accumulates", total / cycles.multiply_accumulates(model), 1.3)


def _beside_cmsis():
    for core in cmsis.CORES:
        n = cmsis.measure(core)
        goals = {"cascade": ("q31", 1.2), "lane": ("q31", 1)}
        goals |= {f"FFT {size}": (f"q31 FFT {size}", 1) for size in cmsis.FFT_SIZES}
        for ours, (theirs, goal) in goals.items():
            _goal(f"{core}, {ours}: times as fast as CMSIS-DSP", n[theirs] / n[ours], goal, at_least=True)


def _area():
    with tempfile.TemporaryDirectory() as work:
        features, filters = (
            neurofix.export(cycles.model_2b("fft-ar"), Path(work, engine), engine=engine)
            for engine in ("features", "filters")
        )
        up5k = synthesize(features, "ice40-up5k")
        _goal("with the feature engine: UP5K cells", up5k["luts"], 3000)
        _goal("its DSP blocks", up5k["dsps"], 8)
        _goal("its MHz on the ECP5", synthesize(features, "ecp5-25k")["fmax_mhz"], 100, at_least=True)
        _goal("the filter core: UP5K cells", synthesize(filters, "ice40-up5k")["luts"], 1500)


def _whole_run():
    runs = [folder("eegmmidb") / f"S001R{number:02}.edf" for number in (4, 8, 12)]
    with tempfile.TemporaryDirectory() as out:
        command = [sys.executable, "-m", "neurofix", "run", *runs, "--events", "eegmmidb", "--recipe", "multiscale"]
        for _ in ("cold", "warm"):
            start = time.perf_counter()
            subprocess.run(
                [*command, "--classes", "left_hand,right_hand", "--out", out], check=True, capture_output=True
            )
    _goal("`run` of `multiscale` on 64 channels, warm: seconds", time.perf_counter() - start, 60)


def goals():
    header("what", "measured", "goal", "ratio")
    for part in (_decisions, _beside_cmsis, _area, _whole_run):
        part()
