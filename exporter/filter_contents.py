"""Assembles the files of a filter's export."""

import numpy as np

from neurofix.exporter import stress, vectors
from neurofix.exporter.contents import build_files
from neurofix.exporter.manifest import INTEGER_FILTER, MANIFEST, VECTORS, filter_manifest_file
from neurofix.exporter.selftest import MULTIPLIER, RTL_STEPS, Noise, memory_text
from neurofix.exporter.templates import render
from neurofix.firmware.digests import digest
from neurofix.firmware.generated import RUNTIME
from neurofix.firmware.lane_tables import SECTION_STATE, c_taps, forms
from neurofix.firmware.sources import DEFAULT_NAME
from neurofix.fixedpoint import integer_filter
from neurofix.fixedpoint.integer_filter import IntegerFilter, run_cases
from neurofix.hdl import registers
from neurofix.hdl.files import filter_rtl_files
from neurofix.hdl.program import compile_program, step_count

_RUNTIME_FILES = ("nf_math.h", "nf_sections.h")
_SELFTEST_BLOCK, _SELFTEST_BLOCKS = 5, 100
"""Five frames take both the path for fours and that for single samples."""


def filter_files(
    integer: IntegerFilter, description: str, *, name: str = DEFAULT_NAME, bus: bool = False
) -> dict[str, str | bytes]:
    """Each file by its relative path. `name` prefixes the C symbols and the Verilog modules."""
    sources = {f"rtl/{file}": text for file, text in filter_rtl_files(integer.bank(), name=name, bus=bus).items()}
    program = compile_program(integer.bank())
    words = {"f": integer, "name": name, "NAME": name.upper(), "bus": bus, "description": description}
    words["patience"] = 2 * step_count(program) + 200
    sources |= {f"firmware/{file}": text for file, text in _firmware(integer, name, words).items()}
    if bus:
        sources["firmware/neurofix_regs.h"] = registers.c_header()
        driver = render("filter_driver.c", program=program, magic=registers.PLAIN_MAGIC, **words)
        sources[f"firmware/{name}_filter_driver.c"] = driver
    sources |= {f"testbench/{file}": text for file, text in _testbench(integer, step_count(program), words).items()}
    cases = stress.filter_cases(integer)
    table = registers.markdown_table(registers.FILTER_REGISTERS).strip()
    table = table.replace(f"0x{registers.MAGIC:04X}", f"0x{registers.PLAIN_MAGIC:04X}")
    return {
        **sources,
        MANIFEST: filter_manifest_file(sources, name, bus=bus),
        INTEGER_FILTER: integer_filter.dumps(integer),
        VECTORS: vectors.encode(cases, run_cases(integer, cases)._asdict()),
        "README.md": render("filter_README.md", registers=table, **words),
        **build_files(sources, name, name, "filter"),
    }


def _firmware(integer: IntegerFilter, name: str, words: dict[str, object]) -> dict[str, str]:
    bits, noise = integer.bits, Noise(987654321, 31 - integer.bits.input)
    tables = {
        "sections": [c_taps(section, bits.coefficient - 2) for section in integer.sections],
        "forms": forms(integer.sections),
        "align": bits.state - bits.input - 1,
    }
    tested = run_cases(integer, noise.frames(integer.n_channels, _SELFTEST_BLOCK * _SELFTEST_BLOCKS)[None])
    test = {"block": _SELFTEST_BLOCK, "blocks": _SELFTEST_BLOCKS, "noise": noise, "multiplier": MULTIPLIER}
    test |= {"sums": digest(tested.samples[0].T), "saturations": tested.saturations[0]}
    return {
        **{file: (RUNTIME / file).read_text("utf-8") for file in _RUNTIME_FILES},
        f"{name}_filter.h": render("filter.h", state_words=SECTION_STATE * len(integer.sections), **words),
        f"{name}_filter.c": render("filter.c", **tables, **words),
        f"{name}_filter_selftest.c": render("filter_selftest.c", **test, **words),
    }


def _testbench(integer: IntegerFilter, frame_cycles: int, words: dict[str, object]) -> dict[str, str]:
    bits, name = integer.bits, words["name"]
    frames = int(np.clip(RTL_STEPS // 8 // frame_cycles, 8, 1000))
    counts = Noise(1, 32 - bits.input).frames(integer.n_channels, frames)
    samples = run_cases(integer, counts[None]).samples[0]
    return {
        "selftest_main.c": render("filter_selftest_main.c", **words),
        f"{name}_tb.v": render("filter_testbench.v", values=counts.size, **words),
        f"{name}_counts.mem": memory_text(counts.T.ravel().tolist(), bits.input),
        f"{name}_samples.mem": memory_text(samples.T.ravel().tolist(), bits.sample),
    }
