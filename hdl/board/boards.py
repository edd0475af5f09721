"""The boards that `neurofix build` knows. Pins come from amaranth-boards, so another is an entry in `BOARDS`."""

import warnings
from dataclasses import dataclass, replace
from importlib import import_module
from typing import Any, Literal, NamedTuple

from neurofix.fixedpoint.errors import MissingToolError, require
from neurofix.hdl.engine_program import EngineCapacity
from neurofix.hdl.program import Capacity

ADC_PINS = ("adc_cs_n", "adc_din", "adc_dout", "adc_sclk", "adc_drdy_n")
DECISION_PINS = ("decision[0]", "decision[1]", "decision[2]", "decision[3]", "valid", "strobe", "busy")


class Header(NamedTuple):
    """Pins of one of the platform's connectors."""

    connector: tuple[str, int]
    label: str
    """What is printed beside it on the board."""
    pins: str


@dataclass(frozen=True, kw_only=True)
class Board:
    platform: str
    """Its class in amaranth-boards, as `module.Class`."""
    description: str
    family: Literal["ice40", "ecp5"]
    device_options: tuple[str, ...]
    """For nextpnr."""
    cpu: str
    ram_bytes: int
    filters: Capacity
    """The least that its co-processor holds, so that most retrained models need no new bitstream."""
    engine: EngineCapacity | None
    """The same for the feature engine. None where it cannot fit."""
    leds: tuple[int, ...]
    """The platform's own: one that shows all is well, one for a fault, and then one for each class."""
    more_leds: Header | None = None
    adc: Header
    """In the order of `ADC_PINS`."""
    decision: Header
    """In the order of `DECISION_PINS`."""
    firmware_offset: int
    """In the flash, behind the bitstream."""
    flash_commands: tuple[str, str]
    """For the bitstream and for the firmware."""


_ULX3S = Board(
    platform="ulx3s.ULX3S_85F_Platform",
    description="ULX3S with an LFE5U-85F",
    family="ecp5",
    device_options=("--85k", "--package", "CABGA381", "--speed", "6"),
    cpu="VexRiscv",
    ram_bytes=128 << 10,
    filters=Capacity(channels=5, lanes=6, nodes=8, steps=10),
    engine=EngineCapacity(steps=9, sums=9, cells=9, size=8),
    leds=(2, 0, 1, 3, 4, 5, 6, 7),
    adc=Header(("gpio", 0), "GP/GN", "0+ 1+ 2+ 3+ 0-"),
    decision=Header(("gpio", 0), "GP/GN", "21+ 22+ 23+ 24+ 21- 22- 23-"),
    firmware_offset=0x200000,
    flash_commands=("openFPGALoader -b ulx3s -f {file}", "openFPGALoader -b ulx3s -f -o {offset:#x} {file}"),
)
BOARDS = {
    "icebreaker": Board(
        platform="icebreaker.ICEBreakerPlatform",
        description="iCEBreaker",
        family="ice40",
        device_options=("--up5k", "--package", "sg48"),
        cpu="VexRiscv_Lite",
        ram_bytes=128 << 10,
        filters=Capacity(channels=5, lanes=5, nodes=6, steps=8),
        engine=None,
        leds=(1, 0),
        more_leds=Header(("pmod", 2), "PMOD2", "7 1 2 8 3"),
        adc=Header(("pmod", 0), "PMOD1A", "1 2 3 4 7"),
        decision=Header(("pmod", 1), "PMOD1B", "1 2 3 4 7 8 9"),
        firmware_offset=0x100000,
        flash_commands=("iceprog {file}", "iceprog -o {offset:#x} {file}"),
    ),
    "ulx3s": _ULX3S,
    "ulx3s-12f": replace(
        _ULX3S,
        platform="ulx3s.ULX3S_12F_Platform",
        description="ULX3S with an LFE5U-12F",
        device_options=("--12k", *_ULX3S.device_options[1:]),
        ram_bytes=64 << 10,
    ),
}


class Pinout(NamedTuple):
    clock_hz: int
    pins: dict[str, str]
    """The package's pin for each bit of the system's ports. The flash's clock has none on an ECP5."""
    leds_inverted: tuple[bool, ...]


def board_named(name: str) -> Board:
    require(name in BOARDS, f"there is no board {name!r}; choose from {', '.join(BOARDS)}")
    return BOARDS[name]


def _platform(board: Board) -> Any:
    module, _, name = board.platform.partition(".")
    try:
        with warnings.catch_warnings(action="ignore", category=DeprecationWarning):
            return getattr(import_module(f"amaranth_boards.{module}"), name)()
    except ImportError:
        raise MissingToolError("boards need amaranth-boards; install it with: pip install 'neurofix[synth]'") from None


def pinout(board: Board) -> Pinout:
    platform = _platform(board)

    def signals(*names: str) -> dict[str, str]:
        """Of the first resource that the platform has."""
        resource = next(platform.resources[name, 0] for name in names if (name, 0) in platform.resources)
        return {part.name: part.ios[0].names[0] for part in resource.ios}

    def on(header: Header) -> list[str]:
        return [platform.connectors[header.connector].mapping[pin] for pin in header.pins.split()]

    clock, uart, flash = platform.lookup(platform.default_clk), signals("uart"), signals("spi_flash_1x", "spi_flash")
    leds = [(led.names[0], led.invert) for number in board.leds for led in platform.lookup("led", number).ios]
    leds += [(pin, False) for pin in (on(board.more_leds) if board.more_leds else ())]
    pins = {"clk": clock.ios[0].names[0], "uart_rx": uart["rx"], "uart_tx": uart["tx"]}
    ports = {"cs": "cs_n", "clk": "clk", "copi": "copi", "cipo": "cipo", "wp": "wp_n", "hold": "hold_n"}
    pins |= {f"flash_{ports[name]}": pin for name, pin in flash.items()}
    pins |= {f"leds[{n}]": pin for n, (pin, _) in enumerate(leds)}
    pins |= dict(zip((*ADC_PINS, *DECISION_PINS), (*on(board.adc), *on(board.decision)), strict=True))
    return Pinout(round(clock.clock.frequency), pins, tuple(inverted for _, inverted in leds))
