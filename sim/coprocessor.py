"""Checks an export's co-processor alone, from the files on disk: every sample, the counters and the protocol."""

import tempfile
from dataclasses import asdict, replace
from itertools import zip_longest
from pathlib import Path

import numpy as np

from neurofix.fixedpoint.model import IntegerModel
from neurofix.fixedpoint.stream import Stream
from neurofix.hdl import registers as regs
from neurofix.hdl.files import VERILOG_FILES, program_files
from neurofix.hdl.program import compile_program, pack_widths
from neurofix.sim.comparison import Comparison
from neurofix.sim.coprocessor_script import PIPELINE_CYCLES, PORTS, Check, Samples, Script
from neurofix.sim.runner import SimulationError, run

_BENCH = Path(__file__).with_name("coprocessor_bench.v")
_SHORT_FRAMES = 6
"""Enough to use every slot of a delay line."""


def check_coprocessor(
    rtl_dir: Path,
    model: IntegerModel,
    counts: Samples,
    lanes: Samples,
    saturations: Samples,
    *,
    simulator: str = "verilator",
    waves: Path | None = None,
) -> Comparison:
    """Run `counts` (trials, channels, samples) through the Avalon port, and compare with the reference's results.

    A self-test with full-scale noise follows on all three bus ports. A design that hangs, shows an X after reset or
    does not compile, and a program file that differs from the model's, each give a result with a `message`.
    """
    result = Comparison("co-processor")
    if not lanes.size:
        return result
    result.fault = _table_fault(rtl_dir, model)
    script = Script(model)
    script.reset(0)
    script.load(compile_program(model))
    for trial, data in enumerate(zip(counts, lanes, saturations, strict=True)):
        _trial(script, *data, trial=trial)
    for port, name in enumerate(PORTS):
        script.context = f" in the {name} self-test"
        script.reset(port)
        _test_loading(script)
        _test_sources(script)
        if port == 0:
            _test_overrun(script)

    with tempfile.TemporaryDirectory(prefix="neurofix-") as folder:
        work_dir = Path(folder)
        (work_dir / "script.txt").write_text(script.text)
        try:
            run(
                [_BENCH, *(rtl_dir / name for name in VERILOG_FILES)],
                "neurofix_coprocessor_bench",
                "neurofix.sim.coprocessor_cocotb",
                work_dir=work_dir,
                env={"NEUROFIX_SIMULATOR": simulator},
                simulator=simulator,
                waves=waves,
                free_clock=True,
            )
        except SimulationError as error:
            result.fault = result.fault or str(error)
            return result
        readings = (work_dir / "readings.txt").read_text().split()
        ending = (work_dir / "ending.txt").read_text()

    if ending == "unknown":
        readings = [reading for reading in readings if reading.isdigit()]
    values = np.array(readings, np.int64)
    for check in script.checks:
        if check.positions[-1] >= len(values):
            result.fault = result.fault or _stop_message(script, check, ending, len(values))
            break
        words = values[check.positions]
        actual = words.astype(np.int32).reshape(check.expected.T.shape).T if check.expected.ndim else words[0]
        result.compare(check.stage, [check.expected], [actual], first_trial=check.trial)
    return result


def _stop_message(script: Script, check: Check, ending: str, readings: int) -> str:
    place = f"stage {check.stage}, trial {check.trial}"
    if check.expected.ndim:
        sample, lane = divmod(sum(position < readings for position in check.positions), len(check.expected))
        place += f", index {lane}, {sample}"
    cause = "an output is X after reset" if ending == "unknown" else f"timed out after {script.limit_cycles} cycles"
    return f"{cause}, before {place}"


def _table_fault(rtl_dir: Path, model: IntegerModel) -> str | None:
    for name, text in program_files(model).items():
        try:
            found = (rtl_dir / name).read_text(errors="replace")
        except OSError as error:
            return f"cannot read {rtl_dir / name}: {error.strerror}"
        for number, (want, got) in enumerate(zip_longest(text.splitlines(), found.splitlines(), fillvalue=""), 1):
            if want != got:
                return f"{name}, line {number}: expected {want!r}, got {got[:80]!r}"
    return None


def _trial(
    script: Script, counts: Samples, lanes: Samples, saturations: Samples, *, trial: int = 0, streamed: bool = False
) -> None:
    script.set(regs.COMMAND, clear=1)
    if streamed and len(counts) > 1:
        script.stream(1, -1)  # The tail of a frame that began before the clear.
    script.filter(counts, script.check("lanes", lanes, trial), streamed=streamed)
    script.expect(regs.INPUT_SATURATIONS, int(saturations[0]), trial=trial)
    script.expect(regs.LANE_SATURATIONS, int(saturations[1]), trial=trial)
    top = 1 << (script.model.bits.sample - 1)
    _, at_limit = np.nonzero(np.isin(lanes.T, (-top, top - 1)))
    # The reference does not say which samples saturated. They are known if every sample at a limit did, or none.
    if saturations[1] in (0, len(at_limit)):
        script.expect(regs.SATURATED_LANE, int(at_limit[-1]) if saturations[1] else 0, trial=trial)
    script.expect(regs.LEVELS, input_free=script.geometry.input_depth, trial=trial)
    script.expect(regs.STATUS, loaded=1, trial=trial)


