"""A board's Verilog to its bitstream, with YoWASP's tools. The result is kept, as it takes minutes."""

import logging
from collections.abc import Mapping
from importlib.metadata import PackageNotFoundError, version
from pathlib import Path
from typing import NamedTuple

from neurofix.fixedpoint.caches import cached_folder
from neurofix.fixedpoint.errors import MissingToolError
from neurofix.hdl import tools
from neurofix.hdl.board.boards import Board, Pinout
from neurofix.hdl.board.system import TOPLEVEL

log = logging.getLogger(__name__)

_PULLED_UP = ("uart_rx", "adc_drdy_n")
"""So that they rest while nothing is plugged in."""


class _Family(NamedTuple):
    synth: str
    constraints: tuple[str, str]
    """The option and the file."""
    output: tuple[str, str]
    packer: tuple[str, ...]
    bitstream: str


_FAMILIES = {
    "ice40": _Family(
        "synth_ice40 -dsp -spram",
        ("--pcf", "pins.pcf"),
        ("--asc", "routed.asc"),
        ("icepack",),
        "bitstream.bin",
    ),
    "ecp5": _Family(
        "synth_ecp5",
        ("--lpf", "pins.lpf"),
        ("--textcfg", "routed.config"),
        ("ecppack", "--compress"),
        "bitstream.bit",
    ),
}


class Routed(NamedTuple):
    bitstream_name: str
    bitstream: bytes
    luts: int
    dsps: int
    brams: int
    fmax_mhz: float
    reused: bool
    """An earlier build had placed and routed the very same design."""


def constraints(board: Board, pinout: Pinout) -> dict[str, str]:
    """The file that gives each port its pin, by its name."""
    if board.family == "ice40":
        lines = [f"set_io {'-pullup yes ' * (port in _PULLED_UP)}{port} {pin}" for port, pin in pinout.pins.items()]
    else:
        # Without this the configuration logic keeps the flash's pins.
        lines = ["SYSCONFIG MASTER_SPI_PORT=DISABLE;"]
        for port, pin in pinout.pins.items():
            pull = "UP" if port in _PULLED_UP else "NONE"
            lines += [f'LOCATE COMP "{port}" SITE "{pin}";', f'IOBUF PORT "{port}" IO_TYPE=LVCMOS33 PULLMODE={pull};']
    return {_FAMILIES[board.family].constraints[1]: "\n".join([*lines, ""])}


def route(board: Board, sources: Mapping[str, str], clock_hz: int) -> Routed:
    """`sources` are the Verilog and the constraints. Raises `DoesNotFitError` if the FPGA is too small."""
    family, nextpnr, reused = _FAMILIES[board.family], f"nextpnr_{board.family}", True
    options = [*board.device_options, *family.constraints, *family.output, "--freq", f"{clock_hz / 1e6:g}"]
    options += tools.NEXTPNR_OPTIONS

    def build(folder: Path) -> None:
        nonlocal reused
        reused = False
        log.info("synthesising the system for the %s", board.description)
        tools.call_yosys(sources, f"{family.synth} -top {TOPLEVEL}; write_json design.json", folder)
        log.info("placing and routing, which takes a minute or more")
        tools.call_tool(nextpnr, options, folder)
        packer, *flags = family.packer
        tools.call_tool(packer, [*flags, family.output[1], family.bitstream], folder, package=nextpnr)
        for path in folder.iterdir():
            if path.name not in ("report.json", family.bitstream):
                path.unlink()

    try:
        versions = [version(f"yowasp-{name}") for name in ("yosys", nextpnr)]
    except PackageNotFoundError as error:
        raise MissingToolError(
            f"a bitstream needs {error.name}; install it with: pip install 'neurofix[synth]'"
        ) from None
    folder = cached_folder("bitstream", [*versions, *family.packer, family.synth, *options, *sources.values()], build)
    area, bitstream = tools.routed_area(board.family, folder), (folder / family.bitstream).read_bytes()
    return Routed(family.bitstream, bitstream, area.luts, area.dsps, area.brams, area.fmax_mhz or 0, reused)


def ice40_netlist(board: Board, sources: Mapping[str, str], folder: Path) -> dict[str, str]:
    """The system after synthesis, with models of its cells. It can stand in for the Verilog."""
    return tools.simulated_cells(sources, f"{_FAMILIES[board.family].synth} -top {TOPLEVEL}", folder)
