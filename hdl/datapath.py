"""The sequencer and the multiply-accumulate pipeline. They know no bus.

    cycle   -2      -1       0        1         2          3        4           5       6
            fetch   decode   address  operand   multiply   combine  accumulate  store   emit

A result is written in cycle 5, so a step that addresses it comes `program.RESULT_LATENCY` = 6 cycles later.
"""

from collections.abc import Sequence
from itertools import pairwise

from amaranth import Cat, Module, Mux, Signal, Value, signed
from amaranth.lib import data, stream, wiring
from amaranth.lib.memory import Memory, ReadPort, WritePort
from amaranth.lib.wiring import In, Out

from neurofix.hdl.geometry import Geometry
from neurofix.hdl.parts import block_ram, delayed, multiply, saturate
from neurofix.hdl.program import CHANNEL_TAP, HEADER_WORDS, OPERATION, Kind, step_count
from neurofix.hdl.queues import frames_signature


def store_signature(geometry: Geometry) -> wiring.Signature:
    """Writes `word` as the operation or the coefficient of `step`."""
    steps = geometry.capacity.steps
    return wiring.Signature({"step": Out(steps), "word": Out(32), "operation": Out(1), "coefficient": Out(1)})


class Datapath(wiring.Component):
    """Runs steps 0 to `store.step` once for each frame, one step a cycle, with no gap between frames.

    Its reset puts the filters at rest without touching the RAMs: values from before it are read as 0.

    Ports
        store           In. Writes the program; see `store_signature`. A core that is given a `rom` has none.
        frames          In. The counts; see `queues.frames_signature`.
        room            In. A frame starts only while it is high.
        samples         Out. Each lane's sample in turn, as a stream that cannot wait.
        lane            Out. Whose sample that is.
        saturated       Out. That sample was limited to its width.
        busy            Out. A step is in the pipeline.

    Latency: a sample comes eight cycles after its last step is fetched.
    """

    def __init__(self, geometry: Geometry, rom: Sequence[int] = ()) -> None:
        self._geometry, self._rom = geometry, rom
        super().__init__(
            {
                **({} if rom else {"store": In(store_signature(geometry))}),
                "frames": In(frames_signature(geometry)),
                "room": In(1),
                "samples": Out(stream.Signature(signed(geometry.bits.sample), always_ready=True)),
                "lane": Out(geometry.capacity.lanes),
                "saturated": Out(1),
                "busy": Out(1),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        bits, capacity, frac_bits = self._geometry.bits, self._geometry.capacity, self._geometry.frac_bits
        operation_read, coefficient_read = self._program_rams(m)
        # A node has four slots, used in turn, so a delay line never moves.
        node_write, node_read = block_ram(m, "nodes", signed(bits.state), 4 << capacity.nodes)
        remainder_write, remainder_read = block_ram(m, "remainders", frac_bits, 1 << capacity.nodes)
        operation, issued, fetching = self._fetch(m, operation_read, coefficient_read)

        # What each later cycle needs to know of its step.
        layout = data.StructLayout({"kind": 2, "ends_sum": 1, "ends_frame": 1, "first_frame": 1})
        control = [Signal(layout, name=f"control_{cycle}") for cycle in range(7)]
        for before, after in pairwise(control):
            m.d.sync += after.eq(before)

        # Address.
        slot = Signal(2)
        age = Signal(range(3))  # Frames since the reset, up to 2.
        m.d.comb += [
            control[0].kind.eq(operation.kind),
            control[0].ends_sum.eq(issued & operation.ends_sum),
            control[0].ends_frame.eq(issued & operation.ends_frame),
            control[0].first_frame.eq(age == 0),
            node_read.addr.eq(Cat((slot - operation.tap)[:2], operation.index)),
            self.frames.channel.eq(operation.index),
            self.frames.release.eq(control[0].ends_frame),
        ]
        with m.If(control[0].ends_frame):
            m.d.sync += [slot.eq(slot + 1), age.eq(Mux(age == 0, 1, 2))]
        from_node, from_channel = Signal(), Signal()
        counts_are_real = age != 0 if self._geometry.takes_first_off else 1
        m.d.sync += from_node.eq(issued & (operation.tap <= age))
        m.d.sync += from_channel.eq(issued & (operation.tap == CHANNEL_TAP) & counts_are_real)

        # Operand, multiply and combine. Between frames the operand is 0.
        aligned = self.frames.value.shift_left(bits.state - bits.input - 1)
        operand = Signal(signed(bits.state), reset_less=True)
        m.d.sync += operand.eq(Mux(from_node, node_read.data, 0) | Mux(from_channel, aligned, 0))
        coefficient = delayed(m, "coefficient", coefficient_read.data.as_signed(), 1)
        # A whole sum fits the state word above its fraction, so the bits beyond that need no adding.
        sum_bits = bits.state + frac_bits
        product = delayed(m, "product", multiply(m, operand, coefficient, sum_bits), 1)

        total, active = self._accumulate(m, control, issued, product, remainder_read)
        self._store_and_emit(m, control, total, node_write, remainder_write)
        m.d.comb += self.busy.eq(fetching | issued | active.any())
        return m

    def _program_rams(self, m: Module) -> tuple[ReadPort, ReadPort]:
        """Each step's operation, and its coefficient."""
        bits, capacity = self._geometry.bits, self._geometry.capacity
        index_bits = max(capacity.nodes, capacity.channels)
        stored_bits = OPERATION["index"].offset + index_bits
        if self._rom:
            operations = _rom(m, "operations", stored_bits, self._rom[HEADER_WORDS::2])
            return operations, _rom(m, "coefficients", bits.coefficient, self._rom[HEADER_WORDS + 1 :: 2])
        operation_write, operation_read = block_ram(m, "operations", stored_bits, 1 << capacity.steps)
        coefficient_write, coefficient_read = block_ram(m, "coefficients", bits.coefficient, 1 << capacity.steps)
        for port, enable in ((operation_write, self.store.operation), (coefficient_write, self.store.coefficient)):
            m.d.comb += [port.addr.eq(self.store.step), port.data.eq(self.store.word), port.en.eq(enable)]
        return operation_read, coefficient_read

    def _fetch(self, m: Module, operation_read: ReadPort, coefficient_read: ReadPort) -> tuple[data.View, Value, Value]:
        """Cycles -2 and -1. Returns cycle 0's operation, whether it is a step, and whether another is on its way."""
        running, fetched = Signal(), Signal()
        step = Signal(self._geometry.capacity.steps)
        m.d.comb += operation_read.addr.eq(step)
        m.d.sync += [step.eq(step + 1), fetched.eq(running)]
        with m.If(~running | (step == (step_count(self._rom) - 1 if self._rom else self.store.step))):
            m.d.comb += self.frames.claim.eq(self.frames.ready & self.room)
            m.d.sync += [step.eq(0), running.eq(self.frames.claim)]
        operation = Signal(OPERATION, reset_less=True)
        issued = Signal()
        m.d.sync += [operation.eq(operation_read.data), issued.eq(fetched)]
        m.d.comb += coefficient_read.addr.eq(delayed(m, "step", step, 2))
        return operation, issued, running | fetched

    def _accumulate(
        self, m: Module, control: list[data.View], issued: Value, product: Value, remainder_read: ReadPort
    ) -> tuple[Signal, Signal]:
        """Cycle 4. Returns the sum, and which cycles hold a step. No sum is held across an empty cycle."""
        capacity, frac_bits = self._geometry.capacity, self._geometry.frac_bits
        m.d.comb += remainder_read.addr.eq(_count_nodes(m, "read_node", control[2], capacity.nodes))
        start = Signal(frac_bits, reset_less=True)
        with m.If(control[3].kind == Kind.SECTION):
            m.d.sync += start.eq(Mux(control[3].first_frame, 0, remainder_read.data))
        with m.Else():
            m.d.sync += start.eq(1 << frac_bits - 1)
        active = Signal(6)  # Bit n is set while cycle n + 1 holds a step.
        continues = Signal()
        total = Signal(len(product), reset_less=True)
        m.d.sync += [active.eq(Cat(issued, active)), continues.eq(active[3] & ~control[4].ends_sum)]
        m.d.sync += total.eq(Mux(continues, total, start) + product)
        return total, active

    def _store_and_emit(
        self, m: Module, control: list[data.View], total: Signal, node_write: WritePort, remainder_write: WritePort
    ) -> None:
        """Cycles 5 and 6. A finished sum becomes a node with its remainder, or else a lane's sample."""
        bits, capacity, frac_bits = self._geometry.bits, self._geometry.capacity, self._geometry.frac_bits
        result = total[frac_bits:].as_signed()
        node = _count_nodes(m, "write_node", control[5], capacity.nodes)
        write_slot = Signal(2)
        is_sample = control[5].kind == Kind.SAMPLE
        stores = control[5].ends_sum & ~is_sample
        m.d.sync += write_slot.eq(write_slot + control[5].ends_frame)
        m.d.comb += [node_write.addr.eq(Cat(write_slot, node)), node_write.data.eq(result), node_write.en.eq(stores)]
        m.d.comb += [remainder_write.addr.eq(node), remainder_write.data.eq(total), remainder_write.en.eq(stores)]
        sample, limited = saturate(result, bits.sample)
        m.d.comb += self.samples.payload.eq(delayed(m, "sample", sample, 1))
        m.d.sync += self.samples.valid.eq(control[5].ends_sum & is_sample)
        m.d.sync += self.saturated.eq(control[5].ends_sum & is_sample & limited)
        with m.If(self.samples.valid):
            m.d.sync += self.lane.eq(Mux(control[6].ends_frame, 0, self.lane + 1))


def _rom(m: Module, name: str, bits: int, words: Sequence[int]) -> ReadPort:
    """Synthesis chooses between logic and a block RAM."""
    m.submodules[name] = memory = Memory(shape=bits, depth=len(words), init=[word % 2**bits for word in words])
    return memory.read_port()


def _count_nodes(m: Module, name: str, control: data.View, bits: int) -> Signal:
    """The node that the sum at one place in the pipeline yields."""
    node = Signal(bits, name=name)
    with m.If(control.ends_frame):
        m.d.sync += node.eq(0)
    with m.Elif(control.ends_sum & (control.kind != Kind.SAMPLE)):
        m.d.sync += node.eq(node + 1)
    return node
