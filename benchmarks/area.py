"""Synthesis of the co-processor for `fft-ar` on 2b: `python -m benchmarks.area [soc|netlist]`."""

import sys
import tempfile
from itertools import product
from pathlib import Path

import neurofix
from benchmarks.recordings import SIGNAL_2B, days_2b
from neurofix.fixedpoint.reference import run_trials
from neurofix.hdl.files import VERILOG_FILES, rtl_files
from neurofix.hdl.geometry import ENGINES
from neurofix.hdl.program import frame_cycles
from neurofix.hdl.synthesis import TARGETS, ice40_netlist, synthesize
from neurofix.sim.coprocessor import check_coprocessor

NARROW = {"input_bits": 12, "bits": {"coefficient": 16, "state": 24, "sample": 16}}


def write_rtl(model, rtl, engine=ENGINES[0]):
    integer = model.integer
    print(f"{engine}, {integer.bits}: {len(integer.lanes)} lanes, {frame_cycles(integer)} cycles a frame")
    rtl.mkdir(exist_ok=True)
    for name, text in rtl_files(integer, engine=engine).items():
        (rtl / name).write_text(text)


def main(export, mode="core"):
    X, y, test, _ = days_2b(4)
    pipeline, rtl = neurofix.recipe("fft-ar", **SIGNAL_2B).fit(X, y), export / "rtl"
    if mode == "core":
        for engine, options in product(ENGINES, ({}, NARROW)):
            write_rtl(neurofix.quantize(pipeline, X, **options), rtl, engine)
            for target in TARGETS:
                print(synthesize(export, target), flush=True)
        return None
    model = neurofix.quantize(pipeline, X)
    write_rtl(model, rtl)
    if mode == "soc":
        print(synthesize(export, "ecp5-25k", soc=True))
        return None
    (rtl / VERILOG_FILES[0]).write_text(ice40_netlist(export))
    counts = model.counts(test[:2])
    trace = run_trials(model.integer, counts)
    result = check_coprocessor(rtl, model.integer, counts, trace.lanes, trace.saturations, engine=ENGINES[0])
    print(f"iCE40 netlist: {result.values} values, {result.mismatches} mismatches")
    return result.message


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        sys.exit(main(Path(folder), *sys.argv[1:]))