def _noise(model: IntegerModel, frames: int) -> tuple[Samples, Samples, Samples]:
    """Counts of which some are beyond the ADC's range, with the reference's lanes and saturations."""
    rng = np.random.default_rng(0)
    shape = (len(model.channels), frames)
    limit = 1 << np.where(rng.random(shape) < 0.2, rng.integers(model.bits.input, 32, shape), model.bits.input - 1)
    counts = rng.integers(-limit, limit).astype(np.int32)
    trace = Stream(model).push(counts)
    return counts, trace.lanes[0], trace.saturations[0]


def _test_loading(script: Script) -> None:
    """The reset values, accesses that must be ignored, and programs that must be refused."""
    geometry = script.geometry
    capacity = asdict(geometry.capacity)
    script.expect_pins(irq=0, ready=0)
    at_reset = {
        regs.ID: regs.ID.pack(magic=regs.MAGIC, version=regs.VERSION),
        regs.WIDTHS: pack_widths(geometry.bits),
        regs.CAPACITY: regs.CAPACITY.pack(**capacity),
        regs.DEPTHS: regs.DEPTHS.pack(input=geometry.input_depth, output=geometry.output_depth),
        regs.LEVELS: regs.LEVELS.pack(input_free=geometry.input_depth),
    }
    for register in regs.REGISTERS:
        script.expect(register, at_reset.get(register, 0))
        script.expect(replace(register, index=register.index + len(regs.REGISTERS), name=f"{register.name} + 0x40"))
    script.expect(regs.STATUS, misuse=1)
    script.set(regs.CONTROL, irq_on_fault=1)
    script.expect_pins(irq=1, ready=0)
    for register in (regs.INPUT, regs.PROGRAM):
        script.set(regs.COMMAND, acknowledge=1)
        script.expect_pins(irq=0, ready=0)
        script.write(register, 0)
        script.expect(regs.STATUS, misuse=1)
    for register in (regs.CONTROL, regs.IRQ_LEVEL):
        script.write(register, -1)
        script.expect(register, sum(field.mask for field in register.fields))
        script.write(register, 0)

    program = compile_program(script.model)
    too_large = [(program[0], regs.CAPACITY.pack(**capacity | {name: limit + 1})) for name, limit in capacity.items()]
    for header in ((program[0] ^ 1,), *too_large):
        script.load(header)
        script.expect(regs.STATUS, misuse=1)
    script.load(program[:-1])
    script.expect(regs.STATUS)
    script.write(regs.PROGRAM, program[-1])
    script.expect(regs.STATUS, loaded=1)


def _test_sources(script: Script) -> None:
    """Both sources of counts, a clear in mid-frame, the interrupt, and a channel out of turn."""
    counts, lanes, saturations = _noise(script.model, _SHORT_FRAMES)
    script.feed(counts[:, :2])
    script.expect(regs.STATUS, loaded=1, busy=1)
    script.write(regs.INPUT, 1)
    _trial(script, counts, lanes, saturations)
    script.set(regs.CONTROL, stream=1)
    _trial(script, counts, lanes, saturations, streamed=True)

    script.feed(counts[:, :1], streamed=True)
    script.wait(script.frame_cycles + PIPELINE_CYCLES)
    for words, irq in ((len(lanes), 1), (len(lanes) + 1, 0)):
        script.set(regs.IRQ_LEVEL, words=words)
        script.expect_pins(irq=irq, ready=1)
    script.stream(1, 0)
    script.expect(regs.STATUS, loaded=1, misaligned=1)
    script.write(regs.INPUT, 0)
    script.expect(regs.STATUS, loaded=1, misaligned=1, misuse=1)
    script.set(regs.IRQ_LEVEL, words=0)


def _test_overrun(script: Script) -> None:
    """Fill both queues, lose a frame from each source, and go on as if those two had never come."""
    geometry, channels, n_lanes = script.geometry, len(script.model.channels), len(script.model.lanes)
    done, held = -(-geometry.pause_level // n_lanes), geometry.input_depth // channels
    counts, lanes, saturations = _noise(script.model, done + held + _SHORT_FRAMES)
    script.set(regs.COMMAND, clear=1)
    for frame in range(done):
        script.feed(counts[:, frame : frame + 1], streamed=True)
        script.wait(script.frame_cycles + PIPELINE_CYCLES)
    script.feed(counts[:, done : done + held], streamed=True)
    script.expect_pins(irq=0, ready=0)
    script.expect(regs.LEVELS, output_ready=done * n_lanes, input_free=geometry.input_depth % channels)
    script.expect(regs.STATUS, loaded=1, busy=1)
    script.set(regs.CONTROL, stream=1, live=1)
    script.feed(counts[:, :1], streamed=True)
    script.set(regs.CONTROL, irq_on_fault=1)
    script.feed(counts[:, :1])
    script.expect_pins(irq=1, ready=0)
    script.expect(regs.OVERRUNS, 2)
    script.expect(regs.STATUS, loaded=1, busy=1, overrun=1)

    check = script.check("lanes after an overrun", lanes)
    for _ in range(done + held):
        script.collect(check, 1)
    script.filter(counts[:, done + held :], check)
    script.expect(regs.INPUT_SATURATIONS, int(saturations[0]))
    script.expect(regs.LANE_SATURATIONS, int(saturations[1]))
    script.set(regs.COMMAND, clear=1)
    script.expect(regs.OVERRUNS)
