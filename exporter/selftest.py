"""The files with which an export tests itself without Python: in C, and in plain Verilog."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from neurofix.exporter.templates import render
from neurofix.firmware.digests import c_digest, digest
from neurofix.fixedpoint.lanes import LaneFilter
from neurofix.fixedpoint.model import IntegerModel
from neurofix.fixedpoint.primitives import Words
from neurofix.fixedpoint.reference import as_counts, run_trials
from neurofix.hdl import registers
from neurofix.hdl.engine_program import decode, plan_engine
from neurofix.hdl.engine_reference import run_program
from neurofix.hdl.geometry import has_engine
from neurofix.hdl.program import compile_program, step_count

MULTIPLIER = 69069
RTL_STEPS = 150_000
"""What the Verilog testbench runs, which takes an event-driven simulator some seconds."""


class Noise(NamedTuple):
    """A trial that C makes with one multiplication a count."""

    seed: int
    shift: int

    def frames(self, channels: int, frames: int) -> Words:
        """(channels, frames)."""
        powers = np.cumprod(np.full(frames * channels, MULTIPLIER, np.uint32), dtype=np.uint32)
        return ((powers * np.uint32(self.seed)).view(np.int32) >> self.shift).reshape(frames, -1).T

    def counts(self, model: IntegerModel) -> Words:
        return self.frames(len(model.channels), model.trial_samples)


def usual_noise(model: IntegerModel, seed: int = 1) -> Noise:
    """At the level where the features are nearest to those of EEG, so that no saturation hides a fault."""
    levels = [Noise(seed, shift) for shift in range(32 - model.bits.input, 30)]
    trace = run_trials(model, np.array([noise.counts(model) for noise in levels]), keep_lanes=False)
    return levels[int(np.lexsort((np.abs(trace.features).mean(axis=1), trace.saturations.sum(axis=1)))[0])]


def synthetic_counts(model: IntegerModel, trials: int) -> Words:
    """Test vectors that hold nobody's EEG."""
    usual = usual_noise(model)
    return np.array([usual._replace(seed=12345 + 2 * n).counts(model) for n in range(trials)])


def selftest_files(model: IntegerModel, *, name: str, rtl_name: str, engine: str) -> dict[str, str]:
    noises = usual_noise(model), Noise(987654321, 31 - model.bits.input)
    counts = np.array([noise.counts(model) for noise in noises])
    trace, trials = run_trials(model, counts), []
    for n, noise in enumerate(noises):
        stages = (trace.lanes[n].T, 4), (trace.raw[n], 8), (trace.features[n], 4), (trace.scores[n], 8)
        digests = [digest(*stage) for stage in (*stages, (trace.decisions[n], 4), (trace.saturations[n], 4))]
        trials.append({**noise._asdict(), "digests": list(map(c_digest, digests))})
    files = {
        f"firmware/{name}_selftest.h": render("selftest.h", name=name),
        f"firmware/{name}_selftest.c": render("selftest.c", name=name, trials=trials),
        "testbench/selftest_main.c": render("selftest_main.c", name=name),
    }
    return files | _rtl_testbench(model, counts, rtl_name, plan_engine(model).words if has_engine(engine) else ())


def _rtl_testbench(model: IntegerModel, trials: Words, rtl_name: str, engine: tuple[int, ...]) -> dict[str, str]:
    """Quiet noise, and then a quarter as much beyond full scale."""
    program = compile_program(model)
    frames = min(model.trial_samples, max(16, RTL_STEPS // max(step_count(program), len(engine) // 2)))
    counts = np.hstack([trials[0][:, : frames - frames // 4], trials[1][:, : frames // 4]])
    lanes = LaneFilter(model, 1).push(as_counts(counts[None]))[0]
    sums = run_program(decode(engine), lanes.astype(np.int64), model.bits.sample).sums if engine else {}
    sizes = {"channels": len(counts), "lanes": len(lanes), "frames": frames, "sums": len(sums)}
    sizes |= {"program_words": len(program), "engine_words": len(engine)}
    files = {
        f"{rtl_name}_tb.v": render("testbench.v", rtl_name=rtl_name, registers=registers, **sizes),
        f"{rtl_name}_counts.mem": memory_text(counts.T.ravel().tolist(), 32),
        f"{rtl_name}_lanes.mem": memory_text(lanes.T.ravel().tolist(), 32),
    }
    if sums:
        files[f"{rtl_name}_sums.mem"] = memory_text((int(sums[index][-1]) for index in sorted(sums)), 64)
    return {f"testbench/{file}": text for file, text in files.items()}


def memory_text(values: Iterable[int], bits: int) -> str:
    return "".join(f"{value % 2**bits:0{-(-bits // 4)}X}\n" for value in values)
