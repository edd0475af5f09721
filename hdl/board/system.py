"""The top level of a board: a VexRiscv, RAM, a boot ROM, the co-processor, SPI for flash and ADCs, a UART and pins.

A bitstream cannot fill an iCE40's large RAM, so the ROM copies the firmware from the flash. That also lets a retrained
model be flashed alone.
"""

import math
from collections.abc import Sequence
from enum import IntEnum
from pathlib import Path

import pythondata_cpu_vexriscv
from amaranth import Cat, ClockDomain, ClockSignal, Const, Instance, Module, Mux, ResetSignal, Signal, Value
from amaranth.lib import wiring
from amaranth.lib.cdc import FFSynchronizer
from amaranth.lib.fifo import SyncFIFOBuffered
from amaranth.lib.memory import Memory
from amaranth.lib.wiring import In, Out

from neurofix.hdl.board.boards import Board, Pinout
from neurofix.hdl.board.peripherals import SpiHost, Uart
from neurofix.hdl.files import VERILOG_FILES, core_verilog, to_verilog
from neurofix.hdl.geometry import Geometry

TOPLEVEL = "neurofix_board"
ROM_BASE, REGISTER_BASE, COPROCESSOR_BASE = 0x4000_0000, 0x8000_0000, 0xC000_0000
ROM_WORDS = 256
BAUD = 115_200
UART_QUEUE_BYTES = 512
_ADC_SPI_HZ = 4e6
"""At this rate or below, a byte outlasts the four periods of its own clock that an ADS1299 takes for a command."""


class Register(IntEnum):
    """Word offsets from `REGISTER_BASE`."""

    CYCLES = 0
    """Read: cycles since power-on, modulo 2**32."""
    SPI = 1
    """Write: a byte to exchange. Read: the byte that came back. An access waits for the exchange under way."""
    UART = 2
    """Write: a byte to send. Read: the next byte received, with bit 8 set if there is one."""
    STATUS = 3
    """Read: bit 0 is set while the UART has room to send."""
    FRAMES = 4
    """Read: how often the ADC has had a frame ready, modulo 16. Interrupt 0 is raised from then until this read."""
    SELECT = 5
    """Write: bit 0 selects the flash, and bit 1 the ADC."""
    LEDS = 6
    DECISION = 7
    """Write: the pins `decision`, then `valid`, then `strobe`."""
    BUSY = 8
    """Write: the pin `busy`, which is also high while a frame waits or is being read."""


ByRegister = dict[Register, Value]


