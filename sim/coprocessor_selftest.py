"""What the co-processor's bench plays: trials, and a self-test of the registers, the buses and the capacity."""

from dataclasses import asdict

import msgspec
import numpy as np

from neurofix.fixedpoint.records import Lane, LaneBank
from neurofix.hdl import registers as regs
from neurofix.hdl.geometry import Geometry
from neurofix.hdl.program import compile_program, pack_widths, padded, step_count
from neurofix.sim.coprocessor_script import PIPELINE_CYCLES, PORTS, Samples, Script, noise
from neurofix.sim.engine_selftest import check_engine, sum_trial

_SHORT_FRAMES = 6
"""Enough to use every slot of a delay line."""
_PACES = 40
_BUSY_CYCLES = 11
"""That the core stays busy with a frame, beyond one for each step."""


def self_test(script: Script, *, aborts: bool) -> None:
    """Every port in turn. With `aborts`, the Wishbone host also gives up a cycle."""
    for port, name in enumerate(PORTS):
        script.context = f" in the {name} self-test"
        script.reset(port)
        _test_loading(script)
        _test_sources(script)
        if name == "Avalon":
            _test_overrun(script)
            _test_clearing(script)
            _test_busy(script)
            _test_capacity(script)
        if script.geometry.engine:
            check_engine(script, script.geometry.engine, thorough=name == "Avalon")
        _test_handshakes(script, name, aborts)
        _test_reset(script, port)


def run_trial(
    script: Script,
    counts: Samples,
    lanes: Samples,
    saturations: Samples,
    *,
    trial: int = 0,
    streamed: bool = False,
    summed: bool = False,
) -> None:
    """With `summed`, the feature engine runs too."""
    script.set(regs.COMMAND, clear=1)
    if streamed and len(counts) > 1:
        script.stream(1, -1)  # The tail of a frame that began before the clear.
    if summed:
        sum_trial(script, counts, lanes, trial=trial)
    else:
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


def _expect_reset_values(script: Script) -> None:
    geometry = script.geometry
    script.expect_pins(irq=0, ready=0)
    at_reset = {
        regs.ID: geometry.id_word,
        regs.WIDTHS: pack_widths(geometry.bits),
        regs.CAPACITY: regs.CAPACITY.pack(**asdict(geometry.capacity)),
        regs.DEPTHS: regs.DEPTHS.pack(input=geometry.input_depth, output=geometry.output_depth),
        regs.LEVELS: regs.LEVELS.pack(input_free=geometry.input_depth),
    }
    if geometry.engine:
        at_reset[regs.ENGINE] = regs.ENGINE.pack(**asdict(geometry.engine))
    for register in regs.REGISTERS:
        script.expect(register, at_reset.get(register, 0))
    for index in range(len(regs.REGISTERS), 1 << regs.ADDRESS_BITS):
        script.expect(regs.Register(index, f"at {4 * index:#x}", "r", ""))


def _test_loading(script: Script) -> None:
    """The reset values, accesses that must be ignored, and programs that must be refused."""
    capacity = asdict(script.geometry.capacity)
    _expect_reset_values(script)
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

    program = script.program
    too_large = [(program[0], regs.CAPACITY.pack(**capacity | {name: limit + 1})) for name, limit in capacity.items()]
    for header in ((program[0] ^ 1,), *too_large):
        script.load(header)
        script.expect(regs.STATUS, misuse=1)
    for words in range(6):  # A new load starts over, whichever word the loader was waiting for.
        script.load(program[:words])
        script.load(program)
        script.expect(regs.STATUS, loaded=1)
    script.load(program[:-1])
    script.expect(regs.STATUS)
    script.write(regs.PROGRAM, program[-1])
    script.expect(regs.STATUS, loaded=1)


def _test_sources(script: Script) -> None:
    """Both sources of counts, a clear in mid-frame, the interrupt, and a channel out of turn."""
    counts, lanes, saturations = noise(script.model, _SHORT_FRAMES)
    script.feed(counts[:, :2])
    script.expect(regs.STATUS, loaded=1, busy=1)
    script.write(regs.INPUT, 1)
    run_trial(script, counts, lanes, saturations)
    script.set(regs.CONTROL, stream=1)
    run_trial(script, counts, lanes, saturations, streamed=True)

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
    counts, lanes, saturations = noise(script.model, done + held + _SHORT_FRAMES)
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


