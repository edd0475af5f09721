"""The board's UART and SPI host."""

from amaranth import Cat, Module, Mux, Signal
from amaranth.lib import stream, wiring
from amaranth.lib.cdc import FFSynchronizer
from amaranth.lib.wiring import In, Out


class Uart(wiring.Component):
    """Eight data bits, no parity and one stop bit. A bit takes `divisor` cycles.

    Ports
        rx, tx          The pins.
        sent            In. A stream of bytes.
        received        Out. A stream that cannot wait. A byte with no stop bit is dropped.
    """

    def __init__(self, divisor: int) -> None:
        self._divisor = divisor
        streams = {"sent": In(stream.Signature(8)), "received": Out(stream.Signature(8, always_ready=True))}
        super().__init__({"rx": In(1), "tx": Out(1, init=1)} | streams)

    def elaborate(self, platform: object) -> Module:
        m = Module()
        last = self._divisor - 1
        # A 1 above the data marks the stop bit, so the register is empty once that has gone out.
        leaving, tx_timer = Signal(9), Signal(range(self._divisor))
        m.d.comb += self.sent.ready.eq((tx_timer == 0) & (leaving == 0))
        with m.If(tx_timer != 0):
            m.d.sync += tx_timer.eq(tx_timer - 1)
        with m.Elif(leaving != 0):
            m.d.sync += [Cat(self.tx, leaving).eq(leaving), tx_timer.eq(last)]
        with m.Elif(self.sent.valid):
            m.d.sync += [self.tx.eq(0), leaving.eq(Cat(self.sent.payload, 1)), tx_timer.eq(last)]

        line, rx_timer, bits_left = Signal(init=1), Signal(range(self._divisor)), Signal(range(11))
        m.submodules.synchronizer = FFSynchronizer(self.rx, line, init=1)
        with m.If(bits_left == 0):
            m.d.sync += [rx_timer.eq(last // 2), bits_left.eq(Mux(line, 0, 10))]
        with m.Elif(rx_timer != 0):
            m.d.sync += rx_timer.eq(rx_timer - 1)
        with m.Else():
            glitch = (bits_left == 10) & line
            m.d.sync += [rx_timer.eq(last), bits_left.eq(Mux(glitch, 0, bits_left - 1))]
            m.d.sync += self.received.payload.eq(Cat(self.received.payload[1:], line))
            m.d.comb += self.received.valid.eq((bits_left == 1) & line)
        return m


class SpiHost(wiring.Component):
    """Exchanges a byte with the flash (mode 0) or the ADC (mode 1). Both are sampled just before the clock falls.

    Ports
        start, word     In. The byte to send, most significant bit first.
        slow            In. Half a clock period is `slow_cycles`, and else one.
        busy, byte      Out. What came back, once it is no longer busy.
        clock, copi     Out. `copi` changes as the clock falls, so mode 1 needs it a cycle later.
        cipo            In.
    """

    def __init__(self, slow_cycles: int) -> None:
        self._slow_cycles = slow_cycles
        inputs = {"start": In(1), "word": In(8), "slow": In(1), "cipo": In(1)}
        super().__init__(inputs | {"busy": Out(1), "byte": Out(8), "clock": Out(1), "copi": Out(1)})

    def elaborate(self, platform: object) -> Module:
        m = Module()
        halves, timer = Signal(range(17)), Signal(range(self._slow_cycles + 1))
        m.d.comb += [self.busy.eq(halves != 0), self.clock.eq(halves[0]), self.copi.eq(self.byte[-1])]
        with m.If(self.start):
            m.d.sync += [halves.eq(16), self.byte.eq(self.word), timer.eq(0)]
        with m.Elif(self.busy & self.slow & (timer != self._slow_cycles - 1)):
            m.d.sync += timer.eq(timer + 1)
        with m.Elif(self.busy):
            m.d.sync += [timer.eq(0), halves.eq(halves - 1)]
            with m.If(self.clock):
                m.d.sync += self.byte.eq(Cat(self.cipo, self.byte))
        return m
