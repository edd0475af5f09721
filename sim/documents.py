"""Checks the parts of an export that people and other tools read: its README, the header's note, and the Tcl."""

import re
from collections.abc import Iterator
from itertools import zip_longest
from pathlib import Path

from neurofix.exporter.manifest import Export
from neurofix.firmware.native import FirmwareError, NativeBuild
from neurofix.fixedpoint.model import IntegerModel
from neurofix.hdl import registers
from neurofix.hdl.files import TCL_FILE, renamed
from neurofix.hdl.geometry import has_engine
from neurofix.hdl.platform_designer import hw_tcl
from neurofix.sim.results import Check
from neurofix.sim.soc_check import Signal

NAME = "documents"

_BOARD = """#include <stdio.h>
#include "neurofix.h"
#define COPROCESSOR_BASE 0
#define nf_attach(decoder, base, program) ((void)(decoder), (void)(program), 0)
static const int32_t counts[] = {%s};
static size_t at;
static int read_frame(int32_t *frame) {
    if (at == sizeof counts / sizeof *counts) return 0;
    for (int c = 0; c < %d; c++) frame[c] = counts[at++];
    return 1;
}
static void act(int decision) { printf("%%d ", decision); }
"""


def check_documents(export: Export, model: IntegerModel, build: NativeBuild | None, stream: Signal) -> Check:
    """Only facts count, so notes may be added, and the README or the Tcl left out. `stream` does not adapt."""
    readme = _read(export.folder / "README.md")
    header = f"firmware/{export.name}_model.h"
    scale = f"of {model.bits.input} bits and {model.volts_per_count:.9g} V each, at {model.sfreq_hz:g} Hz"
    stated = re.search(r"of \S+ bits and \S+ V each, at \S+ Hz", _read(export.folder / header) or "")
    faults = [f"{header} says {stated[0]!r}, but should say {scale!r}"] if stated and stated[0] != scale else []
    faults += _tcl_faults(export)
    if readme is not None:
        faults += [f"README.md should say {fact!r}" for fact in _facts(model) if _words(fact) not in _words(readme)]
        faults += _register_faults(readme, export)
        faults += _main_loop_faults(readme, build, stream) if build else []
    return Check(NAME, f"{NAME}: {faults[0]}" if faults else None, mismatches=len(faults))


def _read(path: Path) -> str | None:
    return path.read_text("utf-8", "replace") if path.is_file() else None


def _words(text: str) -> str:
    return " ".join(text.split())


def _facts(model: IntegerModel) -> list[str]:
    """What the README of every export version says, in these words."""
    labels = "".join(f"{index} is {label}, " for index, label in enumerate(model.class_names))
    return [
        f"signed {model.bits.input}-bit counts, {model.volts_per_count:.6g} V each, at {model.sfreq_hz:g} Hz",
        f"in the order {', '.join(model.channels)}.",
        f"after {model.trial_samples} frames, then every {model.hop}: {labels}-1 is no decision",
    ]


def _register_faults(readme: str, export: Export) -> Iterator[str]:
    def rows(text: str) -> list[tuple[str, ...]]:
        """Offset, name, access and bits."""
        cells = [tuple(map(str.strip, line.split("|")[1:5])) for line in text.splitlines()]
        return [row for row in cells if len(row) == 4 and re.fullmatch(r"`\.?[A-Z_]+`", row[1])]

    present = registers.REGISTERS if has_engine(export.engine) else registers.FILTER_REGISTERS
    for found, wanted in zip_longest(rows(readme), rows(registers.markdown_table(present)), fillvalue=()):
        if found != wanted:
            yield f"README.md has the register row {' | '.join(found)!r}, but should have {' | '.join(wanted)!r}"


def _main_loop_faults(readme: str, build: NativeBuild, stream: Signal) -> list[str]:
    code = re.search(r"## Main loop\n.*?```c\n(.*?)```", readme, re.DOTALL)
    if not code:
        return []
    main = build.work_dir / "readme.c"
    main.write_text(
        _BOARD % (",".join(map(str, stream.counts.T.ravel().tolist())), len(stream.counts)) + code[1], "utf-8"
    )
    try:
        decided = build.run_program(main).split()
    except FirmwareError as error:
        return [f"README.md's main loop: {error}"]
    same = decided == list(map(str, stream.expected.decisions.tolist()))
    return [] if same else ["README.md's main loop gives other decisions than the reference"]


def _tcl_faults(export: Export) -> Iterator[str]:
    def commands(text: str) -> list[str]:
        lines = map(_words, text.splitlines())
        return [line for line in lines if line and not re.match(r"#|set_module_property (DISPLAY_NAME|GROUP) ", line)]

    name = renamed(TCL_FILE, export.rtl_name)
    if (text := _read(export.folder / "rtl" / name)) is not None:
        for found, wanted in zip_longest(commands(text), commands(renamed(hw_tcl(), export.rtl_name)), fillvalue=""):
            if found != wanted:
                yield f"rtl/{name} has {found[:80]!r}, but should have {wanted!r}"
