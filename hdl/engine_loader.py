"""Takes the feature engine's program, a word at a time. `engine_program.py` gives the format."""

from dataclasses import asdict

from amaranth import Cat, Module, Signal
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from neurofix.hdl import registers as regs
from neurofix.hdl.engine_program import FRAMES, HEAD, SHAPE, EngineCapacity
from neurofix.hdl.engine_steps import MASK_BITS
from neurofix.hdl.parts import fields_of


def program_signature(capacity: EngineCapacity, lane_bits: int) -> wiring.Signature:
    """The header's values, and strobes that write `word` into the RAMs at `place`, which stops at the last step.

    `table` is a one-hot choice of window, cosine and sine.
    """
    header = {"lanes": lane_bits + 1, "last_usual_step": capacity.steps, "mask": MASK_BITS}
    header |= {"size": capacity.size + 1, "last_pass": capacity.size + 1}
    writes = {"word": 32, "place": max(capacity.steps, capacity.size + 1), "table": 3, "head": 1, "tail": 1}
    return wiring.Signature({name: Out(bits) for name, bits in (header | writes).items()})


class EngineLoader(wiring.Component):
    """Checks a program's header against this engine, and hands on the rest.

    Ports
        word, write     In. One word of the program in each cycle with `write`. It never has to wait.
        restart         In. Forget the program, and expect a new one.
        program         Out. See `program_signature`.
        loaded          Out. A whole program is in.
        refused         Out. This word does not fit the engine, or no program was expected.

    Latency: `program`'s strobes and `refused` answer in the cycle of the write, and `loaded` one cycle after the last.
    """

    def __init__(self, capacity: EngineCapacity, lane_bits: int) -> None:
        self._capacity = capacity
        outputs = {"program": Out(program_signature(capacity, lane_bits)), "loaded": Out(1), "refused": Out(1)}
        super().__init__({"word": In(32), "write": In(1), "restart": In(1)} | outputs)

    def elaborate(self, platform: object) -> Module:
        m = Module()
        program, need = self.program, fields_of(regs.ENGINE, self.word)
        fits = Cat(need[name] <= limit for name, limit in asdict(self._capacity).items()).all()
        names = ("need", "shape", "frames", "window", "cosine", "sine", "head", "tail")
        expects = {name: Signal(name=f"expects_{name}") for name in names}
        takes = {name: self.write & flag for name, flag in expects.items()}
        last_entry, last_step = Signal(reset_less=True), Signal(reset_less=True)
        full = program.place[: self._capacity.steps].all()
        with m.If(self.write | self.restart):
            follows = {
                "need": self.restart,
                "shape": takes["need"] & fits,
                "frames": takes["shape"],
                "window": takes["frames"] | takes["sine"] & ~last_entry,
                "cosine": takes["window"],
                "sine": takes["cosine"],
                "head": takes["sine"] & last_entry | takes["tail"] & ~last_step & ~full,
                "tail": takes["head"],
            }
            m.d.sync += [flag.eq(follows[name]) for name, flag in expects.items()]
        m.d.comb += [
            self.refused.eq(self.write & ~Cat(expects.values()).any() | takes["need"] & ~fits),
            program.word.eq(self.word),
            program.table.eq(Cat(takes["window"], takes["cosine"], takes["sine"])),
            program.head.eq(takes["head"]),
            program.tail.eq(takes["tail"]),
        ]

        for name, layout in (("shape", SHAPE), ("frames", FRAMES)):
            with m.If(expects[name]):
                values = layout(self.word)
                m.d.sync += [getattr(program, key).eq(values[key]) for key, _ in layout if key != "reserved"]
        m.d.sync += last_entry.eq(program.place + 1 == program.size)
        with m.If(expects["head"]):
            m.d.sync += last_step.eq(HEAD(self.word).ends)
        with m.If(self.restart | takes["sine"] & last_entry):
            m.d.sync += program.place.eq(0)
        with m.Elif(takes["sine"] | takes["tail"] & ~last_step):
            m.d.sync += program.place.eq(program.place + 1)
        m.d.sync += self.loaded.eq(~self.restart & (self.loaded | takes["tail"] & last_step))
        return m
