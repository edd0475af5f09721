"""Runs an export's firmware on the reference SoC, compares every stage, and counts cycles and memory."""

import logging
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from neurofix.exporter.manifest import Export
from neurofix.firmware import stages
from neurofix.firmware.native import model_flags
from neurofix.fixedpoint.model import SATURATION_SITES, IntegerModel
from neurofix.fixedpoint.primitives import Ints, Words
from neurofix.fixedpoint.reference import Trace
from neurofix.fixedpoint.stream import Stream
from neurofix.hdl.files import VERILOG_FILES, renamed
from neurofix.sim.comparison import Comparison
from neurofix.sim.results import Check
from neurofix.sim.runner import SimulationError
from neurofix.sim.soc import BENCH, SocRun, build_firmware, run_firmware

log = logging.getLogger(__name__)

ADAPT_RATE = 3
_LOOPED_HOPS = 2
_ENGINE_TAG = -1
_END = "the end of nf_push"


class Signal(NamedTuple):
    """Trials or a stream, and what the reference makes of them."""

    counts: Words
    expected: Trace


class SocResult(NamedTuple):
    check: Check
    latency: dict[str, Any]
    memory: dict[str, int]


class _Pass(NamedTuple):
    """What bench/decoder_main.c wrote about the trials, or about the stream."""

    state_bytes: int
    lanes: Ints
    """(lanes, frames)."""
    decided: Ints
    """A row of words for each decision."""
    spans: Ints
    """The timer before and after each push."""
    ends: Ints
    """The pushes that made a decision."""


def check_soc(
    export: Export,
    model: IntegerModel,
    trials: Signal,
    stream: Signal | None,
    *,
    coprocessor: bool,
    clock_hz: float,
    waves: Path | None,
    stressed: bool = False,
) -> SocResult:
    """A failed check yields no figures. Without a `stream`, the stack's depth leaves out the interrupt handler.

    With `stressed`, the last trial is one that saturates throughout, and its cycles are given apart.
    """
    comparison = Comparison("SoC co-processor" if coprocessor else "SoC software")
    log.info("simulating the %s build", comparison.executor)
    live_counts = stream.counts if stream else trials.counts[0, :, :0]
    looped = live_counts[:, : model.trial_samples + _LOOPED_HOPS * model.hop]
    folder = export.folder.resolve() / "firmware"
    flags = [f"-I{folder}", f"-DBENCH_COPROCESSOR={int(coprocessor)}", "-DNF_STAGE(stage)=SOC_MARK(stage)"]
    flags += [*model_flags(export.name), f"-DEXPORT_VERSION={export.version}"]
    period = min(max(1, round(clock_hz / model.sfreq_hz)), 2**32 - 1)

    def simulate(counts: Words, live: Words, waves: Path | None = None) -> SocRun:
        frames = looped[:, : live.shape[1]].T
        head = [len(counts), len(frames), live.shape[1], period, ADAPT_RATE]
        return run_firmware(
            firmware,
            inputs=np.concatenate([head, counts.transpose(0, 2, 1).ravel(), frames.ravel()]),
            adc=live.T,
            watchdog_cycles=_watchdog_cycles(model, len(frames)),
            coprocessor=export.folder / "rtl" / renamed(VERILOG_FILES[0], export.rtl_name) if coprocessor else None,
            waves=waves,
        )

    try:
        firmware = build_firmware(BENCH / "decoder_main.c", sorted(folder.glob("*.c")), flags)
        engine_entry = firmware.functions.get("nf_engine_push") if coprocessor else None
        if engine_entry:
            firmware = firmware._replace(marks=firmware.marks | {engine_entry: _ENGINE_TAG})
        if waves:
            file = "soc-coprocessor.vcd" if coprocessor else "soc-software.vcd"
            simulate(trials.counts[:1], live_counts[:, :0], waves / file)
        run = simulate(trials.counts, live_counts)
        offline, rest = _parse(model, run.words)
        main_loop, rest = _parse(model, rest, with_lanes=False)
        live, rest = _parse(model, rest)
        comparison.compare_traces(trials.expected, _trace(model, offline, trials))
        if rest[1]:
            raise SimulationError(f"the driver gave up on the co-processor, with fault {rest[1]}")
        if rest[0]:
            raise SimulationError(
                f"overrun: the stream lost {rest[0]} frames at {clock_hz / 1e6:g} MHz; raise the clock or the hop"
            )
        marks = run.marks[run.marks[:, 1] != _ENGINE_TAG]
        if engine_entry and len(marks) == len(run.marks):
            raise SimulationError("the driver left the feature engine unused, so the bits are right but slow")
        _check_marks(model, export.stages, marks[:, 1])
        if stream:
            comparison.compare_traces(stream.expected, _trace(model, live, stream), prefix="stream ")
            expected = Stream(model).push(looped)
            expected = expected._replace(lanes=expected.lanes[:, :, :0])
            comparison.compare_traces(expected, _trace(model, main_loop, Signal(looped, expected)), prefix="main loop ")
    except SimulationError as error:
        comparison.fault = str(error)
        return SocResult(Check.of(comparison, 0), {}, {})
    check = Check.of(comparison, len(offline.ends) + len(main_loop.ends) + len(live.ends))
    if not check.passed:
        return SocResult(check, {}, {})
    fixed_bytes = firmware.static_bytes + run.stack_bytes
    memory = {
        "flash_bytes": firmware.flash_bytes,
        "ram_bytes": fixed_bytes + offline.state_bytes,
        "stream_ram_bytes": fixed_bytes + live.state_bytes,
        "stack_bytes": run.stack_bytes,
    }
    latency = _latency(model, offline, live, marks, export.stages, stressed)
    if stream:
        latency["frame_by_frame"] = int(np.diff(main_loop.spans[0])[0] % 2**32)
    return SocResult(check, latency, memory)


