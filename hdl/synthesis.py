"""Area and clock rate of an export's Verilog, from Yosys and nextpnr as YoWASP packages them."""

import json
import logging
import tempfile
from pathlib import Path
from typing import NamedTuple, TypedDict

from neurofix.fixedpoint.errors import InputError, require
from neurofix.hdl import soc as reference_soc
from neurofix.hdl import tools
from neurofix.hdl.files import DEFAULT_NAME, ENGINE_NOTE, FILTER_FILE, VERILOG_FILES, renamed

log = logging.getLogger(__name__)


class Synthesis(TypedDict):
    target: str
    luts: int
    dsps: int
    brams: int
    fmax_mhz: float | None


class _Target(NamedTuple):
    family: str
    synth: str
    nextpnr: tuple[str, ...] = ()
    """Its options, if it knows the device."""


_TARGETS = {
    "ice40-up5k": _Target("ice40", "synth_ice40 -dsp", ("--up5k", "--package", "sg48", "--freq", "24")),
    "ecp5-25k": _Target("ecp5", "synth_ecp5", ("--25k", "--package", "CABGA381", "--speed", "6", "--freq", "100")),
    "cyclone-v": _Target("cyclone", "synth_intel_alm -family cyclonev -noiopad -noclkbuf"),
}
TARGETS = tuple(_TARGETS)
_PINS = {VERILOG_FILES[0]: "pins.v", FILTER_FILE: "filter_pins.v"}
"""What holds each kind of core for place and route. Of an export that has both, the first is taken."""


class _Core(NamedTuple):
    kind: str
    """A key of `_PINS`."""
    name: str
    verilog: str

    @property
    def top(self) -> str:
        return renamed(self.kind, self.name).removesuffix(".v")


def check_target(target: str) -> None:
    require(target in _TARGETS, f"unknown target {target!r}; choose from {', '.join(TARGETS)}")


def synthesize(export_dir: str | Path, target: str, *, soc: bool = False) -> Synthesis:
    """Synthesize the core in `export_dir/rtl`, or with `soc` the reference system around it.

    Where nextpnr knows the device, the figures are those after placing and routing. Otherwise `fmax_mhz` is None.
    """
    check_target(target)
    require(not soc or target == "ecp5-25k", f"the reference SoC is built for ecp5-25k only, not {target}")
    device, core = _TARGETS[target], _core_in(export_dir)
    if soc:
        require(core.kind != FILTER_FILE, "a SoC needs the filter on a bus; export it again with `bus=True`")
        # The device's block RAMs do not hold both 64 kB and the engine's memories.
        ram_bytes = 32768 if ENGINE_NOTE in core.verilog else 65536
        top, around = reference_soc.TOPLEVEL, reference_soc.soc_files(ram_bytes=ram_bytes)
    elif device.nextpnr:
        top, around = "neurofix_pins", {"pins.v": Path(__file__).with_name(_PINS[core.kind]).read_text()}
    else:
        top, around = core.top, {}
    sources = {f"{core.top}.v": core.verilog} | {file: renamed(text, core.name) for file, text in around.items()}
    with tempfile.TemporaryDirectory(prefix="neurofix-") as scratch:
        folder = Path(scratch)
        log.info("synthesising %s for %s", "the SoC" if soc else core.top, target)
        script = f"{device.synth} -top {top}; write_json design.json; tee -q -o cells.json stat -json"
        tools.call_yosys(sources, script, folder)
        if device.nextpnr:
            log.info("placing and routing")
            tools.call_tool(f"nextpnr_{device.family}", [*device.nextpnr, *tools.NEXTPNR_OPTIONS], folder)
            area = tools.routed_area(device.family, folder)
        else:
            cells = json.loads((folder / "cells.json").read_text())["design"]["num_cells_by_type"]
            area = tools.Area.of(device.family, cells)
    return Synthesis(target=target, luts=area.luts, dsps=area.dsps, brams=area.brams, fmax_mhz=area.fmax_mhz)


def ice40_netlist(export_dir: str | Path) -> str:
    """The core after synthesis for the iCE40, with models of its cells. It can stand in for the RTL file."""
    core = _core_in(export_dir)
    with tempfile.TemporaryDirectory(prefix="neurofix-") as scratch:
        synth = f"{_TARGETS['ice40-up5k'].synth} -top {core.top}"
        return "".join(tools.simulated_cells({f"{core.top}.v": core.verilog}, synth, Path(scratch)).values())


def _core_in(export_dir: str | Path) -> _Core:
    rtl = Path(export_dir) / "rtl"
    for kind in _PINS:
        ending = kind.removeprefix(DEFAULT_NAME)
        if paths := sorted(rtl.glob(f"*{ending}")):
            names = [path.name.removesuffix(ending) for path in paths]
            require(len(names) == 1, f"{rtl} holds the cores {', '.join(names)}; export each into a folder of its own")
            try:
                return _Core(kind, names[0], paths[0].read_text(errors="replace"))
            except OSError as error:
                raise InputError(f"cannot read {paths[0]}: {error.strerror}") from None
    raise InputError(f"{rtl} holds no core; give a folder that `neurofix export` or `neurofix filter` wrote")
