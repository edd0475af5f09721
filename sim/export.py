"""Assembles the files of an export, and recognises one on disk."""

from dataclasses import dataclass
from pathlib import Path

import jinja2
import msgspec
from numpy.typing import ArrayLike

from neurofix.firmware.sources import DEFAULT_NAME, firmware_files
from neurofix.fixedpoint import storage
from neurofix.fixedpoint.errors import InputError, require
from neurofix.fixedpoint.model import IntegerModel
from neurofix.hdl.files import rtl_files
from neurofix.hdl.registers import markdown_table
from neurofix.sim import vectors

FORMAT_VERSION = 1
MANIFEST = "testbench/export.json"
INTEGER_MODEL = "testbench/integer_model.json"
VECTORS = "testbench/vectors.json"


class _Manifest(msgspec.Struct):
    version: int
    name: str


@dataclass(frozen=True)
class Export:
    folder: Path
    name: str
    """The prefix of the model's C symbols."""


def export_files(
    model: IntegerModel, counts: ArrayLike | None = None, *, name: str = DEFAULT_NAME
) -> dict[str, str | bytes]:
    """Each file by its relative path. `counts` (trials, channels, samples) become the first test vectors."""
    template = Path(__file__).with_name("export_readme.md.jinja").read_text("utf-8")
    readme = jinja2.Template(template, keep_trailing_newline=True, undefined=jinja2.StrictUndefined)
    return {
        **{f"firmware/{path}": text for path, text in firmware_files(model, name=name).items()},
        **{f"rtl/{path}": text for path, text in rtl_files(model).items()},
        MANIFEST: msgspec.json.encode(_Manifest(FORMAT_VERSION, name)) + b"\n",
        INTEGER_MODEL: storage.dumps(model),
        VECTORS: vectors.dumps(model, counts),
        "README.md": readme.render(model=model, name=name, registers=markdown_table().strip()),
    }


def open_export(folder: Path) -> Export:
    try:
        manifest = msgspec.json.decode((folder / MANIFEST).read_bytes(), type=_Manifest)
    except (OSError, msgspec.DecodeError, UnicodeDecodeError):
        inner = folder / "export"
        cure = f"name {inner}" if (inner / MANIFEST).is_file() else "make one with `neurofix export`"
        raise InputError(f"{folder} is not an export: it has no readable {MANIFEST}; {cure}") from None
    require(manifest.version <= FORMAT_VERSION, f"{folder} is from a later neurofix; upgrade it")
    return Export(folder, manifest.name)
