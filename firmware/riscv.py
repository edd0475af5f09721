"""Compiles and links C for an RV32IM, with the clang in zig."""

import io
import subprocess
import tempfile
from collections.abc import Sequence
from importlib.metadata import version
from pathlib import Path

import ziglang
from elftools.elf.elffile import ELFFile

from neurofix.firmware.native import FirmwareError
from neurofix.firmware.objects import cached_object
from neurofix.fixedpoint.caches import tool_environment

CC = [str(Path(ziglang.__file__).with_name("zig")), "cc", "-target", "riscv32-freestanding-none"]
CC += ["-mcpu=generic_rv32+m", "-O2", "-fno-sanitize=all", "-ffunction-sections", "-fdata-sections"]
# Unlike gcc at -O2, zig keeps frame pointers unless told.
CC += ["-fomit-frame-pointer"]


def link(objects: Sequence[str], script: Path) -> ELFFile:
    with tempfile.TemporaryDirectory() as folder:
        _call([*CC, f"-Wl,-T,{script}", "-Wl,--gc-sections", "-o", "firmware.elf", *objects], Path(folder))
        return ELFFile(io.BytesIO(Path(folder, "firmware.elf").read_bytes()))


def compiled(cc: Sequence[str], source: Path, name: str) -> str:
    return cached_object(cc, version("ziglang"), source, lambda command: _call(command, source.parent), name)


def _call(command: Sequence[str], folder: Path) -> str:
    done = subprocess.run(
        command, cwd=folder, env=tool_environment(), capture_output=True, text=True, errors="replace", check=False
    )
    if done.returncode:
        error = next((line for line in done.stderr.splitlines() if "error" in line), done.stderr)
        raise FirmwareError(f"the firmware does not compile: {error}")
    return done.stdout
