"""The queues on either side of the datapath. Their reset is also the `CLEAR` command."""

from amaranth import Module, Mux, Signal, signed
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out
from amaranth.utils import exact_log2

from neurofix.hdl.geometry import Geometry
from neurofix.hdl.parts import block_ram, saturate


def frames_signature(geometry: Geometry) -> wiring.Signature:
    """Whole frames, read in place.

    `claim` books the next frame while one is `ready`. `value` is `channel` of the oldest frame, a cycle later, and
    `release` moves on from that frame.
    """
    return wiring.Signature(
        {
            "ready": Out(1),
            "claim": In(1),
            "channel": In(geometry.capacity.channels),
            "value": Out(signed(geometry.bits.input + 1)),
            "release": In(1),
        }
    )


class InputQueue(wiring.Component):
    """Saturates counts, takes each channel's first one off if the geometry says so, and holds whole frames.

    Ports
        channels        In. The counts in a frame.
        count, push     In. A count is taken in every cycle with `push`.
        turn            Out. The channel that the next count is taken for.
        room            Out. If it is low for a frame's first count, the whole frame is dropped, so that an overrun
                        never shifts the channels.
        free            Out. How many more counts fit.
        busy            Out. A whole frame is on its way, or waits.
        saturated       Out. A pulse for each count beyond the input's width.
        overran         Out. A pulse for each frame that is dropped.
        frames          Out. See `frames_signature`.

    Latency: a frame is ready three cycles after its last count.
    """

    def __init__(self, geometry: Geometry) -> None:
        self._geometry = geometry
        super().__init__(
            {
                "channels": In(geometry.capacity.channels + 1),
                "push": In(1),
                "count": In(signed(32)),
                "turn": Out(geometry.capacity.channels),
                "room": Out(1),
                "free": Out(range(geometry.input_depth + 1), init=geometry.input_depth),
                "busy": Out(1),
                "saturated": Out(1),
                "overran": Out(1),
                "frames": Out(frames_signature(geometry)),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        bits, depth = self._geometry.bits.input, self._geometry.input_depth
        takes_first_off = self._geometry.takes_first_off
        firsts = block_ram(m, "first_counts", signed(bits), 1 << len(self.turn)) if takes_first_off else None
        ring_write, ring_read = block_ram(m, "ring", signed(bits + 1), depth)

        # Cycle 0: keep or drop the count.
        last_turn = Signal.like(self.turn, reset_less=True)
        starts = Signal(init=1)
        keeping = Signal()
        keep = Signal()
        ends = self.turn == last_turn
        m.d.sync += last_turn.eq(self.channels - 1)
        m.d.comb += keep.eq(Mux(starts, self.free >= self.channels, keeping))
        m.d.comb += self.room.eq(~starts | keep)
        with m.If(self.push):
            m.d.sync += [self.turn.eq(Mux(ends, 0, self.turn + 1)), starts.eq(ends), keeping.eq(keep)]
        freed = Signal.like(self.channels)
        grown = self.free + freed
        m.d.sync += freed.eq(Mux(self.frames.release, self.channels, 0))
        m.d.sync += self.free.eq(Mux(self.push & keep, grown - 1, grown))
        m.d.sync += self.overran.eq(self.push & starts & ~keep)
        valid = Signal(3)
        frame_end = Signal(3)
        m.d.sync += valid.eq(valid << 1 | self.push & keep)
        m.d.sync += frame_end.eq(frame_end << 1 | self.push & keep & ends)
        count = Signal.like(self.count, name="taken_count", reset_less=True)
        channel = Signal.like(self.turn, name="taken_channel", reset_less=True)
        m.d.sync += [count.eq(self.count), channel.eq(self.turn)]

        # Cycle 1: saturate. The first frame goes to `first_counts`, a cycle before the second can ask for it.
        seen_frame = Signal()
        x, limited = saturate(count, bits)
        x_held = Signal(signed(bits), reset_less=True)
        if firsts:
            first_write, first_read = firsts
            m.d.comb += [first_write.addr.eq(channel), first_write.data.eq(x)]
            m.d.comb += [first_write.en.eq(valid[0] & ~seen_frame), first_read.addr.eq(channel)]
        m.d.sync += [x_held.eq(x), self.saturated.eq(valid[0] & limited), seen_frame.eq(seen_frame | frame_end[0])]

        # Cycles 2 and 3: subtract and store. The first frame's differences are junk, which the sequencer reads as 0.
        difference = Signal(signed(bits + 1), reset_less=True)
        head = Signal(exact_log2(depth))
        tail = Signal(exact_log2(depth))
        m.d.sync += [difference.eq(x_held - first_read.data if firsts else x_held), head.eq(head + valid[2])]
        m.d.comb += [ring_write.addr.eq(head), ring_write.data.eq(difference), ring_write.en.eq(valid[2])]

        # A frame is offered as it is stored: the first read comes some cycles after the claim.
        waiting = Signal(range(depth + 1))
        with m.If(frame_end[1] != self.frames.claim):
            m.d.sync += waiting.eq(waiting + Mux(frame_end[1], 1, -1))
        with m.If(self.frames.release):
            m.d.sync += tail.eq(tail + self.channels)
        m.d.comb += [
            self.frames.ready.eq(waiting.any()),
            self.busy.eq(frame_end.any() | self.frames.ready),
            ring_read.addr.eq(tail + self.frames.channel),
            self.frames.value.eq(ring_read.data),
        ]
        return m


class OutputQueue(wiring.Component):
    """A FIFO of lane samples, whose writer cannot wait.

    Ports
        i               In. A stream that is always ready.
        o               Out. A stream that can give a sample in every cycle. Its payload is 0 while there is none.
        level           Out. The samples that wait.
        room            Out. Another frame's samples fit. The writer starts a frame only while it is high.
        busy            Out. A sample has come, but does not count in `level` yet.

    Latency: a sample counts in `level` two cycles after it came, and can be read one cycle later still, which is as
    soon as a bus host can act on the level.
    """

    def __init__(self, geometry: Geometry) -> None:
        self._geometry = geometry
        sample = signed(geometry.bits.sample)
        super().__init__(
            {
                "i": In(stream.Signature(sample, always_ready=True)),
                "o": Out(stream.Signature(sample)),
                "level": Out(range(geometry.output_depth)),
                "room": Out(1),
                "busy": Out(1),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        depth = self._geometry.output_depth
        write, read = block_ram(m, "ring", self.i.payload.shape(), depth)
        head, readable, tail = (Signal(exact_log2(depth), name=name) for name in ("head", "readable", "tail"))
        m.d.comb += [write.addr.eq(head), write.data.eq(self.i.payload), write.en.eq(self.i.valid)]
        m.d.sync += [head.eq(head + self.i.valid), readable.eq(head), self.busy.eq(self.i.valid)]
        # The oldest sample waits in a register, because a block RAM's output is too slow for the bus's multiplexer.
        stored = readable != tail
        m.d.comb += read.addr.eq(tail)
        with m.If(self.o.ready | ~self.o.valid):
            m.d.comb += read.addr.eq(Mux(stored, tail + 1, tail))
            m.d.sync += [tail.eq(read.addr), self.o.valid.eq(stored), self.o.payload.eq(Mux(stored, read.data, 0))]
        with m.If(self.busy != (self.o.valid & self.o.ready)):
            m.d.sync += self.level.eq(self.level + Mux(self.busy, 1, -1))
        m.d.sync += self.room.eq(self.level < self._geometry.pause_level)
        return m
