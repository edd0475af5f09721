"""The co-processor: queues, filters and feature engine behind the registers of `registers.py`."""

from dataclasses import asdict

from amaranth import Cat, Module, Mux, ResetInserter, Signal, Value
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from neurofix.hdl import registers as regs
from neurofix.hdl.datapath import Datapath
from neurofix.hdl.engine import Engine
from neurofix.hdl.engine_loader import EngineLoader
from neurofix.hdl.engine_program import EngineCapacity
from neurofix.hdl.geometry import Geometry
from neurofix.hdl.loader import Loader
from neurofix.hdl.parts import fields_of
from neurofix.hdl.program import pack_widths
from neurofix.hdl.queues import InputQueue, OutputQueue

AVALON_PORT = {
    "avs_address": In(regs.ADDRESS_BITS),
    "avs_read": In(1),
    "avs_write": In(1),
    "avs_writedata": In(32),
    "avs_readdata": Out(32),
}
"""Word addresses and no wait states. Read data comes `READ_LATENCY` cycles later and stays until the next read."""
READ_LATENCY = 1
SIDE_PORTS = {"asi_data": In(32), "asi_channel": In(8), "asi_valid": In(1), "asi_ready": Out(1), "irq": Out(1)}
"""The Avalon-ST sample port and the interrupt, which every bus port has."""
Registers = dict[regs.Register, Signal]


