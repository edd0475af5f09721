"""Runs a filter's C, as it is on disk, on this computer and on the reference SoC."""

import logging
import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from neurofix.exporter.manifest import Export
from neurofix.firmware.native import FirmwareError, HostBuild
from neurofix.fixedpoint.integer_filter import IntegerFilter, run_cases
from neurofix.fixedpoint.primitives import Ints, Words
from neurofix.hdl.files import VERILOG_FILES, renamed
from neurofix.sim.comparison import Comparison
from neurofix.sim.host_check import check_selftest
from neurofix.sim.results import Check
from neurofix.sim.runner import SimulationError
from neurofix.sim.soc import BENCH, build_firmware, run_firmware
from neurofix.sim.soc_check import SocResult

log = logging.getLogger(__name__)

_MAIN = BENCH / "filter_main.c"
_HEAD_WORDS = 5
_MOST_CYCLES_A_SECTION = 500
_HOST_TIMEOUT_S = 60


def check_host(export: Export, integer: IntegerFilter, groups: list[Words]) -> Iterator[Check]:
    """Each group is (cases, channels, frames). The second build has the kernels that a 32-bit RISC-V gets."""
    result, selftest = Comparison("host C"), None
    with tempfile.TemporaryDirectory(prefix="neurofix-") as folder:
        try:
            for flags in ([], ["-DNF_SPLIT_SUM=1"]):
                build, first = HostBuild(export.folder / "firmware", Path(folder), flags), 0
                program = build.link(_MAIN, _flags(export.name, coprocessor=False))
                for cases in groups:
                    (words := _input(cases)).tofile(Path(folder, "counts"))
                    printed = build.call([program, "counts", str(len(words))], "crashed", _HOST_TIMEOUT_S)
                    _compare(result, integer, cases, np.array(printed.split(), np.int64), first)
                    first += len(cases)
            selftest = check_selftest(export, build, _HOST_TIMEOUT_S)
        except FirmwareError as error:
            result.fault = str(error)
    yield from filter(None, (Check.of(result, 0), selftest))


def check_soc(export: Export, integer: IntegerFilter, cases: Words, *, coprocessor: bool) -> SocResult:
    """The cycles are for a frame of the first case, which is filtered in one call."""
    log.info("running the C on the simulated RISC-V%s", ", with the co-processor" * coprocessor)
    result, folder = Comparison("SoC co-processor" if coprocessor else "SoC software"), export.folder.resolve()
    flags = [f"-I{folder / 'firmware'}", *_flags(export.name, coprocessor=coprocessor)]
    try:
        firmware = build_firmware(_MAIN, sorted(folder.glob("firmware/*.c")), flags)
        run = run_firmware(
            firmware,
            inputs=_input(cases),
            watchdog_cycles=500_000 + _MOST_CYCLES_A_SECTION * cases[0].size * (len(integer.sections) + 1),
            coprocessor=folder / "rtl" / renamed(VERILOG_FILES[0], export.rtl_name) if coprocessor else None,
        )
        _compare(result, integer, cases, run.words, 0)
    except SimulationError as error:
        result.fault = str(error)
    if result.message:
        return SocResult(Check.of(result, 0), {}, {})
    state_bytes, cycles = run.words[_HEAD_WORDS - 1 : _HEAD_WORDS + 1].tolist()
    ram_bytes = firmware.static_bytes + run.stack_bytes + state_bytes
    memory = {"flash_bytes": firmware.flash_bytes, "ram_bytes": ram_bytes, "stack_bytes": run.stack_bytes}
    return SocResult(Check.of(result, 0), {"frame": round(cycles / cases.shape[2])}, memory)


def _flags(name: str, *, coprocessor: bool) -> list[str]:
    macros = {"FILTER_HEADER": f'"{name}_filter.h"', "BENCH_COPROCESSOR": int(coprocessor)}
    macros |= {"FILTER(x)": f"{name}_filter_##x", "MACRO(x)": f"{name.upper()}_FILTER_##x"}
    return [f"-D{macro}={value}" for macro, value in macros.items()]


def _input(cases: Words) -> Words:
    return np.concatenate([[len(cases), cases.shape[2]], cases.transpose(0, 2, 1).ravel()]).astype(np.int32)


def _compare(result: Comparison, integer: IntegerFilter, cases: Words, written: Ints, first: int) -> None:
    """With what bench/filter_main.c wrote."""
    words, bits = written.astype(np.int32), integer.bits
    macros = [integer.n_channels, bits.input, bits.sample, integer.frac_bits]
    result.compare("macros of the header", [macros], [words[: len(macros)]])
    if len(words) != _HEAD_WORDS + cases.size + 3 * len(cases):
        result.fault = result.fault or "it stopped early, as when the driver gives up on the co-processor"
        return
    rows, expected = words[_HEAD_WORDS:].reshape(len(cases), -1), run_cases(integer, cases)
    samples = rows[:, 3:].reshape(len(cases), -1, integer.n_channels).transpose(0, 2, 1)
    result.compare("samples", expected.samples, samples, first_trial=first)
    result.compare("saturations", expected.saturations, rows[:, 1:3], first_trial=first)
