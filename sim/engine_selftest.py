"""What the co-processor's bench plays to the feature engine: trials, and a self-test of its registers and capacity."""

from collections.abc import Mapping
from dataclasses import asdict
from itertools import groupby, pairwise

import numpy as np
from msgspec.structs import replace

from neurofix.fixedpoint.model import IntegerModel
from neurofix.fixedpoint.primitives import Ints
from neurofix.fixedpoint.stages.covariance import Covariance
from neurofix.fixedpoint.stages.spectrum import QUANTITIES, Bin, Spectrum
from neurofix.hdl import registers as regs
from neurofix.hdl.engine_program import SUMMING, EngineCapacity, EngineProgram, decode, encode, plan_engine
from neurofix.hdl.engine_reference import Memories, run_program
from neurofix.hdl.engine_steps import Op
from neurofix.sim.coprocessor_script import PIPELINE_CYCLES, Samples, Script, noise

_SHORT_FRAMES = 12


def sum_trial(script: Script, counts: Samples, lanes: Samples, *, trial: int = 0, quiet: bool = False) -> None:
    """After a clear, filter a trial with the engine running. It pauses to be read half way, and at the end."""
    expected = run_program(decode(script.engine_program), lanes.astype(np.int64), script.model.bits.sample)
    samples = None if quiet else script.check("lanes", lanes, trial)
    for start, end in pairwise(sorted({0, counts.shape[1] // 2, counts.shape[1]})):
        script.set(regs.RUN, frames=end - start, quiet=quiet)
        if samples:
            script.filter(counts[:, start:end], samples)
        else:
            script.feed_as_room_allows(counts[:, start:end])
        _expect_memories(script, expected, end, trial)


def _expect_memories(script: Script, expected: Memories, frames: int, trial: int = 0) -> None:
    def read(name: str, values: Mapping[int, Ints], *registers: regs.Register) -> None:
        words = np.array([values[index][frames - 1] for index in sorted(values)], "<i8").view("<i4").reshape(-1, 2)
        check = script.check(f"engine {name}", words[:, : len(registers)].T, trial)
        for _, run in groupby(enumerate(sorted(values)), lambda pair: pair[1] - pair[0]):
            indices = [index for _, index in run]
            if indices[0] or name == "cells":  # A pause begins at index 0.
                script.write(regs.SELECT, indices[0])
                script.wait_for_pause()
            for _ in indices:
                script.read(check, *registers)

    script.wait_for_pause()
    read("sums", expected.sums, regs.SUM_LOW, regs.SUM_HIGH)
    read("cells", expected.cells, regs.CELL)


def check_engine(script: Script, capacity: EngineCapacity, *, thorough: bool) -> None:
    """Its registers on the current port; if `thorough`, also every kind of step at the top of each memory."""
    own = script.engine_program
    script.set(regs.CONTROL)
    for size in (8, 1 << capacity.size)[: 1 + thorough]:
        if exercise := _exercise(script, capacity, size, fill=size > 8):
            script.engine_program = exercise
            if size == 8:
                _test_loading(script, capacity)
            script.load(script.program, exercise)
            counts, lanes, _ = noise(script.model, size + _SHORT_FRAMES)
            sum_trial(script, counts, lanes, quiet=size > 8)
            script.expect(regs.LEVELS, input_free=script.geometry.input_depth)
            if size == 8:
                _test_pausing(script)
                if thorough:
                    _test_holding_up(script)
    script.engine_program = own
    script.load(script.program, own)


def _exercise(script: Script, capacity: EngineCapacity, size: int, *, fill: bool) -> tuple[int, ...]:
    """A program with every kind of step, whatever the model's own has. Empty if this engine cannot hold it."""
    model, rng = script.model, np.random.default_rng(0)
    assert isinstance(model, IntegerModel)
    last, reach = len(model.lanes) - 1, (1 << model.bits.table - 2) * 7 // 10
    window, cosine, sine = map(tuple, rng.integers(-reach, reach + 1, (3, size)).tolist())
    places = ((0, 1), (last, 3), (last, size // 2 - 2))
    bins = tuple(Bin(lane, index, quantity) for lane, index in places for quantity in QUANTITIES)  # type: ignore[arg-type]
    extractors = Spectrum(size // 2 + 1, window, cosine, sine, bins), Covariance(((0, 0), (last, 2)), (), "none", False)
    words = plan_engine(replace(model, lead_in=3, window=8 * size, extractors=extractors)).words
    program = decode(words)
    if len(program.steps) > 1 << capacity.steps:
        return ()
    return _filling(program, capacity) if fill else words


def _filling(program: EngineProgram, capacity: EngineCapacity) -> tuple[int, ...]:
    """The same program in the last steps, sums and cells."""
    sums = 1 + max(to for op, _, _, to in program.steps if op in SUMMING)
    # The first cells are the bins', which cannot move.
    bin_cells = min(to for op, _, _, to in program.steps if op in (Op.TAKE, Op.WINDOW))
    lift = (1 << capacity.cells) - 3 - max(to for op, _, _, to in program.steps if op in (Op.TAKE, Op.WINDOW))
    steps = [(int(Op.IDLE), 0, 0, 0)] * ((1 << capacity.steps) - len(program.steps))
    for op, a, b, to in program.steps:
        if op in SUMMING:
            to += (1 << capacity.sums) - sums
        elif op in (Op.TAKE, Op.WINDOW):
            to += lift
        if op in (Op.WINDOW, Op.COSINE, Op.SINE, Op.PRODUCT, Op.ADD) and a >= bin_cells:
            a, b = a + lift, b + lift * (op == Op.PRODUCT)
        steps.append((op, a, b, to))
    usual_steps = program.usual_steps + len(steps) - len(program.steps)
    return encode(program._replace(steps=tuple(steps), usual_steps=usual_steps), cells=1 << capacity.cells)


def _test_loading(script: Script, capacity: EngineCapacity) -> None:
    """Programs that must be refused, and accesses that must be ignored."""
    words, room = script.engine_program, asdict(capacity)
    for name, bits in room.items():
        script.load(script.program, (regs.ENGINE.pack(**room | {name: bits + 1}), *words[1:4]))
        script.expect(regs.STATUS, loaded=1, misuse=1)
    script.load(script.program, words[:-1])
    script.expect(regs.STATUS, loaded=1)
    script.set(regs.RUN, frames=5)
    script.expect(regs.PROGRESS)
    script.expect(regs.STATUS, loaded=1, misuse=1)
    script.write(regs.ENGINE_PROGRAM, words[-1])
    script.expect(regs.PROGRESS, loaded=1)
    for register in (regs.ENGINE_PROGRAM, regs.SELECT, regs.SUM_LOW, regs.SUM_HIGH, regs.CELL):
        script.set(regs.COMMAND, acknowledge=1)
        if register.access == "w":
            script.write(register, 0)
        else:
            script.expect(register)
        script.expect(regs.STATUS, loaded=1, misuse=1)


def _test_pausing(script: Script) -> None:
    """A clear in mid-pass, frames from the sample port that wait for the next run, and the interrupt."""
    counts, lanes, _ = noise(script.model, 4)
    program = decode(script.engine_program)
    expected = run_program(program, lanes.astype(np.int64), script.model.bits.sample)
    script.set(regs.RUN, frames=0xFFFF, quiet=1)
    script.expect(regs.PROGRESS, left=0xFFFF, loaded=1)
    script.feed(counts[:, :1])
    script.wait(script.frame_cycles + PIPELINE_CYCLES + program.usual_steps // 2)
    script.set(regs.COMMAND, clear=1)
    script.set(regs.CONTROL, stream=1)
    script.set(regs.RUN, frames=1, quiet=1, irq=1)
    script.expect_pins(irq=0, ready=1)
    script.feed(counts, streamed=True)
    _expect_memories(script, expected, 1)
    script.wait(4 * script.frame_cycles + PIPELINE_CYCLES)
    script.expect_pins(irq=1, ready=1)
    script.set(regs.RUN, frames=3)
    _expect_memories(script, expected, 4)
    script.expect_pins(irq=0, ready=1)
    script.expect(regs.STATUS, loaded=1)
    script.set(regs.CONTROL)


def _test_holding_up(script: Script) -> None:
    """A paused engine stops the filters once its queue is full, and no sample is lost."""
    geometry, n_lanes = script.geometry, len(script.model.lanes)
    done = -(-geometry.pause_level // n_lanes)
    counts, lanes, _ = noise(script.model, done + 2)
    script.set(regs.COMMAND, clear=1)
    script.set(regs.RUN, quiet=1)
    for frame in range(done + 2):
        script.feed(counts[:, frame : frame + 1])
        script.wait(script.frame_cycles + PIPELINE_CYCLES)
    script.expect(regs.LEVELS, input_free=geometry.input_depth - 2 * len(counts))
    script.wait_for_pause()
    script.set(regs.RUN, frames=done + 2, quiet=1)
    expected = run_program(decode(script.engine_program), lanes.astype(np.int64), script.model.bits.sample)
    _expect_memories(script, expected, done + 2)
