"""Assembles the files of an export."""

from pathlib import Path

import jinja2
from numpy.typing import ArrayLike

from neurofix.exporter import vectors
from neurofix.exporter.manifest import INTEGER_MODEL, MANIFEST, VECTORS, manifest_file
from neurofix.firmware.sources import DEFAULT_NAME, firmware_files
from neurofix.fixedpoint import storage
from neurofix.fixedpoint.model import IntegerModel
from neurofix.hdl.files import rtl_files
from neurofix.hdl.geometry import ENGINES, has_engine
from neurofix.hdl.registers import FILTER_REGISTERS, REGISTERS, markdown_table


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
    template = Path(__file__).with_name("export_readme.md.jinja").read_text("utf-8")
    readme = jinja2.Template(template, keep_trailing_newline=True, undefined=jinja2.StrictUndefined)
    sources = {f"firmware/{path}": text for path, text in firmware_files(model, name=name, engine=engine).items()}
    sources |= {f"rtl/{path}": text for path, text in rtl_files(model, name=rtl_name, engine=engine).items()}
    registers = markdown_table(REGISTERS if has_engine(engine) else FILTER_REGISTERS).strip()
    words = {"name": name, "rtl_name": rtl_name, "scale_note": scale_note, "registers": registers, "engine": engine}
    return {
        **sources,
        MANIFEST: manifest_file(sources, name, rtl_name, engine),
        INTEGER_MODEL: storage.dumps(model),
        VECTORS: vectors.dumps(model, counts),
        "README.md": readme.render(model=model, **words),
    }
