"""When the feature engine wipes its memories, runs a pass, or pauses to be read. It does no arithmetic."""

from amaranth import Module, Mux, Signal
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from neurofix.hdl.engine_program import EngineCapacity


class Sequencer(wiring.Component):
    """Its reset is also the `CLEAR` command.

    Ports
        frames, run     In. With `run`, so many more frames are summed before the next pause.
        left            Out. How many of them are still to be started.
        has_frame       In. A whole frame of samples waits.
        last_step       In. Of this pass.
        stalled, busy   In. The pipeline holds its first stages; it has a step in any.
        index, select   In. While paused, `select` makes `index` the one to be read ...
        advance         In. ... and this moves on to the next.
        step            Out. What is being fetched, wiped or read.
        starts          Out. A pass starts in the next cycle.
        fetches, wipes, reads   Out. One of them at most.
        moves           Out. The two registers between a RAM and the bus take new values.
        ready           Out. Paused, and those registers hold the chosen index's values.

    Latency: `ready` is low from the cycle after `run` or `select`, and high again two cycles after a `select`.
    """

    def __init__(self, capacity: EngineCapacity) -> None:
        bits = max(capacity.steps, capacity.sums, capacity.cells)
        inputs = {"frames": 16, "last_step": capacity.steps, "index": bits}
        inputs |= dict.fromkeys(("run", "has_frame", "stalled", "busy", "select", "advance"), 1)
        outputs = {"left": 16, "step": bits} | dict.fromkeys(("starts", "fetches", "reads", "moves", "ready"), 1)
        ports = {name: In(n) for name, n in inputs.items()} | {name: Out(n) for name, n in outputs.items()}
        super().__init__(ports | {"wipes": Out(1, init=1)})

    def elaborate(self, platform: object) -> Module:
        m = Module()
        drains, waits, owes = (Signal(name=name) for name in ("drains", "waits", "owes"))
        primed = Signal(2)
        ends_pass = self.fetches & ~self.stalled & (self.step[: len(self.last_step)] == self.last_step)
        ends_wipe = self.wipes & self.step.all()
        m.d.comb += [
            owes.eq(self.left.any()),
            self.starts.eq(waits & owes & self.has_frame),
            self.moves.eq(~self.ready | self.advance),
        ]
        m.d.sync += [
            self.wipes.eq(self.wipes & ~ends_wipe),
            self.fetches.eq(self.starts | self.fetches & ~ends_pass),
            drains.eq(ends_wipe | ends_pass | drains & self.busy),
            waits.eq(drains & ~self.busy | owes & (self.reads | waits & ~self.has_frame)),
            self.reads.eq(~owes & (waits | self.reads)),
            primed.eq(Mux(self.reads & ~self.select & ~self.run & ~owes, primed << 1 | 1, 0)),
        ]
        m.d.comb += self.ready.eq(primed[1])
        with m.If(self.run):
            m.d.sync += self.left.eq(self.frames)
        with m.Elif(self.starts):
            m.d.sync += self.left.eq(self.left - 1)
        with m.If(drains & ~self.busy | self.reads & (owes | self.run)):
            m.d.sync += self.step.eq(0)
        with m.Elif(self.reads & self.select):
            m.d.sync += self.step.eq(self.index)
        with m.Elif(~waits & ~self.stalled & self.moves):
            m.d.sync += self.step.eq(self.step + 1)
        return m
