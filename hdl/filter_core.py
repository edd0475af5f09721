"""A filter that needs no CPU: the co-processor's queues and datapath, with the program in a ROM."""

from collections.abc import Sequence
from dataclasses import astuple

from amaranth import Module, Signal
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from neurofix.fixedpoint.records import WordLengths
from neurofix.hdl.datapath import Datapath
from neurofix.hdl.geometry import Geometry
from neurofix.hdl.program import Capacity, need_of
from neurofix.hdl.queues import InputQueue, OutputQueue

_LEAST_DEPTH = 32
"""Of the queues: the pipeline's samples, and as many again."""


class FilterCore(wiring.Component):
    """Counts stream in and samples stream out, as AXI4-Stream. Both are signed, and the channels take turns.

    Ports
        s_axis_*        In. `tdata` is taken in each cycle with `tvalid` and `tready`. After a reset, channel 0 is next.
        m_axis_*        Out. The filtered samples, in the same order. `tlast` marks the last channel's. While `tready`
                        is low the core fills its queues and then stops taking counts, so nothing is lost.
        saturated       Out. A sample was limited to its width since the reset.

    Latency: a frame takes `program.step_count(program)` cycles, and its last sample comes 14 cycles after those.
    """

    def __init__(self, bits: WordLengths, program: Sequence[int]) -> None:
        capacity = Capacity(*(max(1, size) for size in astuple(need_of(program))))
        self._geometry = Geometry(bits, capacity, takes_first_off=False, least_depth=_LEAST_DEPTH)
        self._program = program
        super().__init__(
            {
                "s_axis_tdata": In(bits.input),
                "s_axis_tvalid": In(1),
                "s_axis_tready": Out(1),
                "m_axis_tdata": Out(bits.sample),
                "m_axis_tvalid": Out(1),
                "m_axis_tready": In(1),
                "m_axis_tlast": Out(1),
                "saturated": Out(1),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        channels = self._program[2]
        m.submodules.inputs = inputs = InputQueue(self._geometry)
        m.submodules.datapath = datapath = Datapath(self._geometry, self._program)
        m.submodules.outputs = outputs = OutputQueue(self._geometry)
        wiring.connect(m, inputs.frames, datapath.frames)
        wiring.connect(m, datapath.samples, outputs.i)
        awake = Signal()  # So that a count is never taken during a reset.
        turn = Signal(self._geometry.capacity.channels)
        m.d.sync += [awake.eq(1), self.saturated.eq(self.saturated | datapath.saturated)]
        m.d.comb += [
            self.s_axis_tready.eq(awake & inputs.room),
            inputs.channels.eq(channels),
            inputs.push.eq(self.s_axis_tvalid & self.s_axis_tready),
            inputs.count.eq(self.s_axis_tdata.as_signed()),
            datapath.room.eq(outputs.room),
            outputs.o.ready.eq(self.m_axis_tready),
            self.m_axis_tvalid.eq(outputs.o.valid),
            self.m_axis_tdata.eq(outputs.o.payload),
            self.m_axis_tlast.eq(turn == channels - 1),
        ]
        with m.If(self.m_axis_tvalid & self.m_axis_tready):
            m.d.sync += turn.eq(turn + 1)
            with m.If(self.m_axis_tlast):
                m.d.sync += turn.eq(0)
        return m
