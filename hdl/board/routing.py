"""A board's Verilog to its bitstream, with YoWASP's tools. The result is kept, as it takes minutes."""

import json
import logging
from collections.abc import Mapping
from importlib.metadata import PackageNotFoundError, version
from pathlib import Path
from typing import NamedTuple

from neurofix.fixedpoint.caches import cached_folder
from neurofix.fixedpoint.errors import MissingToolError
from neurofix.hdl.board.boards import Board, Pinout
from neurofix.hdl.board.system import TOPLEVEL
from neurofix.hdl.synthesis import call_tool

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
    cells: tuple[str, str, str]


_FAMILIES = {
    "ice40": _Family(
        "synth_ice40 -dsp -spram",
        ("--pcf", "pins.pcf"),
        ("--asc", "routed.asc"),
        ("icepack",),
        "bitstream.bin",
        ("ICESTORM_LC", "ICESTORM_DSP", "ICESTORM_RAM"),
    ),
    "ecp5": _Family(
        "synth_ecp5",
        ("--lpf", "pins.lpf"),
        ("--textcfg", "routed.config"),
        ("ecppack", "--compress"),
        "bitstream.bit",
        ("TRELLIS_COMB", "MULT18X18D", "DP16KD"),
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


def _synthesize(board: Board, sources: Mapping[str, str], folder: Path, then: str) -> None:
    for name, text in sources.items():
        (folder / name).write_text(text)
    verilog = " ".join(name for name in sources if name.endswith(".v"))
    call_tool(
        "yosys",
        ["-q", "-p", f"read_verilog {verilog}; {_FAMILIES[board.family].synth} -top {TOPLEVEL}; {then}"],
        folder,
    )


def route(board: Board, sources: Mapping[str, str], clock_hz: int) -> Routed:
    """`sources` are the Verilog and the constraints. Raises `DoesNotFitError` if the FPGA is too small."""
    family, nextpnr, reused = _FAMILIES[board.family], f"nextpnr_{board.family}", True
    options = [*board.device_options, *family.constraints, *family.output, "--freq", f"{clock_hz / 1e6:g}"]
    options += ["--json", "design.json", "--report", "report.json", "--seed", "1", "--timing-allow-fail"]

    def build(folder: Path) -> None:
        nonlocal reused
        reused = False
        log.info("synthesising the system for the %s", board.description)
        _synthesize(board, sources, folder, "write_json design.json")
        log.info("placing and routing, which takes a minute or more")
        call_tool(nextpnr, options, folder)
        call_tool(family.packer[0], [*family.packer[1:], family.output[1], family.bitstream], folder, package=nextpnr)
        for path in folder.iterdir():
            if path.name not in ("report.json", family.bitstream):
                path.unlink()

    try:
        tools = [version(f"yowasp-{name}") for name in ("yosys", nextpnr)]
    except PackageNotFoundError as error:
        raise MissingToolError(
            f"a bitstream needs {error.name}; install it with: pip install 'neurofix[synth]'"
        ) from None
    folder = cached_folder("bitstream", [*tools, *family.packer, family.synth, *options, *sources.values()], build)
    report = json.loads((folder / "report.json").read_text())
    luts, dsps, brams = (report["utilization"][kind]["used"] for kind in family.cells)
    fmax_mhz = round(min(clock["achieved"] for clock in report["fmax"].values()), 1)
    return Routed(family.bitstream, (folder / family.bitstream).read_bytes(), luts, dsps, brams, fmax_mhz, reused)


def ice40_netlist(board: Board, sources: Mapping[str, str], folder: Path) -> dict[str, str]:
    """The system after synthesis, with models of its cells. It can stand in for the Verilog."""
    write = "splitnets; write_verilog -noattr netlist.v; write_file cells.v +/ice40/cells_sim.v"
    _synthesize(board, sources, folder, write)
    cells, netlist = ((folder / name).read_text() for name in ("cells.v", "netlist.v"))
    return {"cells.v": f"`define NO_ICE40_DEFAULT_ASSIGNMENTS\n{cells}", "netlist.v": netlist}