def _test_clearing(script: Script) -> None:
    """A clear leaves no trace, wherever in the pipeline a frame is."""
    counts, lanes, saturations = noise(script.model, 3)
    counts_beyond = np.full_like(counts, 1 << 30)
    counts_beyond[::2, 1] *= -1
    last = 2 * script.frame_cycles + PIPELINE_CYCLES
    for cycles in sorted({*range(PIPELINE_CYCLES), *range(max(0, last - 2 * PIPELINE_CYCLES), last)}):
        script.feed(counts_beyond[:, :2])
        if cycles:
            script.wait(cycles - 1)
        run_trial(script, counts, lanes, saturations)
        script.set(regs.COMMAND, clear=1)
    for register in (regs.OUTPUT, regs.INPUT_SATURATIONS, regs.LANE_SATURATIONS, regs.SATURATED_LANE):
        script.feed(counts_beyond)
        script.wait(2 * last)
        script.set(regs.COMMAND, clear=1)
        script.expect(register, 0)


def _test_busy(script: Script) -> None:
    """`BUSY` has no gap between a frame's last count and its last sample."""
    counts, end = noise(script.model, 1)[0], script.frame_cycles + _BUSY_CYCLES
    for cycles in sorted({*range(PIPELINE_CYCLES // 2), *range(end - _BUSY_CYCLES, end)}):
        script.set(regs.COMMAND, clear=1)
        script.feed(counts)
        script.wait(cycles)
        script.expect(regs.STATUS, loaded=1, busy=1)


def _filling(model: LaneBank, geometry: Geometry) -> LaneBank | None:
    """Lanes that take as much of the core as a retrained model may. No row or section has a gain above 1."""
    capacity, bits, rng = geometry.capacity, geometry.bits, np.random.default_rng(0)
    channels, one = 1 << capacity.channels, 1 << bits.coefficient - 2
    n_lanes, nodes = 1 << capacity.lanes, 1 << capacity.nodes
    while nodes:
        n_rows = min(n_lanes, max(1, nodes // 2))
        rows = np.zeros((n_rows, channels), np.int64)
        rows[np.arange(n_rows), -1 - np.arange(n_rows) * 3 % channels] = rng.integers(-one, one, n_rows)
        sections = [tuple(taps) for taps in rng.integers(-(one // 5), one // 5, (nodes - n_rows, 5)).tolist()]
        shift = min(max(0, bits.state - bits.sample - 3), bits.coefficient - 2)
        lanes = tuple(Lane(n % n_rows, tuple(sections[n::n_lanes]), shift, 1.0) for n in range(n_lanes))
        filling = msgspec.structs.replace(
            model, channels=("",) * channels, rows=tuple(map(tuple, rows.tolist())), lanes=lanes
        )
        if step_count(compile_program(filling)) <= 1 << capacity.steps:
            return filling
        nodes = nodes * 7 // 8
        n_lanes = min(n_lanes, 2 * nodes)
    return None


def _test_capacity(script: Script) -> None:
    """Another model, whose program fills the core, and a program that is one step too long."""
    own, steps = (script.model, script.program), 1 << script.geometry.capacity.steps
    if filling := _filling(script.model, script.geometry):
        script.model, script.program = filling, compile_program(filling)
    script.program = padded(script.program, steps)
    script.load((*script.program[:3], *padded(script.program, steps + 1)[3:]))
    script.expect(regs.STATUS, misuse=1)
    script.load(script.program)
    script.expect(regs.STATUS, loaded=1)
    run_trial(script, *noise(script.model, 2 * _SHORT_FRAMES))
    script.model, script.program = own
    script.load(script.program)


def _test_handshakes(script: Script, port: str, aborts: bool) -> None:
    """Hosts that are slow, that do two things at once, or that only seem to write."""
    script.set(regs.IRQ_LEVEL, words=5)
    script.decoy(regs.IRQ_LEVEL, 9)
    if port == "Wishbone" and aborts:
        script.abort()
    script.expect(regs.IRQ_LEVEL, words=5)
    if port == "AXI4-Lite":
        for strobes in (0x0, 0x7, 0xB, 0xD, 0xE):
            script.pace(strobes=strobes)
            script.write(regs.IRQ_LEVEL, 9)
            script.expect(regs.IRQ_LEVEL, words=5)
        for n, delays in enumerate(np.random.default_rng(0).integers(4, size=(_PACES, 5)).tolist()):
            script.pace(delays)
            script.write_while_reading_id(regs.IRQ_LEVEL, 100 + n)
            script.expect(regs.IRQ_LEVEL, words=100 + n)
            script.write(regs.IRQ_LEVEL, n)
        script.pace()


def _test_reset(script: Script, port: int) -> None:
    """One cycle of reset, while the core is at work and every register is set."""
    counts, lanes, saturations = noise(script.model, _SHORT_FRAMES)
    script.set(regs.COMMAND, clear=1)
    script.set(regs.IRQ_LEVEL, words=1)
    script.set(regs.CONTROL, stream=1, live=1, irq_on_fault=1)
    script.feed(counts, streamed=True)
    script.write(regs.INPUT, 0)
    script.wait(2 * script.frame_cycles + PIPELINE_CYCLES)
    script.reset(port)
    _expect_reset_values(script)
    script.load(script.program)
    run_trial(script, counts, lanes, saturations)