def _check_marks(model: IntegerModel, names: Sequence[str], tags: Ints) -> None:
    """Cycles are split by the runtime's NF_STAGE marks, so each stage must have one. `names` are the export's own."""
    passed = {names[tag] if tag < len(names) else _END for tag in set(tags.tolist())}
    if wrong := {*stages.marks_passed(model), _END} ^ passed:
        raise SimulationError(f"the mark NF_STAGE is missing or out of place for {', '.join(sorted(wrong))}")


def _watchdog_cycles(model: IntegerModel, looped_frames: int) -> int:
    """Far more than one push can take, or the main loop up to a decision, or writing one out."""
    looping = 5000 * looped_frames + 100 * stages.products(model, looped_frames)
    return 500_000 + looping + 100 * (stages.products(model) + model.n_raw + model.n_features)


def _parse(model: IntegerModel, words: Ints, *, with_lanes: bool = True) -> tuple[_Pass, Ints]:
    """One pass, and the words after it."""
    if not words[:1].any():
        raise SimulationError("nf_init or nf_attach failed: the co-processor refuses its program, or memory is short")
    signed, n_lanes = words.astype(np.int32).astype(np.int64), len(model.lanes)
    width = 2 * (model.n_raw + model.n_scores) + model.n_features + 1 + len(SATURATION_SITES)
    spans: list[tuple[int, int]] = []
    lanes, decided, ends, at = [], [], [], 1
    try:
        while words[at]:
            n, ready, since, until = words[at : at + 4].tolist()
            n *= with_lanes
            start, at = at + 4, at + 4 + n * n_lanes
            lanes.append(signed[start:at].reshape(n_lanes, n))
            if ready:
                ends.append(len(spans))
                decided.append(signed[at : at + width])
                at += width
            spans.append((since, until))
        rows = np.array(decided, np.int64).reshape(-1, width)
        samples = np.hstack([np.zeros((n_lanes, 0), np.int64), *lanes])
    except (IndexError, ValueError):
        raise SimulationError("the firmware has other numbers of lanes, features or scores than the model") from None
    return _Pass(int(words[0]), samples, rows, np.array(spans, np.int64), np.array(ends, np.int64)), words[at + 1 :]


def _trace(model: IntegerModel, result: _Pass, signal: Signal) -> Trace:
    signals, _, samples = signal.expected.lanes.shape
    if result.lanes.shape[1] != signals * samples:
        raise SimulationError(f"the firmware took {result.lanes.shape[1]} of {signals * samples} frames")
    lanes = result.lanes.reshape(len(model.lanes), signals, samples).transpose(1, 0, 2).astype(np.int32)
    ends = np.cumsum([2 * model.n_raw, 2 * model.n_scores, model.n_features, 1])
    raw, scores, features, decisions, saturations = np.split(result.decided, ends, axis=1)
    raw, scores = (halves[:, 1::2] << 32 | halves[:, ::2] & 0xFFFFFFFF for halves in (raw, scores))
    return Trace(lanes, raw, features, scores, decisions[:, 0], saturations[-signals:])


def _latency(
    model: IntegerModel, offline: _Pass, live: _Pass, marks: Ints, names: Sequence[str], stressed: bool
) -> dict[str, Any]:
    cycles = np.diff(offline.spans)[:, 0] % 2**32
    starts = np.concatenate([[0], offline.ends[:-1] + 1])
    totals = np.add.reduceat(cycles, starts)
    slowest = totals[: len(totals) - stressed].argmax()
    since, until = offline.spans[starts[slowest], 0], offline.spans[offline.ends[slowest], 1]
    times, tags = marks[(marks[:, 0] >= since) & (marks[:, 0] <= until)].T
    # In the order of the data flow. Further kinds of stage come before these three.
    ordered = sorted(names, key=lambda name: name in ("features", "scores", "decision"))
    by_stage = {name: int(np.diff(times)[tags[:-1] == names.index(name)].sum()) for name in ordered}
    by_stage["calls"] = int(totals[slowest]) - sum(by_stage.values())
    latency = {
        "stages": {name: n for name, n in by_stage.items() if n},
        "total": int(totals[slowest]),
        "response": int(cycles[offline.ends].max()),
    }
    if stressed:
        latency["saturated_total"] = int(totals[-1])
    if len(live.ends):
        steady = np.diff(live.spans)[live.ends[0] + 1 : live.ends[-1] + 1] % 2**32
        latency["stream_cycles_per_s"] = round(float(steady.mean()) * model.sfreq_hz)
    return latency
