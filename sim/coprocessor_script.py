"""Scripts for coprocessor_bench.v: bus accesses, each with what it should read."""

from collections.abc import Iterable, Sequence
from dataclasses import astuple, dataclass, field
from enum import IntEnum

import numpy as np
from numpy.typing import NDArray

from neurofix.fixedpoint.lanes import LaneFilter
from neurofix.fixedpoint.records import LaneBank
from neurofix.hdl import registers as regs
from neurofix.hdl.engine_program import decode, engine_capacity_around
from neurofix.hdl.geometry import Geometry
from neurofix.hdl.program import capacity_around, compile_program, step_count

Samples = NDArray[np.integer]
PORTS = ("Avalon", "Wishbone", "AXI4-Lite")
PIPELINE_CYCLES = 16
"""More than a count takes to reach the datapath, plus a sample to leave it."""


class _Command(IntEnum):
    PORT = 1
    LIMIT = 2
    RESET = 3
    WRITE = 4
    READ = 5
    POLL = 6
    STREAM = 7
    PINS = 8
    WAIT = 9
    TIMING = 10
    ABORT = 11
    DECOY = 12
    BOTH = 13
    AWAIT = 14


@dataclass
class Check:
    """Readings that belong together. Lane samples are (lanes, samples), and are read frame by frame."""

    stage: str
    trial: int
    expected: NDArray[np.int64]
    positions: list[int] = field(default_factory=list)


def noise(model: LaneBank, frames: int) -> tuple[Samples, Samples, Samples]:
    """Counts of which some are beyond the ADC's range, with the reference's lanes and saturations."""
    rng = np.random.default_rng(0)
    shape = (len(model.channels), frames)
    limit = 1 << np.where(rng.random(shape) < 0.2, rng.integers(model.bits.input, 32, shape), model.bits.input - 1)
    counts = rng.integers(-limit, limit).astype(np.int32)
    filters = LaneFilter(model, 1)
    return counts, filters.push(counts[None])[0], filters.saturations[0]


