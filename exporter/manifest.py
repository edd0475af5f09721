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

FORMAT_VERSION = 4
"""Version 2 adds the macros of scale and rate, the driver's faults, the RTL name, checksums and `stages`.
Version 3 adds the feature engine, `nf_decisions_only` and the self-tests.
Version 4 adds the export of a filter on its own."""
_DECODER_VERSION = 3
"""Still holds a decoder, so that earlier releases open it."""
MANIFEST = "testbench/export.json"
INTEGER_MODEL = "testbench/integer_model.json"
INTEGER_FILTER = "testbench/integer_filter.json"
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
    kind: Literal["decoder", "filter"] = "decoder"
    bus: bool = True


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
    kind: str = "decoder"
    """Or "filter"."""
    bus: bool = True
    """It has a co-processor with registers, as a decoder always does."""


def manifest_file(sources: Mapping[str, str], name: str, rtl_name: str, engine: str = ENGINES[0]) -> bytes:
    """For the files of `firmware/` and `rtl/`, by their paths in the export."""
    core: Literal["features", "filters"] = "features" if has_engine(engine) else "filters"
    return _encoded(_Manifest(_DECODER_VERSION, name, rtl_name, stages=MARKS, engine=core), sources)


def filter_manifest_file(sources: Mapping[str, str], name: str, *, bus: bool) -> bytes:
    return _encoded(_Manifest(FORMAT_VERSION, name, name, stages=(), kind="filter", bus=bus), sources)


def tables_file(name: str, kind: str) -> str:
    return f"firmware/{name}_{'model' if kind == 'decoder' else kind}.c"


def _encoded(manifest: _Manifest, sources: Mapping[str, str]) -> bytes:
    code = {path: text.encode() for path, text in sources.items() if path.endswith((".c", ".h", ".v"))}
    manifest.sha256 = {path: _checksum(text) for path, text in code.items()}
    manifest.tables_sha256 = _numbers_checksum(code[tables_file(manifest.name, manifest.kind)])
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
    tables = _numbers_checksum(read(tables_file(manifest.name, manifest.kind)))
    changed = manifest.tables_sha256 not in (None, tables)
    parts = manifest.stages, manifest.engine, manifest.kind, manifest.bus
    return Export(folder, manifest.name, manifest.rtl_name, manifest.version, edited, changed, *parts)


def holds_a_filter(folder: Path) -> bool:
    return (folder / INTEGER_FILTER).is_file()