class BoardSystem(wiring.Component):
    """Its ports are the board's pins. It resets itself for the first 256 cycles, while an iCE40's block RAMs wake up.

    Every bus access takes two cycles.
    """

    def __init__(self, board: Board, pinout: Pinout, rom: Sequence[int]) -> None:
        self._board, self._pinout, self._rom = board, pinout, rom
        inputs = ("clk", "uart_rx", "flash_cipo", "adc_dout", "adc_drdy_n")
        ports = {name: In(1) if name in inputs else Out(1) for name in pinout.pins if "[" not in name}
        super().__init__(ports | {"leds": Out(len(pinout.leds_inverted)), "decision": Out(4)})

    def elaborate(self, platform: object) -> Module:
        m = Module()
        m.domains.sync = ClockDomain()
        m.domains.power_on = ClockDomain(reset_less=True)
        age = Signal(9)
        m.d.power_on += age.eq(age + ~age[-1])
        m.d.comb += [ClockSignal().eq(self.clk), ClockSignal("power_on").eq(self.clk), ResetSignal().eq(~age[-1])]

        i_request, i_ack, i_address = Signal(), Signal(), Signal(30)
        d_request, d_ack, d_address, writing, byte_enable = Signal(), Signal(), Signal(30), Signal(), Signal(4)
        write_data, read_data, interrupt = Signal(32), Signal(32), Signal()
        m.submodules.cpu = Instance(
            "VexRiscv", i_clk=ClockSignal(), i_reset=ResetSignal(), i_externalResetVector=Const(ROM_BASE, 32),
            i_timerInterrupt=0, i_softwareInterrupt=0, i_externalInterruptArray=Cat(interrupt, Const(0, 31)),
            o_iBusWishbone_STB=i_request, i_iBusWishbone_ACK=i_ack, o_iBusWishbone_ADR=i_address,
            i_iBusWishbone_DAT_MISO=read_data, i_iBusWishbone_ERR=0,
            o_dBusWishbone_STB=d_request, i_dBusWishbone_ACK=d_ack, o_dBusWishbone_ADR=d_address,
            o_dBusWishbone_WE=writing, o_dBusWishbone_SEL=byte_enable, o_dBusWishbone_DAT_MOSI=write_data,
            i_dBusWishbone_DAT_MISO=read_data, i_dBusWishbone_ERR=0,
        )  # fmt: skip

        # Data goes before instructions. The top two bits of an address choose RAM, ROM, registers or co-processor.
        spi = m.submodules.spi = SpiHost(math.ceil(self._pinout.clock_hz / 2 / _ADC_SPI_HZ))
        free, address, region = ~i_ack & ~d_ack, Mux(d_request, d_address, i_address), Signal(2)
        access = Signal()
        m.d.comb += access.eq(free & d_request & ~(d_address[-1] & spi.busy))
        m.d.sync += [d_ack.eq(access), i_ack.eq(free & i_request & ~d_request), region.eq(address[-2:])]
        from_ram, from_core, address_bits = Signal(32), Signal(32), (self._board.ram_bytes // 4 - 1).bit_length()
        m.submodules.ram = Instance(
            "neurofix_board_ram", p_ADDRESS_BITS=address_bits, i_clk=ClockSignal(), i_address=address[:address_bits],
            i_enable=Mux(access & writing & (d_address[-2:] == 0), byte_enable, 0), i_write=write_data, o_read=from_ram,
        )  # fmt: skip
        rom = m.submodules.rom = Memory(shape=32, depth=ROM_WORDS, init=self._rom, attrs={"ram_style": "block"})
        from_rom = rom.read_port()
        m.d.comb += from_rom.addr.eq(address)
        to_core = access & (d_address[-2:] == 3)
        m.submodules.coprocessor = Instance(
            "neurofix_avalon", i_clk=ClockSignal(), i_rst=ResetSignal(), i_avs_address=d_address[:5],
            i_avs_read=to_core & ~writing, i_avs_write=to_core & writing, i_avs_writedata=write_data,
            o_avs_readdata=from_core, i_asi_data=Const(0, 32), i_asi_channel=Const(0, 8), i_asi_valid=0,
        )  # fmt: skip

        to_registers = access & (d_address[-2:] == 2)
        reads, writes = (
            {register: to_registers & way & (d_address[:4] == register) for register in Register}
            for way in (~writing, writing)
        )
        values = self._add_uart(m, reads, writes, write_data) | self._add_spi(
            m, spi, reads, writes, write_data, interrupt
        )
        self._add_pins(m, writes, write_data, interrupt)
        small = Signal(9)
        with m.Switch(d_address[:3]):
            for register, value in values.items():
                with m.Case(register):
                    m.d.sync += small.eq(value)
        cycles = Signal(32)
        m.d.sync += cycles.eq(cycles + 1)
        from_registers = Mux(d_address[:3] == Register.CYCLES, cycles, small)
        m.d.comb += read_data.eq(
            Mux(region[1], Mux(region[0], from_core, from_registers), Mux(region[0], from_rom.data, from_ram))
        )
        return m

    def _add_uart(self, m: Module, reads: ByRegister, writes: ByRegister, word: Value) -> ByRegister:
        m.submodules.uart = uart = Uart(round(self._pinout.clock_hz / BAUD))
        m.submodules.to_send = to_send = SyncFIFOBuffered(width=8, depth=UART_QUEUE_BYTES + 1)
        m.submodules.received = received = SyncFIFOBuffered(width=8, depth=UART_QUEUE_BYTES + 1)
        wiring.connect(m, to_send.r_stream, uart.sent)
        m.d.comb += [
            uart.rx.eq(self.uart_rx),
            self.uart_tx.eq(uart.tx),
            to_send.w_data.eq(word),
            to_send.w_en.eq(writes[Register.UART]),
            received.w_data.eq(uart.received.payload),
            received.w_en.eq(uart.received.valid),
            received.r_en.eq(reads[Register.UART]),
        ]
        return {Register.UART: Cat(received.r_data, received.r_rdy), Register.STATUS: to_send.w_rdy}

    def _add_spi(
        self, m: Module, spi: SpiHost, reads: ByRegister, writes: ByRegister, word: Value, interrupt: Signal
    ) -> ByRegister:
        flash, adc, adc_din = Signal(), Signal(), Signal()
        with m.If(writes[Register.SELECT]):
            m.d.sync += Cat(flash, adc).eq(word)
        m.d.sync += adc_din.eq(spi.copi & adc)
        m.d.comb += [
            spi.start.eq(writes[Register.SPI]),
            spi.word.eq(word),
            spi.slow.eq(adc),
            spi.cipo.eq(Mux(adc, self.adc_dout, self.flash_cipo)),
            Cat(self.flash_cs_n, self.flash_copi, self.flash_wp_n, self.flash_hold_n).eq(Cat(~flash, spi.copi, 1, 1)),
            Cat(self.adc_cs_n, self.adc_sclk, self.adc_din).eq(Cat(~adc, spi.clock & adc, adc_din)),
        ]
        if "flash_clk" in self._pinout.pins:
            m.d.comb += self.flash_clk.eq(spi.clock & flash)
        else:
            m.submodules.flash_clock = Instance("USRMCLK", i_USRMCLKI=spi.clock & flash, i_USRMCLKTS=0)

        ready_n, was_ready_n, frames = Signal(init=1), Signal(init=1), Signal(4)
        m.submodules.synchronizer = FFSynchronizer(self.adc_drdy_n, ready_n, init=1)
        falls = was_ready_n & ~ready_n
        m.d.sync += [was_ready_n.eq(ready_n), frames.eq(frames + falls)]
        m.d.sync += interrupt.eq(falls | interrupt & ~reads[Register.FRAMES])
        return {Register.SPI: spi.byte, Register.FRAMES: frames}

    def _add_pins(self, m: Module, writes: ByRegister, word: Value, interrupt: Value) -> None:
        leds, working = Signal(len(self.leds)), Signal(init=1)
        decision = Cat(self.decision, self.valid, self.strobe)
        for register, pins in ((Register.LEDS, leds), (Register.DECISION, decision), (Register.BUSY, working)):
            with m.If(writes[register]):
                m.d.sync += pins.eq(word)
        m.d.comb += self.leds.eq(leds ^ Cat(self._pinout.leds_inverted))
        m.d.sync += self.busy.eq(working | interrupt | ~self.adc_cs_n)


def system_files(board: Board, pinout: Pinout, geometry: Geometry, rom: Sequence[int]) -> dict[str, str]:
    """Every Verilog file by its name."""
    return {
        f"{TOPLEVEL}.v": to_verilog(BoardSystem(board, pinout, rom), f"{TOPLEVEL}.v"),
        "neurofix_board_ram.v": Path(__file__).with_name("ram.v").read_text(),
        VERILOG_FILES[0]: core_verilog(geometry),
        "VexRiscv.v": (Path(pythondata_cpu_vexriscv.data_location) / f"{board.cpu}.v").read_text(),
    }