class Script:
    """Builds the commands, in the order in which they will be played, for the core that was exported with `program`.

    `engine_program` is None for a core without a feature engine, and may be empty for one with.
    """

    def __init__(
        self, model: LaneBank, program: Sequence[int] | None = None, engine_program: Sequence[int] | None = None
    ) -> None:
        self.model = model
        self.program = compile_program(model) if program is None else program
        self.engine_program = engine_program or ()
        engine = None if engine_program is None else engine_capacity_around(engine_program)
        self.geometry = Geometry(model.bits, capacity_around(self.program), engine, model.takes_first_off)
        self.checks: list[Check] = []
        self.context = ""
        """Goes into the stage name of each check, to say where it is."""
        self._lines: list[str] = []
        self._readings = 0
        longest_frame = (1 << self.geometry.capacity.steps) + PIPELINE_CYCLES
        self.limit_cycles = 2 * self.geometry.input_depth * longest_frame // len(model.channels)
        if engine:
            own_pass = decode(engine_program).longest_pass_cycles if engine_program else 0
            queued = self.geometry.input_depth // len(model.channels) + self.geometry.output_depth // len(model.lanes)
            self.limit_cycles += queued * max(own_pass, 2 << engine.steps) + (1 << max(astuple(engine)))
        self._add(_Command.LIMIT, 0, self.limit_cycles)

    @property
    def frame_cycles(self) -> int:
        return step_count(self.program)

    @property
    def text(self) -> str:
        return "".join(self._lines)

    def _add(self, command: _Command, address: int = 0, data: int = 0) -> None:
        self._lines.append(f"{command:x}{address:02x}{data & 0xFFFFFFFF:08x}\n")

    def _record(self, check: Check, command: _Command, address: int = 0, data: int = 0) -> None:
        self._add(command, address, data)
        check.positions.append(self._readings)
        self._readings += 1

    def check(self, stage: str, expected: Samples | int, trial: int = 0) -> Check:
        self.checks.append(Check(stage + self.context, trial, np.asarray(expected, np.int64)))
        return self.checks[-1]

    def reset(self, port: int) -> None:
        self._add(_Command.PORT, 0, port)
        self._add(_Command.RESET)

    def pace(self, delays: Sequence[int] = (0, 0, 0, 1, 1), strobes: int = 0xF) -> None:
        """The AXI host's delays of 0 to 3 cycles on AW, W, AR, B and R, and the bytes that it writes."""
        self._add(_Command.TIMING, 0, strobes << 10 | sum(delay << 8 - 2 * i for i, delay in enumerate(delays)))

    def abort(self) -> None:
        """Start a Wishbone read, and give it up."""
        self._add(_Command.ABORT, regs.ID.index)
        self.wait(0)

    def decoy(self, register: regs.Register, word: int) -> None:
        """Show a write's address and data on the bus without making it."""
        self._add(_Command.DECOY, register.index, word)

    def write_while_reading_id(self, register: regs.Register, word: int) -> None:
        """On AXI, whose two directions are independent."""
        check = self.check("register ID", self.geometry.id_word)
        self._record(check, _Command.BOTH, register.index, word)

    def wait(self, cycles: int) -> None:
        self._add(_Command.WAIT, 0, cycles)

    def write(self, register: regs.Register, *words: int) -> None:
        for word in words:
            self._add(_Command.WRITE, register.index, word)

    def set(self, register: regs.Register, **fields: int) -> None:
        self.write(register, register.pack(**fields))

    def load(self, program: Iterable[int], engine_program: Iterable[int] = ()) -> None:
        self.set(regs.COMMAND, load=1)
        self.write(regs.PROGRAM, *program)
        self.write(regs.ENGINE_PROGRAM, *engine_program)

    def expect(self, register: regs.Register, word: int = 0, *, trial: int = 0, **fields: int) -> None:
        check = self.check(f"register {register.name.upper()}", word | register.pack(**fields), trial)
        self._record(check, _Command.READ, register.index)

    def read(self, check: Check, *registers: regs.Register) -> None:
        for register in registers:
            self._record(check, _Command.READ, register.index)

    def wait_for_pause(self) -> None:
        """Of the feature engine."""
        self._add(_Command.AWAIT, regs.PROGRESS.index, regs.PROGRESS.pack(ready=1))

    def expect_pins(self, *, irq: int, ready: int) -> None:
        self.wait(2)
        self._record(self.check("pins {asi_ready, irq}", ready << 1 | irq), _Command.PINS)

    def stream(self, channel: int, count: int) -> None:
        self._add(_Command.STREAM, channel, count)

    def feed(self, counts: Samples, *, streamed: bool = False) -> None:
        """Send (channels, frames)."""
        for frame in counts.T.tolist():
            if streamed:
                for channel, count in enumerate(frame):
                    self.stream(channel, count)
            else:
                self.write(regs.INPUT, *frame)

    def feed_as_room_allows(self, counts: Samples) -> None:
        """For when no samples come back to set the pace."""
        block = self.geometry.input_depth // len(counts)
        for start in range(0, counts.shape[1], block):
            self._add(_Command.AWAIT, regs.LEVELS.index, regs.LEVELS.pack(input_free=self.geometry.input_depth))
            self.feed(counts[:, start : start + block])

    def collect(self, lanes: Check, frames: int) -> None:
        """Wait for the samples of `frames` frames and read them."""
        words = frames * len(self.model.lanes)
        self._add(_Command.POLL, regs.LEVELS.index, words)
        self.read(lanes, *[regs.OUTPUT] * words)

    def filter(self, counts: Samples, lanes: Check, *, streamed: bool = False) -> None:
        """Move (channels, frames) through the core in blocks that both queues can hold."""
        block = min(self.geometry.input_depth // len(counts), self.geometry.pause_level // len(self.model.lanes))
        for start in range(0, counts.shape[1], block):
            part = counts[:, start : start + block]
            self.feed(part, streamed=streamed)
            self.collect(lanes, part.shape[1])
