"""Area and clock rate of an export's Verilog, from Yosys and nextpnr as YoWASP packages them."""

import importlib.util
import json
import logging
import re
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import TypedDict

from neurofix.fixedpoint.caches import tool_environment
from neurofix.fixedpoint.errors import InputError, MissingToolError, require
from neurofix.hdl import soc as reference_soc
from neurofix.hdl.buses import AVALON_MODULE
from neurofix.hdl.files import DEFAULT_NAME, ENGINE_NOTE, VERILOG_FILES, renamed

log = logging.getLogger(__name__)


class DoesNotFitError(InputError):
    """The design is too large for the FPGA."""


class Synthesis(TypedDict):
    target: str
    luts: int
    dsps: int
    brams: int
    fmax_mhz: float | None


@dataclass(frozen=True)
class _Target:
    synth: str
    cells: tuple[str, str, str]
    """Patterns for the names of LUTs, DSP blocks and block RAMs."""
    nextpnr: tuple[str, ...] = ()
    """The family, then its options."""


_TARGETS = {
    "ice40-up5k": _Target(
        "synth_ice40 -dsp",
        ("ICESTORM_LC", "ICESTORM_DSP", "ICESTORM_RAM"),
        ("ice40", "--up5k", "--package", "sg48", "--freq", "24"),
    ),
    "ecp5-25k": _Target(
        "synth_ecp5",
        ("TRELLIS_COMB", "MULT18X18D", "DP16KD"),
        ("ecp5", "--25k", "--package", "CABGA381", "--speed", "6", "--freq", "100"),
    ),
    "cyclone-v": _Target(
        "synth_intel_alm -family cyclonev -noiopad -noclkbuf", ("MISTRAL_(ALUT.*|NOT)", "MISTRAL_MUL.*", "MISTRAL_M10K")
    ),
}
TARGETS = tuple(_TARGETS)


def synthesize(export_dir: str | Path, target: str, *, soc: bool = False) -> Synthesis:
    """Synthesize the co-processor in `export_dir/rtl`, or with `soc` the reference system around it.

    Where nextpnr knows the device, the figures are those after placing and routing. Otherwise `fmax_mhz` is None.
    """
    require(target in _TARGETS, f"unknown target {target!r}; choose from {', '.join(TARGETS)}")
    require(not soc or target == "ecp5-25k", f"the reference SoC is built for ecp5-25k only, not {target}")
    device = _TARGETS[target]
    if soc:
        # The device's block RAMs do not hold both 64 kB and the engine's memories.
        engine = any(ENGINE_NOTE in path.read_text(errors="replace") for path in Path(export_dir).glob("rtl/*.v"))
        top, around = reference_soc.TOPLEVEL, reference_soc.soc_files(ram_bytes=32768 if engine else 65536)
    elif device.nextpnr:
        top, around = "neurofix_pins", {"pins.v": Path(__file__).with_name("pins.v").read_text()}
    else:
        top, around = AVALON_MODULE, {}
    with _sources(export_dir, around) as (folder, read, name):
        top = renamed(top, name)
        log.info("synthesising the %s for %s", "SoC" if soc else "co-processor", target)
        script = f"{read}; {device.synth} -top {top}; write_json design.json; tee -q -o cells.json stat -json"
        call_tool("yosys", ["-q", "-p", script], folder)
        cells, fmax_mhz = json.loads((folder / "cells.json").read_text())["design"]["num_cells_by_type"], None
        if device.nextpnr:
            log.info("placing and routing")
            family, *options = device.nextpnr
            options += ["--json", "design.json", "--report", "report.json", "--seed", "1", "--timing-allow-fail"]
            call_tool(f"nextpnr_{family}", options, folder)
            report = json.loads((folder / "report.json").read_text())
            cells = {name: use["used"] for name, use in report["utilization"].items()}
            fmax_mhz = round(min(clock["achieved"] for clock in report["fmax"].values()), 1)
    luts, dsps, brams = (sum(n for name, n in cells.items() if re.fullmatch(kind, name)) for kind in device.cells)
    return Synthesis(target=target, luts=luts, dsps=dsps, brams=brams, fmax_mhz=fmax_mhz)


def ice40_netlist(export_dir: str | Path) -> str:
    """The co-processor after synthesis for the iCE40, with models of its cells. It can stand in for the RTL file."""
    with _sources(export_dir, {}) as (folder, read, name):
        synth = f"{_TARGETS['ice40-up5k'].synth} -top {renamed(AVALON_MODULE, name)}"
        script = f"{read}; {synth}; splitnets; write_verilog -noattr netlist.v; write_file cells.v +/ice40/cells_sim.v"
        call_tool("yosys", ["-q", "-p", script], folder)
        return "`define NO_ICE40_DEFAULT_ASSIGNMENTS\n" + "".join(
            (folder / name).read_text() for name in ("cells.v", "netlist.v")
        )


@contextmanager
def _sources(export_dir: str | Path, around: dict[str, str]) -> Iterator[tuple[Path, str, str]]:
    """A scratch folder with the sources, the Yosys command that reads them, and the core's RTL name."""
    rtl, ending = Path(export_dir) / "rtl", VERILOG_FILES[0].removeprefix(DEFAULT_NAME)
    names = sorted(path.name.removesuffix(ending) for path in rtl.glob(f"*{ending}")) or [DEFAULT_NAME]
    require(len(names) == 1, f"{rtl} holds the cores {', '.join(names)}; export each into a folder of its own")
    core = rtl / f"{names[0]}{ending}"
    try:
        files = {core.name: core.read_text(errors="replace")}
    except OSError as error:
        raise InputError(f"cannot read {core}: {error.strerror}; give a folder that `neurofix export` wrote") from None
    files |= {file: renamed(text, names[0]) for file, text in around.items()}
    with tempfile.TemporaryDirectory(prefix="neurofix-") as folder:
        for file, text in files.items():
            Path(folder, file).write_text(text)
        yield Path(folder), f"read_verilog {' '.join(files)}", names[0]


def call_tool(tool: str, arguments: list[str], folder: Path, *, package: str = "") -> None:
    """`package` is the one that has the tool, if it is not named after it."""
    package = f"yowasp_{package or tool}"
    if importlib.util.find_spec(package) is None:
        raise MissingToolError(f"synthesis needs {package}; install it with: pip install 'neurofix[synth]'")
    code = f"import sys, {package}; sys.exit({package}.run_{tool}(sys.argv[1:]))"
    command = [sys.executable, "-c", code, *arguments]
    done = subprocess.run(
        command, cwd=folder, env=tool_environment(), capture_output=True, text=True, errors="replace", check=False
    )
    if done.returncode:
        lines = (done.stdout + done.stderr).splitlines() or [f"exit status {done.returncode}"]
        cause = next((line for line in lines if "ERROR" in line), lines[-1])
        if re.search("[Uu]nable to|[Ff]ailed to expand", cause):
            cure = "choose a larger target, the small core (`engine='filters'`), or fewer lanes or channels"
            raise DoesNotFitError(f"{tool} failed: {cause.strip()}; {cure}")
        raise InputError(f"{tool} failed: {cause.strip()}")
