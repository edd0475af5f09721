"""Takes the filters' program, a word at a time. `program.py` gives the format."""

from dataclasses import asdict

from amaranth import Cat, Module, Signal, Value
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from neurofix.hdl import registers as regs
from neurofix.hdl.datapath import store_signature
from neurofix.hdl.geometry import Geometry
from neurofix.hdl.parts import fields_of
from neurofix.hdl.program import OPERATION, pack_widths


class Loader(wiring.Component):
    """Checks a program's header against this core, and stores its steps.

    Ports
        word, write     In. One word of the program in each cycle with `write`. It never has to wait.
        restart         In. Forget the program, and expect a new one.
        store           Out. Writes the datapath's RAMs. Its `step` comes to rest on the last one.
        channels        Out. The program's number of channels.
        loaded          Out. A whole program is in.
        refused         Out. This word does not fit the core, or no program was expected.

    Latency: `store` and `refused` answer in the cycle of the write, and `loaded` one cycle after the last.
    """

    def __init__(self, geometry: Geometry) -> None:
        self._geometry = geometry
        super().__init__(
            {
                "word": In(32),
                "write": In(1),
                "restart": In(1),
                "store": Out(store_signature(geometry)),
                "channels": Out(geometry.capacity.channels + 1),
                "loaded": Out(1),
                "refused": Out(1),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        capacity = self._geometry.capacity
        need = fields_of(regs.CAPACITY, self.word)
        ends_frame = Signal()
        m.d.comb += self.store.word.eq(self.word)

        def expect(condition: Value, state: str) -> None:
            with m.If(self.write & condition):
                m.next = state
            with m.Elif(self.write):
                m.d.comb += self.refused.eq(1)
                m.next = "closed"

        def allow_restart() -> None:
            with m.If(self.restart):
                m.next = "widths"

        with m.FSM(init="closed"):
            with m.State("closed"):
                m.d.comb += self.refused.eq(self.write)
                allow_restart()
            with m.State("widths"):
                expect(self.word == pack_widths(self._geometry.bits), "capacity")
            with m.State("capacity"):
                expect(Cat(need[name] <= limit for name, limit in asdict(capacity).items()).all(), "channels")
                allow_restart()
            with m.State("channels"):
                m.d.sync += self.channels.eq(self.word)
                with m.If(self.write):
                    m.next = "operation"
                allow_restart()
            with m.State("operation"):
                m.d.comb += self.store.operation.eq(self.write)
                m.d.sync += ends_frame.eq(OPERATION(self.word).ends_frame)
                with m.If(self.write):
                    m.next = "coefficient"
                allow_restart()
            with m.State("coefficient"):
                m.d.comb += self.store.coefficient.eq(self.write)
                with m.If(self.write & ends_frame):
                    m.d.sync += self.loaded.eq(1)
                    m.next = "closed"
                with m.Elif(self.write):
                    m.d.sync += self.store.step.eq(self.store.step + 1)
                    expect(~self.store.step.all(), "operation")
                allow_restart()
        with m.If(self.restart):
            m.d.sync += [self.loaded.eq(0), self.store.step.eq(0)]
        return m
