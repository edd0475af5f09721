"""A bin's amplitude and phase, by the CORDIC of docs/arithmetic.md."""

from amaranth import Array, Module, Mux, Signal, signed
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from neurofix.fixedpoint.primitives import ATAN, PHASE_BITS

_ANGLE = signed(PHASE_BITS + 2)


class Cordic(wiring.Component):
    """One shifter and one adder serve both parts of the vector, which change places in every cycle.

    Ports
        part            In. The real part in a cycle with `real`, and the imaginary in the next, with `imaginary`.
        last_step       In, with `imaginary`. One less than the steps to take.
        done            Out. A pulse. From the next cycle on, the results hold until the next `real`.
        amplitude       Out. With the CORDIC's gain.
        phase           Out. Pi is 2**28.

    Latency: three cycles a step, and two or three more.
    """

    def __init__(self) -> None:
        inputs = {"part": In(signed(32)), "real": In(1), "imaginary": In(1), "last_step": In(5)}
        super().__init__(inputs | {"done": Out(1), "amplitude": Out(signed(32)), "phase": Out(_ANGLE)})

    def elaborate(self, platform: object) -> Module:
        m = Module()
        front, back, addend = (Signal(signed(32), name=name, reset_less=True) for name in ("front", "back", "addend"))
        phase, angle = (Signal(_ANGLE, name=name, reset_less=True) for name in ("turned", "angle"))
        step, last_step = (Signal(5, name=name, reset_less=True) for name in ("cordic_step", "last_cordic_step"))
        carry, flipped, real_in_front, turns_back = (
            Signal(name=name, reset_less=True) for name in ("carry", "flipped", "real_in_front", "turns_back")
        )
        # The three cycles of a step, and then the wait until the real part is in front.
        shifts_first, shifts_second, adds_second, ending = (
            Signal(name=name) for name in ("shifts_first", "shifts_second", "adds_second", "ending")
        )
        m.d.comb += [self.done.eq(ending & real_in_front), self.amplitude.eq(front), self.phase.eq(phase)]
        m.d.sync += [
            shifts_first.eq(adds_second & (step != last_step)),
            shifts_second.eq(shifts_first),
            adds_second.eq(shifts_second | self.imaginary),
            ending.eq(adds_second & (step == last_step) | ending & ~real_in_front),
        ]

        # A vector in the left half plane is turned by half a turn as it comes in.
        loads, shifts = self.real | self.imaginary, shifts_first | shifts_second
        flips = Mux(self.real, self.part[-1], flipped)
        below = Mux(real_in_front, back[-1], front[-1])
        subtracts = below ^ real_in_front
        with m.If(loads | shifts | adds_second | ending & ~real_in_front):
            m.d.sync += [
                front.eq(Mux(loads, self.part ^ flips.replicate(32), back)),
                back.eq(front + addend + carry),
                real_in_front.eq(~loads & ~real_in_front),
            ]
        m.d.sync += [
            addend.eq(Mux(shifts, (front >> step) ^ subtracts.replicate(32), 0)),
            carry.eq(shifts & subtracts | loads & flips),
            flipped.eq(flips),
            angle.eq(Array([*ATAN, *[0] * (32 - len(ATAN))])[step] ^ below.replicate(len(angle))),
            turns_back.eq(below),
        ]
        with m.If(self.imaginary):
            half_turn = Mux(self.part[-1], -(1 << PHASE_BITS), 1 << PHASE_BITS)
            m.d.sync += [phase.eq(Mux(flipped, half_turn, 0)), step.eq(-1), last_step.eq(self.last_step)]
        with m.Elif(shifts_second):
            m.d.sync += phase.eq(phase + angle + turns_back)
        with m.Elif(adds_second):
            m.d.sync += step.eq(step + 1)
        with m.Elif(self.done & (front == 0)):
            m.d.sync += phase.eq(0)
        return m
