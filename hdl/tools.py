"""Yosys and nextpnr, as YoWASP packages them."""

import importlib.util
import json
import re
import subprocess
import sys
from collections.abc import Mapping
from pathlib import Path
from typing import NamedTuple

from neurofix.fixedpoint.caches import tool_environment
from neurofix.fixedpoint.errors import InputError, MissingToolError

CELLS = {
    "ice40": ("ICESTORM_LC", "ICESTORM_DSP", "ICESTORM_RAM"),
    "ecp5": ("TRELLIS_COMB", "MULT18X18D", "DP16KD"),
    "cyclone": ("MISTRAL_(ALUT.*|NOT)", "MISTRAL_MUL.*", "MISTRAL_M10K"),
}
"""For each family, patterns for the names of LUTs, DSP blocks and block RAMs."""
NEXTPNR_OPTIONS = ("--json", "design.json", "--report", "report.json", "--seed", "1", "--timing-allow-fail")


class DoesNotFitError(InputError):
    """The design is too large for the FPGA."""


class Area(NamedTuple):
    luts: int
    dsps: int
    brams: int
    fmax_mhz: float | None

    @classmethod
    def of(cls, family: str, cells: Mapping[str, int], fmax_mhz: float | None = None) -> "Area":
        luts, dsps, brams = (sum(n for name, n in cells.items() if re.fullmatch(kind, name)) for kind in CELLS[family])
        return cls(luts, dsps, brams, fmax_mhz)


def routed_area(family: str, folder: Path) -> Area:
    """From the report that nextpnr left there."""
    report = json.loads((folder / "report.json").read_text())
    fmax_mhz = round(min(clock["achieved"] for clock in report["fmax"].values()), 1)
    return Area.of(family, {name: use["used"] for name, use in report["utilization"].items()}, fmax_mhz)


def call_yosys(sources: Mapping[str, str], script: str, folder: Path) -> None:
    """Write `sources` into `folder`, read the Verilog among them, and run `script`."""
    for name, text in sources.items():
        (folder / name).write_text(text)
    verilog = " ".join(name for name in sources if name.endswith(".v"))
    call_tool("yosys", ["-q", "-p", f"read_verilog {verilog}; {script}"], folder)


def simulated_cells(sources: Mapping[str, str], synth: str, folder: Path) -> dict[str, str]:
    """The iCE40 netlist that `synth` makes, and models of its cells. Together they can stand in for `sources`."""
    write = "splitnets; write_verilog -noattr netlist.v; write_file cells.v +/ice40/cells_sim.v"
    call_yosys(sources, f"{synth}; {write}", folder)
    cells, netlist = ((folder / name).read_text() for name in ("cells.v", "netlist.v"))
    return {"cells.v": f"`define NO_ICE40_DEFAULT_ASSIGNMENTS\n{cells}", "netlist.v": netlist}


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
