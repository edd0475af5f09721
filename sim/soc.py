"""Builds firmware for the reference SoC, and runs it there."""

import json
import tempfile
from collections.abc import Mapping, Sequence
from pathlib import Path
from types import MappingProxyType
from typing import NamedTuple, cast

import amaranth
import numpy as np
from elftools.elf.sections import SymbolTableSection
from numpy.typing import ArrayLike, NDArray

from neurofix.firmware import riscv
from neurofix.firmware.native import FirmwareError
from neurofix.fixedpoint.caches import cached_folder
from neurofix.fixedpoint.errors import require
from neurofix.hdl import soc
from neurofix.hdl.buses import AVALON_MODULE
from neurofix.sim.runner import SimulationError, run

BENCH = Path(__file__).with_name("bench")
RAM_BYTES = 16 << 20
LOADED_BYTES = 12 << 20
"""The rest is `soc_free` and the stack."""
ADC_WORDS = 1 << 22

# A mark is a label, listed in a section that is never loaded. It adds no instruction.
_CC = [*riscv.CC, '-DSOC_MARK(tag)=__asm__ volatile("1:.pushsection .marks,\\"\\";.word 1b,%0;.popsection"::"i"(tag))']


class Firmware(NamedTuple):
    """A linked program. Its sizes leave out the start-up code and the file with `main`."""

    image: bytes
    """RAM from address 0 up to `soc_input`."""
    flash_bytes: int
    static_bytes: int
    marks: dict[int, int]
    """The tag of each `SOC_MARK(tag)`, by address."""
    functions: Mapping[str, int] = MappingProxyType({})
    """Their addresses, which can be marked too."""


class SocRun(NamedTuple):
    words: NDArray[np.int64]
    """What the firmware wrote to `SOC_OUTPUT`, unsigned."""
    stack_bytes: int
    """The depth of the lowest write to the stack."""
    marks: NDArray[np.int64]
    """(cycle, tag) each time that a mark was passed."""


def build_firmware(main: Path, sources: Sequence[Path] = (), flags: Sequence[str] = ()) -> Firmware:
    """Compile at -O2. The registers' offsets and the bases are defined as `SOC_CYCLES`, `SOC_REGISTER_BASE`, ..."""
    constants = {register.name: register.value for register in soc.Register}
    constants |= {"REGISTER_BASE": soc.REGISTER_BASE, "COPROCESSOR_BASE": soc.COPROCESSOR_BASE}
    cc = [*_CC, *flags, *(f"-DSOC_{name}={value:#x}" for name, value in constants.items())]
    units = [(BENCH / "start.S", "start.o"), (main, "bench.o"), *((path, "unit.o") for path in sources)]
    try:
        elf = riscv.link([riscv.compiled(cc, *unit) for unit in units], BENCH / "soc.ld")
    except FirmwareError as error:
        raise SimulationError(str(error)) from None
    listed = elf.get_section_by_name(".marks")
    marks = np.frombuffer(listed.data() if listed else b"", "<u4").reshape(-1, 2).tolist()
    sections = {s.name: s for s in elf.iter_sections() if s["sh_addr"] or s.name == ".bench"}
    end = max(section["sh_addr"] + section["sh_size"] for section in sections.values())
    image = bytearray(-(-end // 32) * 32)
    for section in sections.values():
        image[section["sh_addr"] : section["sh_addr"] + section["sh_size"]] = section.data()
    flash, data, bss = (sections[name]["sh_size"] if name in sections else 0 for name in (".flash", ".data", ".bss"))
    symbols = cast(SymbolTableSection, elf.get_section_by_name(".symtab")).iter_symbols()
    functions = {symbol.name: symbol["st_value"] for symbol in symbols if symbol["st_info"]["type"] == "STT_FUNC"}
    return Firmware(bytes(image), flash + data, data + bss, {at: tag for at, tag in marks if at}, functions)


def run_firmware(
    firmware: Firmware,
    *,
    watchdog_cycles: int,
    inputs: ArrayLike = (),
    adc: ArrayLike = (),
    coprocessor: Path | None = None,
    simulator: str = "verilator",
    waves: Path | None = None,
) -> SocRun:
    """Run until `main` returns. `inputs` become the array `soc_input`, and `adc` is what the sample source yields.

    `coprocessor` is the Avalon module's Verilog file, which has its name. Raises `SimulationError` if the core
    takes an exception, or writes nothing for `watchdog_cycles`.
    """
    ram = np.concatenate([np.frombuffer(firmware.image, "<u4"), _words(inputs)])
    samples = np.concatenate([_words([min(watchdog_cycles, 2**32 - 2)]), _words(adc)])
    require(
        ram.nbytes <= LOADED_BYTES and samples.size <= ADC_WORDS,
        f"firmware and samples take {max(ram.nbytes, samples.nbytes)} bytes, more than the simulated SoC's "
        f"{LOADED_BYTES}; simulate fewer decisions",
    )
    sources = (
        [BENCH / "quiet_cpu.v", BENCH / "soc_bench.v"]
        if waves and simulator == "verilator"
        else [BENCH / "soc_bench.v"]
    )
    sources += [*_soc_sources(coprocessor.stem if coprocessor else None), *([coprocessor] if coprocessor else [])]
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        for file, words in (("ram.hex", ram), ("adc.hex", samples)):
            (folder / file).write_text("@0\n" + words.astype(">u4").tobytes().hex("\n", 4) + "\n")
        (folder / "marked.hex").write_text("@0 0\n" + "".join(f"@{at // 4:x} 1\n" for at in firmware.marks))
        bench = "neurofix.sim.soc_bench"
        run(sources, "soc_bench", bench, work_dir=folder, simulator=simulator, waves=waves, free_clock=True)
        status = json.loads((folder / "status.json").read_text())
        lines = (folder / "out.hex").read_text().split()
        passed = np.array((folder / "marks.txt").read_text().split(), np.int64).reshape(-1, 2)
    passed[:, 1] = [firmware.marks[address] for address in passed[:, 1].tolist()]
    if status["timed_out"]:
        raise SimulationError(f"timed out: the firmware hangs, with no output for {watchdog_cycles} cycles")
    try:
        *words_out, cause, address = (int(line, 16) for line in lines)
    except ValueError:
        raise SimulationError("the firmware's output has unknown (X) bits, or is cut short") from None
    if cause:
        raise SimulationError(f"the firmware crashed with exception {cause - 1} at address {address:#x}")
    return SocRun(np.array(words_out, np.int64), status["stack_bytes"], passed)


def _words(values: ArrayLike) -> NDArray[np.uint32]:
    return np.asarray(values, np.int64).ravel().astype(np.uint32)


def _soc_sources(coprocessor: str | None) -> list[Path]:
    """Around the co-processor's module of that name, if any."""

    def build(folder: Path) -> None:
        for name, text in soc.soc_files(ram_bytes=RAM_BYTES, coprocessor=bool(coprocessor)).items():
            (folder / name).write_text(text.replace(AVALON_MODULE, coprocessor or AVALON_MODULE))

    recipe = [Path(soc.__file__).read_bytes(), Path(soc.__file__).with_name("soc_ram.v").read_bytes()]
    return sorted(cached_folder("soc", [*recipe, f"{amaranth.__version__} {RAM_BYTES} {coprocessor}"], build).iterdir())
