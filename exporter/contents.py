"""Assembles the files of an export."""

from collections.abc import Collection

from numpy.typing import ArrayLike

from neurofix.exporter import vectors
from neurofix.exporter.manifest import INTEGER_MODEL, MANIFEST, VECTORS, manifest_file
from neurofix.exporter.selftest import selftest_files
from neurofix.exporter.templates import render
from neurofix.firmware.sources import DEFAULT_NAME, firmware_files
from neurofix.fixedpoint import storage
from neurofix.fixedpoint.model import IntegerModel
from neurofix.hdl.files import rtl_files
from neurofix.hdl.geometry import ENGINES, has_engine
from neurofix.hdl.registers import FILTER_REGISTERS, REGISTERS, markdown_table

_BUILD_FILES = {
    "Makefile": "Makefile",
    "CMakeLists.txt": "CMakeLists.txt",
    "firmware/library.properties": "library.properties",
    "firmware/library.json": "library.json",
    **{f"zephyr/{name}": f"zephyr_{name}" for name in ("module.yml", "Kconfig", "CMakeLists.txt")},
}
"""The template of each."""


def export_files(
    model: IntegerModel,
    counts: ArrayLike | None = None,
    *,
    name: str = DEFAULT_NAME,
    rtl_name: str = DEFAULT_NAME,
    scale_note: str = "",
    engine: str = ENGINES[0],
) -> dict[str, str | bytes]:
    """Each file by its relative path. `counts` (trials, channels, samples) become the first test vectors.

    `scale_note` tells the README's reader where the volts per count came from.
    """
    sources = {f"firmware/{path}": text for path, text in firmware_files(model, name=name, engine=engine).items()}
    sources |= {f"rtl/{path}": text for path, text in rtl_files(model, name=rtl_name, engine=engine).items()}
    sources |= selftest_files(model, name=name, rtl_name=rtl_name, engine=engine)
    registers = markdown_table(REGISTERS if has_engine(engine) else FILTER_REGISTERS).strip()
    words = {"name": name, "rtl_name": rtl_name, "scale_note": scale_note, "registers": registers, "engine": engine}
    return {
        **sources,
        MANIFEST: manifest_file(sources, name, rtl_name, engine),
        INTEGER_MODEL: storage.dumps(model),
        VECTORS: vectors.dumps(model, counts),
        "README.md": render("README.md", model=model, **words),
        "examples/litex_soc.py": render("litex_example.py", **words),
        **build_files(sources, name, rtl_name, "decoder"),
    }


def build_files(sources: Collection[str], name: str, rtl_name: str, kind: str) -> dict[str, str]:
    """For Make, CMake, Arduino, PlatformIO, Zephyr and FuseSoC. `kind` is "decoder" or "filter"."""
    verilog = [path for path in sources if path.startswith("rtl/") and path.endswith(".v")]
    memories = sorted(path for path in sources if path.endswith(".mem"))
    what, header = ("EEG decoder", f"{name}_model.h") if kind == "decoder" else ("IIR filter", f"{name}_filter.h")
    words = {"name": name, "rtl_name": rtl_name, "kind": kind, "what": what, "header": header}
    templates = _BUILD_FILES | {f"{rtl_name}.core": "fusesoc.core"}
    return {path: render(template, verilog=verilog, memories=memories, **words) for path, template in templates.items()}
