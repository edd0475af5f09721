"""Runs a cocotb test module on Verilog sources."""

import os
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Mapping, Sequence
from pathlib import Path
from xml.etree import ElementTree

import find_libpython
from cocotb_tools import config

from neurofix.fixedpoint.errors import MissingToolError, require
from neurofix.sim.builds import SimulationError, build_icarus, build_verilator

__all__ = ["SIMULATORS", "SimulationError", "play_script", "run"]

SIMULATORS = ("verilator", "icarus")


def run(
    sources: Sequence[Path],
    toplevel: str,
    test_module: str,
    *,
    work_dir: Path,
    env: Mapping[str, str] | None = None,
    simulator: str = "verilator",
    waves: Path | None = None,
    free_clock: bool = False,
    timeout_s: float = 3600,
) -> None:
    """Run every test of `test_module` in `work_dir`, which gets `simulation.log`. Only top-level ports are visible.

    With `free_clock`, Verilator toggles the port `clk` until the port `done` rises, and only then wakes the test.
    `waves` names a VCD file to write. `timeout_s` is the last resort against a simulator stuck within one time step.
    Raises `SimulationError` if the sources do not compile, a test fails, or none runs.
    """
    require(simulator in SIMULATORS, f"unknown simulator {simulator!r}; choose {' or '.join(SIMULATORS)}")
    try:
        files = {path.name: path.read_bytes() for path in sources}
    except OSError as error:
        raise SimulationError(f"cannot read {error.filename}: {error.strerror}") from error
    if simulator == "icarus":
        command = build_icarus(files, toplevel, waves=waves is not None)
    else:
        command = build_verilator(files, toplevel, waves=waves is not None, free_clock=free_clock)

    work_dir.mkdir(parents=True, exist_ok=True)
    results, log = work_dir.resolve() / "results.xml", work_dir / "simulation.log"
    results.unlink(missing_ok=True)
    settings = {
        "COCOTB_TOPLEVEL": toplevel,
        "COCOTB_TEST_MODULES": test_module,
        "COCOTB_RESULTS_FILE": str(results),
        "COCOTB_TRUST_INERTIAL_WRITES": str(int(simulator == "verilator")),
    }
    environment = {**_environment(), **settings, **(env or {})}
    try:
        with log.open("w") as out:
            subprocess.run(
                command, cwd=work_dir, env=environment, stdin=subprocess.DEVNULL, stdout=out, stderr=out,
                timeout=timeout_s, check=False,
            )  # fmt: skip
    except subprocess.TimeoutExpired:
        raise SimulationError(f"the simulation of {toplevel} timed out after {timeout_s:g} s") from None
    finally:
        if waves is not None and (work_dir / "dump.vcd").exists():
            waves.parent.mkdir(parents=True, exist_ok=True)
            shutil.move(work_dir / "dump.vcd", waves)
    _check(results, log)


def play_script(
    sources: Sequence[Path], bench: str, script: str, simulator: str, waves: Path | None
) -> tuple[list[str], str]:
    """Run a Verilog bench that plays `script.txt` and writes `readings.txt`. Returns those words, and how it ended.

    That is "finished", or the name of the port that the bench raised: "unknown", "violated" or "hung".
    """
    with tempfile.TemporaryDirectory(prefix="neurofix-") as folder:
        work_dir = Path(folder)
        (work_dir / "script.txt").write_text(script)
        env, module = {"NEUROFIX_SIMULATOR": simulator}, "neurofix.sim.coprocessor_cocotb"
        run(sources, bench, module, work_dir=work_dir, env=env, simulator=simulator, waves=waves, free_clock=True)
        return (work_dir / "readings.txt").read_text().split(), (work_dir / "ending.txt").read_text()


def _environment() -> dict[str, str]:
    """What cocotb needs to start this very Python. The user's own cocotb settings must not filter our tests."""
    libpython = os.environ.get("LIBPYTHON_LOC") or find_libpython.find_libpython()
    if not libpython:
        raise MissingToolError("cocotb needs Python's shared library; install it (apt install libpython3-dev)")
    return {
        **{name: value for name, value in os.environ.items() if not name.startswith(("COCOTB_", "GPI_", "PYTEST_"))},
        "GPI_USERS": f"{libpython};{config.pygpi_entry_point()}",
        "PYGPI_PYTHON_BIN": sys.executable,
        "PYTHONPATH": os.pathsep.join(str(Path(entry).resolve()) for entry in sys.path),
        "PYTEST_DISABLE_PLUGIN_AUTOLOAD": "1",
        "TOPLEVEL_LANG": "verilog",
        "COCOTB_RANDOM_SEED": "0",
        "COCOTB_ANSI_OUTPUT": "0",
    }


def _check(results: Path, log: Path) -> None:
    cases = list(ElementTree.parse(results).iter("testcase")) if results.exists() else []
    if all(case.find("skipped") is not None for case in cases):
        tail = " ".join(line.strip() for line in log.read_text(errors="replace").splitlines()[-4:])
        raise SimulationError(f"the simulation ended without a result: {tail}")
    for case in cases:
        for failure in (*case.iter("failure"), *case.iter("error")):
            raise SimulationError(f"{case.get('name')}: {failure.get('message') or failure.text or 'failed'}")