class Coprocessor(wiring.Component):
    """The co-processor as an Avalon-MM agent.

    Ports
        avs_address     In. The word address of a register of `registers.py`.
        avs_write       In, with `avs_writedata`. There are no wait states.
        avs_read        In. `avs_readdata` comes out a cycle later, and stays until the next read.
        asi_*           Avalon-ST counts from an ADC, in place of writes to `INPUT`: `data`, `channel` and `valid` in,
                        `ready` out.
        irq             Out. High while enough samples wait, after a fault, or while the engine has paused, as asked.

    Latency: a frame takes `program.frame_cycles(model)` cycles, and its samples can be read fewer than 16 later.
    """

    def __init__(self, geometry: Geometry) -> None:
        self._geometry = geometry
        super().__init__(AVALON_PORT | SIDE_PORTS)

    def elaborate(self, platform: object) -> Module:
        m = Module()
        geometry, written = self._geometry, self._written
        command = fields_of(regs.COMMAND, self.avs_writedata)
        clear = Signal()
        m.d.comb += clear.eq(written(regs.COMMAND) & (command.clear | command.load))
        m.submodules.loader = loader = Loader(geometry)
        m.submodules.inputs = inputs = ResetInserter(clear)(InputQueue(geometry))
        m.submodules.datapath = datapath = ResetInserter(clear)(Datapath(geometry))
        m.submodules.outputs = outputs = ResetInserter(clear)(OutputQueue(geometry))
        wiring.connect(m, loader.store, datapath.store)
        wiring.connect(m, inputs.frames, datapath.frames)
        wiring.connect(m, datapath.samples, outputs.i)
        m.d.comb += [
            loader.word.eq(self.avs_writedata),
            loader.write.eq(written(regs.PROGRAM)),
            loader.restart.eq(written(regs.COMMAND) & command.load),
            inputs.channels.eq(loader.channels),
            datapath.room.eq(outputs.room),
            outputs.o.ready.eq(self._read(regs.OUTPUT)),
        ]

        present = regs.REGISTERS if geometry.engine else regs.FILTER_REGISTERS
        words = {register: Signal(32, name=f"{register.name}_register") for register in present}
        engine_misused, engine_calls = Signal(), Signal()
        if geometry.engine:
            misused, calls = self._add_engine(m, geometry.engine, words, datapath, outputs, clear)
            m.d.comb += [engine_misused.eq(misused), engine_calls.eq(calls)]
        for register in present:
            if register.access == "rw":
                with m.If(written(register)):
                    m.d.sync += words[register].eq(self.avs_writedata & sum(field.mask for field in register.fields))
        control = fields_of(regs.CONTROL, words[regs.CONTROL])

        misaligned, unexpected = self._take_counts(m, control, loader.loaded, inputs, clear)

        status = fields_of(regs.STATUS, words[regs.STATUS])
        m.d.comb += [status.loaded.eq(loader.loaded), status.busy.eq(inputs.busy | datapath.busy | outputs.busy)]
        read_in_vain = outputs.o.ready & ~outputs.o.valid
        faults = {
            "overrun": inputs.overran,
            "misaligned": misaligned,
            "misuse": loader.refused | unexpected | read_in_vain | engine_misused,
        }
        acknowledged = written(regs.COMMAND) & command.acknowledge
        for name, event in faults.items():
            flag = Signal(name=name)
            m.d.sync += flag.eq(~clear & (event | flag & ~acknowledged))
            m.d.comb += status[name].eq(flag)
        self._count_events(m, words, inputs, datapath, clear)
        threshold = fields_of(regs.IRQ_LEVEL, words[regs.IRQ_LEVEL]).words
        faulty = Cat(status[name] for name in faults).any()
        filled = threshold.any() & (outputs.level >= threshold)
        m.d.sync += self.irq.eq(filled | control.irq_on_fault & faulty | engine_calls)

        levels = fields_of(regs.LEVELS, words[regs.LEVELS])
        m.d.comb += [
            words[regs.ID].eq(geometry.id_word),
            words[regs.WIDTHS].eq(pack_widths(geometry.bits)),
            words[regs.CAPACITY].eq(regs.CAPACITY.pack(**asdict(geometry.capacity))),
            words[regs.DEPTHS].eq(regs.DEPTHS.pack(input=geometry.input_depth, output=geometry.output_depth)),
            levels.output_ready.eq(outputs.level),
            levels.input_free.eq(inputs.free),
            words[regs.OUTPUT].eq(outputs.o.payload),
        ]
        self._answer_reads(m, words)
        return m

    def _written(self, register: regs.Register) -> Value:
        return self.avs_write & (self.avs_address == register.index)

    def _read(self, register: regs.Register) -> Value:
        return self.avs_read & (self.avs_address == register.index)

    def _add_engine(
        self, m: Module, room: EngineCapacity, words: Registers, datapath: Datapath, outputs: OutputQueue, clear: Value
    ) -> tuple[Value, Value]:
        """It gets its own queue of the lanes' samples. Returns an access that is ignored, and its interrupt."""
        geometry, written = self._geometry, self._written
        m.submodules.engine_loader = loader = EngineLoader(room, geometry.capacity.lanes)
        m.submodules.feed = feed = ResetInserter(clear)(OutputQueue(geometry))
        m.submodules.engine = engine = ResetInserter(clear)(Engine(geometry, room))
        wiring.connect(m, loader.program, engine.program)
        wiring.connect(m, feed.o, engine.samples)
        # Until the first RUN after a clear, the core behaves as one without an engine.
        started, quiet, interrupts = Signal(), Signal(), Signal()
        run, progress = fields_of(regs.RUN, self.avs_writedata), fields_of(regs.PROGRESS, words[regs.PROGRESS])
        with m.If(clear):
            m.d.sync += Cat(started, quiet, interrupts).eq(0)
        with m.Elif(engine.run):
            m.d.sync += [started.eq(1), quiet.eq(run.quiet), interrupts.eq(run.irq)]
        ready = started & engine.ready
        m.d.comb += [
            loader.word.eq(self.avs_writedata),
            loader.write.eq(written(regs.ENGINE_PROGRAM)),
            loader.restart.eq(written(regs.COMMAND) & fields_of(regs.COMMAND, self.avs_writedata).load),
            feed.i.payload.eq(datapath.samples.payload),
            feed.i.valid.eq(datapath.samples.valid & started),
            outputs.i.valid.eq(datapath.samples.valid & ~quiet),
            datapath.room.eq(outputs.room & feed.room),
            engine.level.eq(feed.level),
            engine.word.eq(self.avs_writedata),
            engine.run.eq(written(regs.RUN) & loader.loaded),
            engine.select.eq(written(regs.SELECT)),
            engine.advance.eq(self._read(regs.SUM_HIGH) | self._read(regs.CELL)),
            progress.left.eq(engine.left),
            progress.ready.eq(ready),
            progress.loaded.eq(loader.loaded),
            words[regs.ENGINE].eq(regs.ENGINE.pack(**asdict(room))),
            Cat(words[regs.SUM_LOW], words[regs.SUM_HIGH]).eq(Mux(ready, engine.sum, 0)),
            words[regs.CELL].eq(Mux(ready, engine.cell, 0)),
        ]
        too_early = (engine.advance | self._read(regs.SUM_LOW) | engine.select) & ~ready
        return loader.refused | written(regs.RUN) & ~loader.loaded | too_early, interrupts & ready

    def _take_counts(
        self, m: Module, control: data.View, loaded: Value, inputs: InputQueue, clear: Value
    ) -> tuple[Value, Value]:
        """From the bus or the stream. Returns two faults: a streamed count out of turn, and a write that is ignored."""
        in_turn = self.asi_channel == inputs.turn
        streamed = self.asi_valid & self.asi_ready
        bus_feeds = loaded & ~control.stream
        m.d.comb += [
            self.asi_ready.eq(loaded & control.stream & (control.live | inputs.room)),
            inputs.push.eq(streamed & in_turn | self._written(regs.INPUT) & bus_feeds),
            inputs.count.eq(Mux(control.stream, self.asi_data, self.avs_writedata)),
        ]
        # A stream may be anywhere in a frame when the core is cleared, so the wait for channel 0 is no fault.
        begun = Signal()
        m.d.sync += begun.eq(~clear & (begun | streamed & in_turn))
        return streamed & ~in_turn & begun, self._written(regs.INPUT) & ~bus_feeds

    def _count_events(self, m: Module, words: Registers, inputs: InputQueue, datapath: Datapath, clear: Value) -> None:
        """Each counter stops at its largest value."""
        for register, event in (
            (regs.INPUT_SATURATIONS, inputs.saturated),
            (regs.LANE_SATURATIONS, datapath.saturated),
            (regs.OVERRUNS, inputs.overran),
        ):
            with m.If(clear):
                m.d.sync += words[register].eq(0)
            with m.Elif(event & ~words[register].all()):
                m.d.sync += words[register].eq(words[register] + 1)
        with m.If(clear | datapath.saturated):
            m.d.sync += words[regs.SATURATED_LANE].eq(Mux(clear, 0, datapath.lane))

    def _answer_reads(self, m: Module, words: Registers) -> None:
        with m.If(self.avs_read), m.Switch(self.avs_address):
            for register in words:
                if register.access != "w":
                    with m.Case(register.index):
                        m.d.sync += self.avs_readdata.eq(words[register])
            with m.Default():
                m.d.sync += self.avs_readdata.eq(0)
