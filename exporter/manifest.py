"""An export's manifest, by which one is recognised on disk."""

import hashlib
import re
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

import msgspec

from neurofix.firmware.sources import DEFAULT_NAME
from neurofix.firmware.stages import MARKS, RELEASED_MARKS
from neurofix.fixedpoint.errors import InputError, require
from neurofix.hdl.geometry import ENGINES, has_engine

FORMAT_VERSION = 3
"""Version 2 adds the macros of scale and rate, the driver's faults, the RTL name, checksums and `stages`.
Version 3 adds the feature engine, `nf_decisions_only` and the self-tests."""
MANIFEST = "testbench/export.json"
INTEGER_MODEL = "testbench/integer_model.json"
VECTORS = "testbench/vectors.json"


class _Versioned(msgspec.Struct):
    version: int


class _Manifest(_Versioned):
    """The defaults are what version 1 means by having no such key."""

    name: str
    rtl_name: str = DEFAULT_NAME
    sha256: dict[str, str] = {}
    tables_sha256: str | None = None
    stages: tuple[str, ...] = RELEASED_MARKS
    engine: Literal["features", "filters"] = "filters"


@dataclass(frozen=True)
class Export:
    folder: Path
    name: str
    """The prefix of the model's C symbols."""
    rtl_name: str = DEFAULT_NAME
    """The prefix of the Verilog modules and their files."""
    version: int = FORMAT_VERSION
    edited: tuple[str, ...] = ()
    """The C and Verilog files that are not as they were exported."""
    tables_changed: bool = False
    """A number in the model's C tables is not the one that was exported."""
    stages: tuple[str, ...] = MARKS
    """The names of its `enum nf_stage`, in order."""
    engine: str = ENGINES[0]
    """Which core it has."""


def manifest_file(sources: Mapping[str, str], name: str, rtl_name: str, engine: str = ENGINES[0]) -> bytes:
    """For the files of `firmware/` and `rtl/`, by their paths in the export."""
    checksums = {path: _checksum(text.encode()) for path, text in sources.items() if path.endswith((".c", ".h", ".v"))}
    tables = _numbers_checksum(sources[f"firmware/{name}_model.c"].encode())
    manifest = _Manifest(
        FORMAT_VERSION, name, rtl_name, checksums, tables, MARKS, "features" if has_engine(engine) else "filters"
    )
    return msgspec.json.format(msgspec.json.encode(manifest), indent=1) + b"\n"


def _checksum(text: bytes) -> str:
    """Whatever the line endings, which git may change."""
    return hashlib.sha256(b"\n".join(text.splitlines())).hexdigest()


def _numbers_checksum(source: bytes) -> str:
    """Of the integers in C source. Its layout, comments and attributes may change."""
    code = re.sub(rb'"(?:\\.|[^"\\])*"|/\*.*?\*/|//[^\n]*|__attribute__ *\(\(.*?\)\)+', b"", source, flags=re.DOTALL)
    return hashlib.sha256(b",".join(re.findall(rb"-?\b\d\w*", code))).hexdigest()


def open_export(folder: Path) -> Export:
    try:
        text = (folder / MANIFEST).read_bytes()
        version = msgspec.json.decode(text, type=_Versioned).version
        require(version <= FORMAT_VERSION, f"{folder} is from a later neurofix; upgrade it")
        manifest = msgspec.json.decode(text, type=_Manifest)
    except (OSError, msgspec.DecodeError, UnicodeDecodeError):
        inner = folder / "export"
        cure = f"name {inner}" if (inner / MANIFEST).is_file() else "make one with `neurofix export`"
        raise InputError(f"{folder} is not an export: it has no readable {MANIFEST}; {cure}") from None

    def read(path: str) -> bytes:
        try:
            return (folder / path).read_bytes()
        except OSError:
            return b""

    edited = tuple(path for path, checksum in manifest.sha256.items() if _checksum(read(path)) != checksum)
    tables = _numbers_checksum(read(f"firmware/{manifest.name}_model.c"))
    changed = manifest.tables_sha256 not in (None, tables)
    return Export(
        folder, manifest.name, manifest.rtl_name, manifest.version, edited, changed, manifest.stages, manifest.engine
    )
