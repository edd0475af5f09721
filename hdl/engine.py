"""The feature engine: a second multiply-accumulate pipeline, which turns lane samples into running sums.

    cycle   -2      -1       0         1         2          3         4            5
            fetch   decode   address   operand   multiply   combine   accumulate   store

A cell is addressed in cycle 0 and a sum in cycle 2, and both are written in cycle 5. That gives the two latencies of
`engine_program.py`. `engine_steps.py` says what each step does.
"""

from itertools import pairwise

from amaranth import Cat, Module, Mux, Signal, Value, signed
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from neurofix.hdl.cordic import Cordic
from neurofix.hdl.engine_loader import program_signature
from neurofix.hdl.engine_program import HEAD, TAIL, EngineCapacity
from neurofix.hdl.engine_sequencer import Sequencer
from neurofix.hdl.engine_steps import MASK_BITS, POINT, WINDOWED_BITS, Op
from neurofix.hdl.geometry import Geometry
from neurofix.hdl.parts import block_ram, delayed, multiply

_TURNS = (Op.COSINE, Op.SINE)
_FROM_TABLE = (Op.WINDOW, *_TURNS)
_TIMES_ONE = (Op.ADD, Op.AMPLITUDE, Op.PHASE)


class Engine(wiring.Component):
    """Runs its program once for each frame, for as many frames as it is told, and then pauses to be read.

    Its reset zeroes every sum and cell, which takes a cycle for each. Frames wait meanwhile.

    Ports
        program         In. See `engine_loader.program_signature`.
        samples, level  In. The lanes' samples in turn, and how many wait.
        word            In. With `run`, the frames to sum. With `select`, the sum and the cell to read.
        left            Out. Frames still to be started.
        ready           Out. It has paused, and `sum` and `cell` are valid.
        sum, cell       Out. Those of the chosen index, which is 0 as a pause begins.
        advance         In. Chooses the next index, whose values are there in the next cycle.

    Latency: a pass takes a cycle for each step, `engine_program.PASS_CYCLES` more, and the CORDIC's.
    """

    def __init__(self, geometry: Geometry, capacity: EngineCapacity) -> None:
        self._sample_bits, self._capacity = geometry.bits.sample, capacity
        super().__init__(
            {
                "program": In(program_signature(capacity, geometry.capacity.lanes)),
                "samples": In(stream.Signature(signed(geometry.bits.sample))),
                "level": In(range(geometry.output_depth)),
                "word": In(32),
                **{name: In(1) for name in ("run", "select", "advance")},
                "left": Out(16),
                "ready": Out(1),
                "sum": Out(64),
                "cell": Out(32),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        m.submodules.sequencer = sequencer = Sequencer(self._capacity)
        m.submodules.cordic = cordic = Cordic()
        m.d.sync += sequencer.has_frame.eq(self.level >= self.program.lanes)
        m.d.comb += [
            sequencer.frames.eq(self.word),
            sequencer.index.eq(self.word),
            sequencer.run.eq(self.run),
            sequencer.select.eq(self.select),
            sequencer.advance.eq(self.advance),
            self.left.eq(sequencer.left),
            self.ready.eq(sequencer.ready),
        ]

        step, op, fetching = self._fetch(m, sequencer, cordic)
        ops = [op, *(Signal(4, name=f"op_{cycle}") for cycle in range(1, 5))]
        m.d.sync += [after.eq(before) for before, after in pairwise(ops)]
        with m.If(sequencer.wipes):
            m.d.sync += ops[3].eq(Op.WIPE)
        m.d.comb += sequencer.busy.eq(fetching | Cat(ops[1:]).any())
        opens, closes = self._time_frames(m, sequencer, step, op)

        # Moving the base down moves every value one cell up.
        base = Signal(self._capacity.cells)
        m.d.sync += base.eq(base - sequencer.starts)
        a_write, a_read = block_ram(m, "a_cells", signed(32), 1 << len(base))
        b_write, b_read = block_ram(m, "b_cells", signed(32), 1 << len(base))
        m.d.comb += [a_read.addr.eq(base + Mux(sequencer.reads, sequencer.step, step.a)), b_read.addr.eq(base + step.b)]
        one, from_table = _flag(m, "one", op, *_TIMES_ONE), _flag(m, "from_table", op, *_FROM_TABLE)
        entry = self._look_up(m, sequencer, step, opens, from_table)

        a, b = (Signal(signed(32), name=name, reset_less=True) for name in "ab")
        amplitude, phase = _flag(m, "amplitude", op, Op.AMPLITUDE), _flag(m, "phase", op, Op.PHASE)
        with m.If(sequencer.moves):
            m.d.sync += a.eq(Mux(amplitude, cordic.amplitude, Mux(phase, cordic.phase, a_read.data)))
        m.d.sync += b.eq(Mux(one, 1, Mux(from_table, entry, b_read.data)))
        to = delayed(m, "to", step.to, 2)
        m.d.comb += [
            a_read.en.eq(sequencer.moves),
            self.cell.eq(a),
            cordic.part.eq(a),
            cordic.real.eq(_flag(m, "real", ops[1], Op.REAL)),
            cordic.imaginary.eq(_flag(m, "imaginary", ops[1], Op.IMAGINARY)),
            cordic.last_step.eq(to),
        ]
        product = delayed(m, "product", multiply(m, a, b, 64), 1)

        to = Mux(sequencer.reads | sequencer.wipes, sequencer.step, to)
        restarts = delayed(m, "restarts", (op == Op.WINDOW) | op.matches(*_TURNS) & opens, 3)
        total, to = self._accumulate(m, sequencer, ops, to, restarts, product)
        address, value, writes = self._result(m, sequencer, ops[4], to, delayed(m, "closes", closes, 4), total)
        address = delayed(m, "written_cell", (base + address)[: len(base)], 1)
        for port in (a_write, b_write):
            m.d.comb += [port.addr.eq(address), port.data.eq(value), port.en.eq(writes)]
        return m

    def _fetch(self, m: Module, sequencer: Sequencer, cordic: Cordic) -> tuple[data.View, Value, Value]:
        """Cycles -2 and -1. Returns cycle 0's step, its op (idle if there is none), and whether one is on its way."""
        capacity, program = self._capacity, self.program
        field_bits = max(capacity.cells, capacity.size + 1)
        head = data.StructLayout({"op": 4, "a": field_bits})
        tail = data.StructLayout({"b": field_bits, "to": max(capacity.cells, capacity.sums)})
        step = Signal(data.StructLayout({**head.members, **tail.members}), reset_less=True)
        fetched, issued, stalled = Signal(), Signal(), sequencer.stalled
        for name, stored, given in (("head", head, HEAD), ("tail", tail, TAIL)):
            write, read = block_ram(m, f"{name}s", stored, 1 << capacity.steps)
            m.d.comb += [write.addr.eq(program.place), write.en.eq(getattr(program, name))]
            m.d.comb += [write.data[key].eq(given(program.word)[key]) for key, _ in stored]
            m.d.comb += [read.addr.eq(sequencer.step), read.en.eq(~stalled)]
            with m.If(~stalled):
                m.d.sync += [step[key].eq(read.data[key]) for key, _ in stored]
        with m.If(~stalled):
            m.d.sync += [fetched.eq(sequencer.fetches), issued.eq(fetched)]
        op = Signal(4)
        m.d.comb += op.eq(Mux(issued & ~stalled, step.op, Op.IDLE))
        m.d.sync += stalled.eq((op == Op.IMAGINARY) | stalled & ~cordic.done)
        return step, op, fetched | issued | stalled

    def _time_frames(self, m: Module, sequencer: Sequencer, step: data.View, op: Value) -> tuple[Value, Value]:
        """Whether the frame of cycle 0's slot opens with this sample, and whether it closes."""
        number = Signal.like(self.program.last_pass)
        begun, first_pass, opens, closes, any_closed = (
            Signal(name=name) for name in ("begun", "first_pass", "opens", "closes", "any_closed")
        )
        with m.If(sequencer.starts):
            m.d.sync += number.eq(Mux(~begun | (number == self.program.last_pass), 0, number + 1))
            m.d.sync += [begun.eq(1), first_pass.eq(~begun), closes.eq(0)]
        with m.If(op == Op.SLOT):
            # A frame that was under way at the clear is cut short. It closes before any window's first reading.
            m.d.sync += [opens.eq(first_pass | (number == step.a)), closes.eq(number == step.b)]
        m.d.sync += any_closed.eq(sequencer.fetches & (any_closed | closes))
        m.d.comb += sequencer.last_step.eq(Mux(any_closed, self.program.place, self.program.last_usual_step))
        return opens, closes

    def _look_up(self, m: Module, sequencer: Sequencer, step: data.View, opens: Value, from_table: Value) -> Value:
        """Cycle 1's table entry. Each step keeps its own position, and counts down modulo the frame's size."""
        program, bits = self.program, self._capacity.size
        position_write, position_read = block_ram(m, "positions", bits, 1 << self._capacity.steps)
        table_write, table_read = block_ram(m, "tables", signed(32), 4 << bits)
        position = Mux(opens, 0, delayed(m, "position", position_read.data, 1))
        moved = delayed(m, "moved", position - step.b[:bits], 1)
        m.d.comb += [
            position_read.addr.eq(sequencer.step),
            position_write.addr.eq(sequencer.step - 3),
            position_write.data.eq(Mux(moved[-1], moved + program.size, moved)),
            position_write.en.eq(from_table),
            table_read.addr.eq(Cat(step.op[:2], position)),
            table_write.addr.eq(Cat(program.table[1:], program.place)),
            table_write.data.eq(program.word),
            table_write.en.eq(program.table.any()),
        ]
        return table_read.data

    def _accumulate(
        self, m: Module, sequencer: Sequencer, ops: list[Value], to: Value, restarts: Value, product: Value
    ) -> tuple[Signal, Value]:
        """Cycles 2 to 5 of a sum. Returns cycle 5's total, and cycle 4's `to`."""
        write, read = block_ram(m, "sums", 64, 1 << self._capacity.sums)
        start, total = (Signal(64, name=name, reset_less=True) for name in ("start", "total"))
        m.d.comb += [read.addr.eq(to), read.en.eq(sequencer.moves), self.sum.eq(start)]
        with m.If(sequencer.moves):
            m.d.sync += start.eq(Mux(restarts, 1 << POINT - 1, read.data))
        m.d.sync += total.eq(Mux(_flag(m, "wiping", ops[3], Op.WIPE), 0, start + product))
        to = delayed(m, "later_to", to, 2)
        cleared = Mux(_flag(m, "masks", ops[4], Op.POWER), self.program.mask, 0)
        m.d.comb += [
            write.addr.eq(delayed(m, "written_sum", to, 1)),
            write.data.eq(Cat(total[:MASK_BITS] & ~cleared, total[MASK_BITS:])),
            write.en.eq(_flag(m, "sums_up", ops[4], *_TURNS, Op.PRODUCT, Op.POWER, *_TIMES_ONE, Op.WIPE)),
        ]
        return total, to

    def _result(
        self, m: Module, sequencer: Sequencer, op: Value, to: Value, closes: Value, total: Signal
    ) -> tuple[Value, Value, Value]:
        """From cycle 4's step: its cell; and in cycle 5 the cell's value, and whether it is written."""
        next_bin = Signal(self._capacity.cells, reset_less=True)
        turns = op.matches(*_TURNS)
        m.d.sync += next_bin.eq(Mux(sequencer.starts, 0, next_bin + (turns & closes)))
        takes, windows, writes = _flag(m, "takes", op, Op.TAKE), _flag(m, "windows", op, Op.WINDOW), Signal()
        m.d.sync += writes.eq(op.matches(Op.TAKE, Op.WINDOW, Op.WIPE) | turns & closes)
        m.d.comb += self.samples.ready.eq(takes)
        rounded = total[POINT : POINT + 32].as_signed()
        windowed = rounded[: self._sample_bits + 1].as_signed().shift_left(WINDOWED_BITS - self._sample_bits)
        return Mux(turns, next_bin, to), Mux(takes, self.samples.payload, Mux(windows, windowed, rounded)), writes


def _flag(m: Module, name: str, op: Value, *kinds: Op) -> Signal:
    """Whether `op` was one of `kinds` a cycle ago."""
    flag = Signal(name=name)
    m.d.sync += flag.eq(op.matches(*kinds))
    return flag
